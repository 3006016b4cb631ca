"""A starting point for local solvers: the first schedule that the search finds."""

from collections.abc import Iterator

import numpy as np

from linepack.solvers.heuristics.local import polish
from linepack.solvers.heuristics.schedules.search import ScheduleSearch
from linepack.solvers.kernel.program import Point
from linepack.solvers.kinds.network.scheduling import find_schedule
from linepack.solvers.kinds.network.steady_hours import SteadyHours
from linepack.solvers.runtime.run import Run

_SHARE = 0.5  # of the time


def starts(run: Run, rng: np.random.Generator) -> Iterator[Point]:
    """Yield the schedule of one pass through the search's levels, and polish it on the way."""
    if not run.problem.program.free_integers:
        return
    own = run.aside(_SHARE * run.time_left())
    search = ScheduleSearch(own, hold=False)
    find_schedule(own, search, SteadyHours(own, search.switches).starts(search.layout, _SHARE))
    if own.best is not None:
        search.along(own.best)
        run.offer(own.best)
        polish(run, own.best)
        yield own.best
