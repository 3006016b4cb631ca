"""Finding the least relaxations, and putting them in the user's units."""

import math
from collections.abc import Callable
from typing import NamedTuple

from linepack.data.results.display import Display
from linepack.models.as_built import listed
from linepack.solvers.adapters.scip import solve_scip
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.reduction import reduce_program
from linepack.solvers.bounds.splitting.views import PartRun
from linepack.solvers.explain.network.binding import binding_limits
from linepack.solvers.explain.network.giving_way import (
    ElasticLimit,
    ElasticProgram,
    relax_constraints,
    relax_flows,
    relax_pressures,
)
from linepack.solvers.explain.network.widening import Subject, widened
from linepack.solvers.heuristics.alternation.alternating import feasible_points, with_binaries_of
from linepack.solvers.heuristics.first_solution import by_lineups
from linepack.solvers.kernel.program import TOLERANCE, Point, Program
from linepack.solvers.runtime.run import Run

_GAP = 1e-2  # within which a relaxation is called the least
_PATIENCE, _SEARCHING = 4, 0.8  # rounds of the local search, and its share of the time
_PROOF = {"limits/nodes": 1000}
_LONGEST_PROOF = 10.0  # s; a user who has the answer "infeasible" is waiting for the reason


class Remedy(NamedTuple):
    point: Point
    proven: bool


def explain(run: Run) -> None:
    """Say why the case is infeasible, and add the tables `*_relaxation` and `binding_limits`."""
    if not run.time_left():
        run.say("No time was left to explain why; raise the time limit.")
        return
    run.progress("infeasible; looking for the least relaxation")
    subject = widened(run.problem)
    kinds: list[tuple[str, Callable[[Subject], ElasticProgram]]] = [
        ("pressure", relax_pressures),
        ("flow", relax_flows),
    ]
    if subject.caps:
        kinds.insert(0, ("cap", lambda subject: relax_constraints(subject, subject.caps)))
    if subject.added:
        kinds.insert(0, ("constraint", lambda subject: relax_constraints(subject, subject.added)))
    found = [
        _try(run, subject, kind, relax(subject), 1 / (len(kinds) - n))
        for n, (kind, relax) in enumerate(kinds)
    ]
    if not any(found) and not (
        run.time_left() and _try(run, subject, "constraint", relax_constraints(subject), 1)
    ):
        run.say("No relaxation was found" + ("." if run.time_left() else " within the time limit."))
    if subject.edited:
        run.say("The model was edited: linepack.solvers.diagnose(model) gives IDAES's diagnostics of it.")


def _try(run: Run, subject: Subject, kind: str, relaxation: ElasticProgram, share: float) -> bool:
    if run.best is not None:
        return True
    whole = run.beside(subject.problem, run.deadline)
    remedy = _least(whole, relaxation.program, run.share_of_time(0.9 * share))
    if remedy is None:
        return False
    if not (broken := relaxation.broken(remedy.point)):
        # Nothing had to give way. If the point holds on the user's model too, the proof was wrong.
        if not run.offer(_on_model(run.problem, subject.problem, remedy.point)):
            run.say(f"It is feasible if its {kind} limits give way by no more than rounding.")
        return True
    values, display = remedy.point.tolist(), Display(run.problem.case)
    table, ending, sentence = _WORDING[kind]
    for limit in broken:
        figures = {f"given_{ending}": limit.given, f"relaxed_{ending}": limit.reached(values)}
        run.add_row(f"{table}_relaxation", {"id": limit.id, "limit": limit.name, **figures})
    quality = "the least" if remedy.proven else "the least found, not proven least"
    # With one gas, supply only follows demand down. With several, less of one may be what helps.
    named = [limit for limit in broken if limit.name != "supply" or subject.problem.model.case.gases]
    run.say(f"{sentence(named or broken, values, display)} ({quality}).")

    relaxed = {(limit.id, limit.name) for limit in broken} | {
        (limit.id, "added constraint") for limit in broken
    }
    if binding := [one for one in binding_limits(subject, remedy.point) if one not in relaxed]:
        for name, limit_name in binding:
            run.add_row("binding_limits", {"relaxation": kind, "id": name, "limit": limit_name})
        run.say(f"These limits then bind: {listed([f'{limit} of {name}' for name, limit in binding])}.")
    return True


