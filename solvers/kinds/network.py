"""The proof, the simulator, the searches on it, explanations and published figures for a network."""

from collections.abc import Callable
from typing import Any

from linepack.data.kinds.network import NetworkCase
from linepack.solvers import schedules as transient
from linepack.solvers.explain import network as explanation
from linepack.solvers.heuristics.first_solution import first_solution
from linepack.solvers.proofs.choosing import prove_optimum
from linepack.solvers.running.run import Run
from linepack.solvers.searches.network import starting
from linepack.solvers.searches.network.methods import search_space, sumt
from linepack.solvers.simulations import steady as simulation
from linepack.solvers.studies.published.network import published

__all__ = [
    "CHECKS",
    "explain",
    "first_solution",
    "parts_lacking",
    "prove",
    "published",
    "search_space",
    "simulate",
    "starts",
    "sumt",
]


def parts_lacking(case: NetworkCase) -> dict[str, str]:
    """The parts that do not apply to this case, each with what rules it out."""
    return dict.fromkeys(("search_space", "sumt"), "with a [time] section") if case.time else {}


def _by_time(steady: Callable[..., Any], in_time: Callable[..., Any] | None) -> Callable[..., Any]:
    """A part that takes a run or a case first, and differs for a case with a `[time]` section."""

    def part(subject: Any, *arguments: Any) -> Any:
        case: Any = subject.problem.case if isinstance(subject, Run) else subject
        chosen = in_time if case.time else steady
        return chosen and chosen(subject, *arguments)

    return part


CHECKS = {"replay": transient.replay}
simulate = _by_time(simulation.simulate, transient.simulate)
prove = _by_time(prove_optimum, transient.schedule)
starts = _by_time(starting.starts, transient.starts)
explain = _by_time(explanation.explain, None)  # a schedule explains itself
