"""When the proof by decomposition runs, and when it hands over."""

import math
from collections.abc import Callable

from linepack.data.kinds.network import NetworkCase
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.bounds import NotApplicableError
from linepack.solvers.bounds.decomposition.compiling import LOOPS
from linepack.solvers.bounds.decomposition.crew import Crew
from linepack.solvers.bounds.decomposition.outline import Outline, outline_of
from linepack.solvers.bounds.strategy import ProofTask
from linepack.solvers.heuristics.first_solution import by_lineups, with_units_stopped
from linepack.solvers.kernel.program import margin_within
from linepack.solvers.runtime.run import Run

_FEW_STATIONS = 4  # among more, one search tree is not worth a try
_EARLY_WORK = 10_000  # boxes for each piece; most proofs need far fewer
_MOST_LOOPS = 3  # for each station


def prove_by_decomposition(task: ProofTask, meanwhile: Callable[[], None], relax: Callable[[], None]) -> None:
    """Prove a model of coupled stations.

    `meanwhile` works on the run while the loops are compiled. `relax` bounds it without its coupling rows.
    """
    run = task.run
    if (outline := outline_of(run.problem, run.problem.program)) is None:
        raise NotApplicableError("it needs two or more stations that are coupled")
    if not (task.alone or task.is_small) and _is_mesh(run, outline):
        return
    if run.best is None and not by_lineups(run) and not task.is_small:
        with_units_stopped(run)  # a cost of nothing needs no pieces
    task.bound_by_presolve()
    if not run.closed and not LOOPS.load() and LOOPS.is_building():
        with run.until(LOOPS.load):
            meanwhile()
    if run.closed:
        return
    if LOOPS.wait(run.time_left):
        _search(task, outline, relax)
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


def _search(task: ProofTask, outline: Outline, relax: Callable[[], None]) -> None:
    from linepack.solvers.bounds.decomposition.assembling import joined_pieces
    from linepack.solvers.bounds.decomposition.search import DecompositionSearch

    run, margin = task.run, margin_within(task.run.options.gap / 4)
    typical = run.problem.start if run.best is None else run.best
    try:
        joined = joined_pieces(run.problem.program, outline, task.switches, typical, margin, run.time_left)
    except InfeasibleError:
        run.prove(math.inf)
        return
    except (ArithmeticError, ValueError) as error:
        raise NotApplicableError(f"it has a number that the pieces cannot take ({error})") from error
    if joined is None:
        if run.time_left():
            relax()
            raise NotApplicableError("it does not fall into small pieces that share few, bounded variables")
        return
    with Crew(run.options.threads) as crew:
        search = DecompositionSearch(run, joined, crew)
        goes_on = search.advance(lambda: search.work < _EARLY_WORK)
        if not run.closed and run.time_left():
            relax()
        if goes_on:
            is_patient = task.alone or not task.is_small or outline.stations > _FEW_STATIONS
            search.advance(lambda: is_patient or not search.is_slow)
