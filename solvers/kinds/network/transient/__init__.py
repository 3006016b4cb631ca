"""Stepping a network through time, and scheduling it."""

from collections.abc import Callable
from typing import Any

from linepack.data import InputError
from linepack.solvers.kinds.network.transient.replay import replay
from linepack.solvers.kinds.network.transient.scheduling import schedule
from linepack.solvers.kinds.network.transient.simulation import simulate
from linepack.solvers.run import Run

__all__ = ["by_time", "refuse", "replay", "schedule", "simulate"]


def by_time(steady: Callable[..., Any] | None, transient: Callable[..., Any] | None) -> Callable[..., Any]:
    """A part that takes a run or a case first, and differs for a case with a `[time]` section."""

    def part(subject: Any, *arguments: Any) -> Any:
        case: Any = subject.problem.case if isinstance(subject, Run) else subject
        chosen = transient if case.time else steady
        return chosen and chosen(subject, *arguments)

    return part


def refuse(run: Run) -> None:
    raise InputError(f"method: '{run.method}' searches steady states, and this case has a [time] section")
