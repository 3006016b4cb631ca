"""Which proof suits a model. Each holds for any model; SCIP takes over where the others stop short."""

import contextlib
import math
from dataclasses import replace
from importlib.metadata import version

import numpy as np

from linepack.solvers.adapters import scip
from linepack.solvers.algebra.expression import is_linear
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.program import MARGIN, Program
from linepack.solvers.algebra.ranges import least_conceivable
from linepack.solvers.algebra.reduction import reduce_program
from linepack.solvers.bounds.blocks.switched import Switch, find_switches, rows_outside
from linepack.solvers.bounds.by_scip import search
from linepack.solvers.bounds.decomposition.proof import MOST_FOR_ONE_TREE, prove_in_pieces
from linepack.solvers.bounds.fixed_head.outer_approximation import approximate_from_outside, prove_by_dispatch
from linepack.solvers.bounds.scenarios import prove_by_scenario
from linepack.solvers.bounds.splitting.joints import without_joints
from linepack.solvers.bounds.splitting.parts import Parts, independent_parts
from linepack.solvers.bounds.splitting.restating import restate
from linepack.solvers.bounds.splitting.views import RestatedRun
from linepack.solvers.heuristics.local import multistart, polish
from linepack.solvers.runtime.run import Run

_OUTER_SHARE = 0.7  # of the time
_APART_SHARE = 0.6
_POINTLESS_SHARE = 0.5  # of the time, for branching while no point is known
_FEW_EQUATIONS = 4  # of a user's own, besides one for each unit
_ROOM = 1e-4  # around a derived bound, so that it stays clear of SCIP's tolerances


def prove_expansion(run: Run) -> None:
    """For networks with candidates."""
    from linepack.solvers.bounds.expansion.proof import prove_design

    prove_design(run)
    if not run.closed and run.time_left():
        prove_optimum(run)


def prove_for_scenarios(run: Run) -> None:
    from linepack.solvers.bounds.expansion.proof import prove_design

    if has_candidates := bool(run.problem.model.case.candidates):
        prove_design(run)
    if not run.closed and run.time_left():
        prove_by_scenario(run, prove_expansion if has_candidates else prove_optimum)
    if not run.closed and run.time_left():
        prove_optimum(run)


def prove_optimum(run: Run) -> None:
    switches = find_switches(run.problem, run.problem.program)
    if len(parts := independent_parts(run.problem.program, switches)) > 1:
        Parts(run, parts, run.time_left).prove(_prove_part)
    else:
        _prove_part(run, switches)


def _prove_apart(run: Run, switches: list[Switch]) -> None:
    """Branching on several networks at once multiplies their trees, so the rows between them wait."""
    relaxed = without_joints(run.problem)
    if relaxed and len(programs := independent_parts(relaxed, switches)) > 1:
        parts = Parts(run, programs, run.share_of_time(_APART_SHARE))
        parts.prove(_prove_part)
        if not run.closed and (point := parts.point) is not None:
            polish(run, point)


def _prove_part(run: Run, switches: list[Switch] | None = None) -> None:
    switches = find_switches(run.problem, run.problem.program) if switches is None else switches
    if _needs_branching(run, switches):
        _prove_apart(run, switches)
        if run.closed:
            return
    if restatement := restate(run.problem.program, switches):
        run = RestatedRun(run, restatement)
        switches = find_switches(run.problem, restatement.program, restatement.owners)
    if _needs_branching(run, switches):
        prove_in_pieces(run, switches, lambda: _search_meanwhile(run, switches))
        if not run.closed and run.time_left():
            _prove_by_branching(run, switches)
    else:
        _prove_at_fixed_heads(run, switches)


def _prove_at_fixed_heads(run: Run, switches: list[Switch]) -> None:
    time_left = run.share_of_time(_OUTER_SHARE)
    prove_by_dispatch(run, switches, time_left)
    if run.closed:
        return
    relaxation = approximate_from_outside(run, switches, time_left)
    if not run.closed:
        if run.best is None:
            multistart(run, run.options.starts)
        program = relaxation.strengthened()
        search(run, program, None if run.best is None else relaxation.lifted(run.best, program))


def _needs_branching(run: Run, switches: list[Switch]) -> bool:
    return not switches or any(switch.foreign for switch in switches) or _has_pipes(run, switches)


def _has_pipes(run: Run, switches: list[Switch]) -> bool:
    """Or many other nonlinear equations between the units, if not too many. SCIP has misjudged those."""
    program, case = run.problem.program, run.problem.case
    count = sum(row.lower == row.upper and not is_linear(row.body) for row in rows_outside(program, switches))
    few = 0 if case and case.kind == "network" else len(switches) + _FEW_EQUATIONS
    return len(program.used) <= MOST_FOR_ONE_TREE and count > few


def _search_meanwhile(run: Run, switches: list[Switch]) -> None:
    """What can be broken off at any moment."""
    with run.until_first_point():
        run.guide.first_solution(run)
    if switches and len(run.problem.program.used) <= MOST_FOR_ONE_TREE and not run.closed:
        with contextlib.suppress(NotImplementedError):
            _branch(run, switches)


def _prove_by_branching(run: Run, switches: list[Switch]) -> None:
    program = run.problem.program
    run.prove(least_conceivable(program))
    is_small = len(program.used) <= MOST_FOR_ONE_TREE
    # In a small network, branching finds the better points itself.
    with run.until_first_point() if switches and is_small else contextlib.nullcontext():
        run.guide.first_solution(run)
    obstacle = ""
    if switches and not run.closed:
        try:
            obstacle = _branch(run, switches) if is_small else _branch_on_core(run)
        except NotImplementedError as error:
            obstacle = f"it has no envelope for {error}"
    if run.closed or not run.time_left():
        return
    run.name_solver("scip", scip.version())
    try:
        reduction = reduce_program(program)
    except InfeasibleError:
        run.prove(math.inf)
    else:
        search(
            run, _tightened(reduction.program.with_wider_limits(MARGIN)), run.best, restore=reduction.restore
        )
    if obstacle and not run.closed:
        run.say(f"linepack's own search left the proof to SCIP, because {obstacle}.")


def _branch(run: Run, switches: list[Switch]) -> str:
    """Returns why it gave up, if it did."""
    from linepack.solvers.bounds.spatial.tree import Search

    run.name_solver("linepack", version("linepack"), algorithm="branch and reduce")
    early = run.share_of_time(_POINTLESS_SHARE)
    tree = Search(run, switches)
    tree.advance(lambda: early() if run.best is None else run.time_left())
    return tree.obstacle


def _branch_on_core(run: Run) -> str:
    from linepack.solvers.bounds.spatial.core import prove_on_core

    run.name_solver("linepack", version("linepack"), algorithm="branch and reduce")
    return prove_on_core(run)


def _tightened(program: Program) -> Program:
    """With the pressure and flow bounds that interval propagation gives."""
    from linepack.solvers.bounds.spatial.graph import graph_of

    try:
        graph = graph_of(program)
    except NotImplementedError:
        return program
    if not graph.propagate(graph.low, graph.high):
        return program  # it may be infeasible by less than the tolerance, which is for SCIP to judge
    count, room = len(program.lower), _ROOM * ~program.integer
    lower, upper = graph.low[:count] - room, graph.high[:count] + room
    return replace(program, lower=np.maximum(program.lower, lower), upper=np.minimum(program.upper, upper))