def _on_model(problem: Problem, wide: Problem, point: Point) -> Point:
    twins = ((variable, wide.model.find_component(variable)) for variable in problem.variables)
    return problem.point((variable, wide.value(point, twin)) for variable, twin in twins if twin is not None)


def _least(whole: Run, program: Program, time_left: Callable[[], float]) -> Remedy | None:
    """Search locally, and then better or prove that by a short branch and bound."""
    try:
        reduction, search = reduce_program(program), PartRun(whole, presolve(program), lambda: None)
    except InfeasibleError:
        return None
    search.aim_at(_GAP, time_left)
    with search.within_share(_SEARCHING):
        if not by_lineups(search):
            for point in feasible_points(program, whole.problem.start, search.time_left, patience=_PATIENCE):
                search.offer(point)
    best, bound = search.best, -math.inf
    if not reduction.program.used:
        return None if best is None else Remedy(best, True)
    if time_left():
        limit = min(0.8 * time_left(), _LONGEST_PROOF)
        answer = solve_scip(
            reduction.program, time_limit=limit, gap=_GAP / 2, incumbent=best, settings=_PROOF
        )
        bound = answer.bound
        found = None if answer.point is None else reduction.restore(answer.point)
        if found is not None and (best is None or program.cost(found) < (1 - _GAP / 2) * program.cost(best)):
            # Polished, it rests only on the limits that matter.
            for tried in (found, with_binaries_of(found, program, time_left)):
                if tried is not None and program.violation(tried) <= TOLERANCE:
                    best = tried
    if best is None:
        return None
    return Remedy(best, (1 - _GAP) * program.cost(best) - TOLERANCE <= bound < math.inf)


def _of_pressures(broken: list[ElasticLimit], values: list[float], display: Display) -> str:
    phrases = []
    for limit in broken:
        amount = display.text("pressure_drop_Pa", abs(limit.reached(values) - limit.given), 4)
        side = "short of" if limit.sign > 0 else "over"
        given = display.text("pressure_Pa", display.at_gauge({"id": limit.id}, limit.name, limit.given))
        phrases.append(f"{limit.id} is {amount} {side} its {limit.name} of {given}")
    return f"It is feasible if pressure limits give way: {listed(phrases)}"


def _of_flows(broken: list[ElasticLimit], values: list[float], display: Display) -> str:
    def falls(side: str) -> str:
        cuts = [(limit.id, limit.given - limit.reached(values)) for limit in broken if limit.name == side]
        phrases = [f"{display.text('flow_kg_s', cut, 4)} at {name}" for name, cut in cuts]
        total = f"{display.text('flow_kg_s', sum(cut for _, cut in cuts), 4)}: " * (len(cuts) > 1)
        return f"{side} falls by {total}{listed(phrases)}"

    sides = sorted({limit.name for limit in broken})
    return f"It is feasible if {', and '.join(map(falls, sides))}"


def _of_constraints(broken: list[ElasticLimit], values: list[float], display: Display) -> str:
    phrases = [f"{limit.id} by {abs(limit.reached(values) - limit.given):.4g}" for limit in broken]
    return f"It is feasible if these constraints give way, in the model's SI units: {listed(phrases)}"


def _of_cap(broken: list[ElasticLimit], values: list[float], display: Display) -> str:
    (cap,) = broken
    rise = display.text("co2_kg_s", cap.reached(values) - cap.given, 4)
    return f"It is feasible if {cap.id} rises by {rise}"


# For each kind of relaxation: its table, the ending of that table's columns, and its sentence.
_WORDING = {
    "pressure": ("pressure", "pressure_Pa", _of_pressures),
    "flow": ("flow", "flow_kg_s", _of_flows),
    "cap": ("constraint", "value", _of_cap),
    "constraint": ("constraint", "value", _of_constraints),
}
