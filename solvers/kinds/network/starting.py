"""A starting point for local solvers: the first schedule that rounding finds."""

from collections.abc import Iterator

import numpy as np

from linepack.solvers.heuristics.local import polish
from linepack.solvers.heuristics.schedules.improving import ScheduleSearch
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.run import Run

_SHARE = 0.5  # of the time


def starts(run: Run, rng: np.random.Generator) -> Iterator[Point]:
    """Yield the first schedule that rounding finds, and polish it with its own switches on the way."""
    if not run.problem.program.free_integers:
        return
    own = run.aside(_SHARE * run.time_left())
    search = ScheduleSearch(own)
    search.from_routes(search.switches.preferred_routes())
    if own.best is not None:
        run.offer(own.best)
        polish(run, own.best)
        yield own.best
