"""When the proof by decomposition runs, and when it hands over."""

import math
from collections.abc import Callable
from importlib.metadata import version

import numpy as np

from linepack.data.kinds.network import NetworkCase
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.program import margin_within
from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.bounds.decomposition import loops
from linepack.solvers.bounds.decomposition.crew import Crew
from linepack.solvers.bounds.decomposition.outline import Outline, outline_of
from linepack.solvers.runtime.compiling.library import library_of
from linepack.solvers.runtime.run import Run

MOST_FOR_ONE_TREE = 700  # variables; beyond it, branch and reduce is too slow on the whole model
_MANY_STATIONS = 4
_MOST_LOOPS = 3  # for each station
_STARTING_SHARE = 0.4  # of the time
_SHORT_START = 1.0  # s; in a small mesh the search finds a point sooner than the simulator does


def prove_in_pieces(run: Run, switches: list[Switch], meanwhile: Callable[[], None]) -> None:
    """Where stations are tied to one another. `meanwhile` works on the run while the loops are compiled."""
    outline = outline_of(run.problem, run.problem.program)
    if outline is None or _is_large_mesh(run, outline):
        return
    library = library_of(loops.__name__)
    if not library.load() and library.is_building():
        with run.until(library.load):
            meanwhile()
    if run.closed:
        return
    if library.wait(run.time_left):
        _search(run, outline, switches)
    elif run.time_left():
        run.warn(f"{library.failure} Without them, networks are proved far more slowly.")
    else:
        run.say("The loops that prove networks are being compiled, once; the next solve will be faster.")


def compile_loops() -> None:
    """Do now what the first solve of a network would. Raises SolverError if it fails."""
    library_of(loops.__name__).require()


def _is_large_mesh(run: Run, outline: Outline) -> bool:
    """Its loops would lie within a few pieces, too large for boxes."""
    case = run.problem.case
    if not isinstance(case, NetworkCase) or len(run.problem.program.used) <= MOST_FOR_ONE_TREE:
        return False
    loops_in_all = len({frozenset((arc.start, arc.end)) for arc in case.arcs}) - len(case.nodes) + 1
    return loops_in_all > _MOST_LOOPS * outline.stations


def _search(run: Run, outline: Outline, switches: list[Switch]) -> None:
    from linepack.solvers.bounds.decomposition.assembling import joined_pieces
    from linepack.solvers.bounds.decomposition.search import Search

    program, margin = run.problem.program, margin_within(run.options.gap / 4)
    try:
        joined = joined_pieces(program, outline, switches, margin, run.time_left)
    except InfeasibleError:
        run.name_solver("linepack", version("linepack"), algorithm="decomposition")
        run.prove(math.inf)
        return
    except (NotImplementedError, ArithmeticError, ValueError):  # a function or a number that it cannot take
        return
    if joined is None:
        return
    run.name_solver("linepack", version("linepack"), algorithm="decomposition")
    small, early = len(program.used) <= MOST_FOR_ONE_TREE, run.share_of_time(0.5)

    def in_time() -> bool:
        if run.best is None:
            return bool(early()) and not search.slow
        return bool(run.time_left()) and not (small and search.slow)

    if run.best is None and outline.stations >= _MANY_STATIONS:
        _start_from_guide(run, _SHORT_START if small else math.inf)
    with Crew(run.options.threads) as crew:
        search = Search(run, joined, crew)
        search.advance(in_time)


def _start_from_guide(run: Run, seconds: float) -> None:
    """Among many stations a path through coarse boxes is seldom feasible, and pruning needs a point."""
    clock = run.aside(seconds)
    with run.within_share(_STARTING_SHARE), run.until(lambda: not clock.time_left()):
        next(iter(run.guide.starts(run, np.random.default_rng(run.options.seed))), None)
