"""When the proof by decomposition runs, and when it hands over."""

import math
from collections.abc import Callable

import numpy as np

from linepack.data.kinds.network import NetworkCase
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.bounds import NotApplicableError
from linepack.solvers.bounds.decomposition.compiling import LOOPS
from linepack.solvers.bounds.decomposition.crew import Crew
from linepack.solvers.bounds.decomposition.outline import Outline, outline_of
from linepack.solvers.bounds.strategy import ProofTask
from linepack.solvers.kernel.program import margin_within
from linepack.solvers.runtime.run import Run

_MANY_STATIONS = 4
_MOST_LOOPS = 3  # for each station
_SHORT_START = 1.0  # s; in a small mesh the search finds a point sooner than the simulator does

Clock = Callable[[], float]


def prove_by_decomposition(
    task: ProofTask, start_clock: Callable[[], Clock], incumbent_share: float, meanwhile: Callable[[], None]
) -> None:
    """Prove a model of coupled stations. `meanwhile` works on the run while the loops are compiled."""
    run = task.run
    if (outline := outline_of(run.problem, run.problem.program)) is None:
        raise NotApplicableError("it needs two or more stations that are coupled")
    if not (task.alone or task.is_small) and _is_mesh(run, outline):
        return
    if not LOOPS.load() and LOOPS.is_building():
        with run.until(LOOPS.load):
            meanwhile()
    if run.closed:
        return
    if LOOPS.wait(run.time_left):
        _search(task, outline, start_clock, incumbent_share)
    elif run.time_left():
        run.warn(f"{LOOPS.failure} Without them, networks are proved far more slowly.")
    else:
        run.say("The loops that prove networks are being compiled, once; the next solve will be faster.")


def _is_mesh(run: Run, outline: Outline) -> bool:
    """Return whether it has so many loops that they would lie within a few pieces, too large for boxes."""
    case = run.problem.case
    if not isinstance(case, NetworkCase):
        return False
    loops_in_all = len({frozenset((arc.start, arc.end)) for arc in case.arcs}) - len(case.nodes) + 1
    return loops_in_all > _MOST_LOOPS * outline.stations


def _search(
    task: ProofTask, outline: Outline, start_clock: Callable[[], Clock], incumbent_share: float
) -> None:
    from linepack.solvers.bounds.decomposition.assembling import joined_pieces
    from linepack.solvers.bounds.decomposition.search import DecompositionSearch

    run, margin = task.run, margin_within(task.run.options.gap / 4)
    try:
        joined = joined_pieces(run.problem.program, outline, task.switches, margin, run.time_left)
    except InfeasibleError:
        run.prove(math.inf)
        return
    except (ArithmeticError, ValueError) as error:
        raise NotApplicableError(f"it has a number that the pieces cannot take ({error})") from error
    if joined is None:
        if run.time_left():
            raise NotApplicableError("it does not fall into small pieces that share few, bounded variables")
        return
    time_left, is_small = start_clock(), task.is_small

    def in_time() -> bool:
        hands_over = search.slow and not task.alone and (is_small or run.best is None)
        return bool(time_left()) and not hands_over

    if run.best is None and outline.stations >= _MANY_STATIONS:
        _start_from_guide(run, incumbent_share, _SHORT_START if is_small else math.inf)
    with Crew(run.options.threads) as crew:
        search = DecompositionSearch(run, joined, crew)
        search.advance(in_time)


def _start_from_guide(run: Run, share: float, seconds: float) -> None:
    """Find an incumbent by simulation, since among many stations coarse boxes seldom give one."""
    clock = run.aside(seconds)
    with run.within_share(share), run.until(lambda: not clock.time_left()):
        next(iter(run.guide.starts(run, np.random.default_rng(run.options.seed))), None)
