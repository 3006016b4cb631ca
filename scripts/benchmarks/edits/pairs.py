"""Trials whose oracle is a second statement of the same problem: a case file, or Pyomo's transformation."""

from collections.abc import Callable, Collection
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from linepack.data import Case, Result, load_case
from linepack.models import build_model
from linepack.solvers import solve

from . import cases, loosening
from .base import Dice

_LOOSENED = [
    *[(cases.station, loosening.STATIONS)] * 20,
    *[(cases.grid, loosening.GRIDS)] * 10,
    *[(cases.train, loosening.TRAINS)] * 4,
    *[(cases.network, loosening.LINES)] * 3,
    *[(cases.design, loosening.DESIGNS)] * 2,
    (cases.transient, loosening.DAYS),
]
_LAST: dict[tuple[str, float, float], Result] = {}
_WORKING_LIMITS = {"min_inlet_pressure": "75 bar", "max_outlet_pressure": "42 bar"}
_OFFERS: dict[str, list[dict[str, Any]]] = {  # limits that an arc could not meet if it stood
    "pipes": [{"length": "5 km", "min_flow": "300 kg/s"}],
    "short_pipes": [{}, {"max_flow": "-300 kg/s"}],
    "resistors": [{"pressure_loss": "45 bar"}, {"drag_factor": 1, "diameter": "1 m", "min_flow": "300 kg/s"}],
    "valves": [{"state": "open"}, {"state": "closed", "max_pressure_difference": "0.01 bar"}],
    "control_valves": [
        {"state": "regulating", **_WORKING_LIMITS},
        {"state": "regulating", "min_pressure_drop": "45 bar"},
        {"state": "open", "bypass": True, "min_outlet_pressure": "79 bar"},
        {"state": "bypassed", "bypass": True},
        {"state": "regulating", "max_ratio": 0.3},
        {"self_acting": True, "min_outlet_pressure": "79 bar"},
    ],
    "boosters": [{"min_ratio": 2.5, "max_ratio": 3, **_WORKING_LIMITS}],
    "stations": [
        {"units": [{"id": "U", "compressor": "small", "driver": "small", "must_run": must_run}]} | state
        for must_run, state in ((True, {}), (False, {"state": "running"}), (False, {"state": "bypassed"}))
    ],
}


Reference = Callable[[float, float], Result]  # the second statement's answer, given a time limit and a gap


class Pair(NamedTuple):
    model: Any
    reference: Reference
    edits: list[str]


Draw = Callable[[Dice, Dice, Collection[str]], Pair]  # dice for the case, dice for its edits, edits left out


def loosened(base: Dice, dice: Dice, without: Collection[str]) -> Pair:
    draw, choices = base.pick(_LOOSENED)
    case, names = draw(base).case, []
    before: dict[str, Any] = {}
    after: dict[str, Any] = {}
    edits = []
    for position, choice in enumerate(dice.some(choices, dice.pick([1, 2]))):
        one = choice(case, Dice(dice.pick(range(10**9)), position))
        is_clear = not any(map(_overlap([*before, *after]), [*one.before, *one.after]))
        if is_clear and choice.__name__ not in without:
            before, after = before | one.before, after | one.after
            edits.append(one.edit)
            names.append(choice.__name__)
    model = build_model(load_case(case, before))
    for edit in edits:
        edit(model)
    return Pair(model, partial(_solved, load_case(case, after)), [draw.__name__, *names])


def outage(base: Dice, dice: Dice, without: Collection[str]) -> Pair:
    """Hold some units off in the model, and compare with the case in which they are unavailable."""
    draw = base.pick([cases.station] * 6 + [cases.network] * 2 + [cases.pistons] * 2)
    case: Any = draw(base).case
    if case.kind == "station":  # so that the others can often serve the duty
        case = load_case(case, {"duty.flow": f"{0.6 * case.mass_flow} kg/s"})
    model = build_model(case)
    if case.kind == "station":
        units = {f"units.{name}": unit for name, unit in model.unit.items()}
    else:
        blocks = model.station.items()
        units = {
            f"stations.{id_}.units.{name}": unit for id_, one in blocks for name, unit in one.unit.items()
        }
    out = dice.some(list(units), dice.pick([1, 1, 1, 2]) if len(units) > 3 else 1)
    for path in out:
        (units[path].on.fix if dice.chance(0.6) else units[path].on.setub)(0)
    return Pair(
        model,
        partial(_solved, load_case(case, {f"{path}.unavailable": True for path in out})),
        [draw.__name__, *out],
    )


def unbuilt(base: Dice, dice: Dice, without: Collection[str]) -> Pair:
    """Add a candidate that is not built, and compare with the case without it."""
    case: Any = load_case(cases.grid(base).case, {"nodes.town.demand": {"max": "400 kg/s"}})
    section = dice.pick([*_OFFERS, "control_valves", "control_valves"])
    start, end = dice.some(list(case.node_by_id), 2)
    offer = {"id": "offer", "from": start, "to": end, "build_cost": "5 MUSD"} | dice.pick(_OFFERS[section])
    way = dice.pick(["built = false", "fixed", "no budget"])
    overrides = {
        section: [
            *case._document.get(section, ()),
            offer | {"built": False} if way == "built = false" else offer,
        ]
    }
    model = build_model(load_case(case, overrides | {"investment.budget": "9 MUSD" if way == "fixed" else 0}))
    if way == "fixed":
        model.candidate["offer"].built.fix(0)
    return Pair(model, partial(_solved, case), [section, way])


def nested(base: Dice, dice: Dice, without: Collection[str]) -> Pair:
    """Draw nested disjunctions with rules across their levels, and compare with `gdp.bigm`."""
    model, numbers = pyo.ConcreteModel(), count()
    model.x = pyo.Var(range(3), bounds=(0, 10))
    choices: list[Any] = []

    def form() -> Any:
        return sum(dice.pick([-1, 0.5, 1, 2]) * x for x in dice.some(list(model.x.values()), 2))

    def add_disjunction(block: Any, depth: int) -> None:
        name = f"choice_{next(numbers)}"
        block.add_component(name, disjuncts := Disjunct(range(dice.pick([2, 2, 2, 3]))))
        for disjunct in disjuncts.values():
            disjunct.floor = pyo.Constraint(expr=form() >= dice.between(-2, 9))
            choices.append(disjunct)
            if depth and dice.chance(0.6):
                add_disjunction(disjunct, depth - 1)
        block.add_component(f"{name}_made", Disjunction(expr=list(disjuncts.values()), xor=dice.chance(0.85)))

    for depth in dice.pick([[1], [1], [2], [1, 0], [1, 1]]):
        add_disjunction(model, depth)
    edits = dice.some(["tie", "implication", "fixed choice", "priced choices"], dice.pick([1, 2, 3]))
    cost = sum(dice.between(0.5, 2) * x for x in model.x.values())
    for edit in edits:
        first, second = (one.indicator_var for one in dice.some(choices, 2))
        prices = [dice.between(-1, 3) * one.binary_indicator_var for one in choices]
        is_taken = dice.chance(0.7)
        if edit in without:
            continue
        if edit == "fixed choice":
            first.fix(is_taken)
        elif edit == "priced choices":
            cost += sum(prices)
        else:
            rule = (
                first.equivalent_to(second)
                if edit == "tie"
                else first.implies(second if is_taken else ~second)
            )
            model.add_component(edit, pyo.LogicalConstraint(expr=rule))
    model.objective = pyo.Objective(expr=cost)
    return Pair(model, partial(_by_big_m, model.clone()), [edit for edit in edits if edit not in without])


def _by_big_m(model: Any, time_limit: float, gap: float) -> Result:
    """Solve the model's big-M reformulation, a small MILP, by SCIP through Pyomo."""
    # Pyomo's own estimate is negative for a row that always holds, and then cuts off points when nested.
    pyo.TransformationFactory("gdp.bigm").apply_to(model, bigM=100)
    answer = pyo.SolverFactory("scip_direct").solve(model, load_solutions=False)
    if answer.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return Result(case=model.name, method="scip", status="infeasible")
    pyo.assert_optimal_termination(answer)
    model.solutions.load_from(answer)
    least = float(pyo.value(model.objective))
    return Result(case=model.name, method="scip", status="optimal", objective=least, bound=least)


def _solved(case: Case, time_limit: float, gap: float) -> Result:
    """Solve a case, reusing the last result, since neighbouring trials often share their case."""
    if (key := (repr(case._document), time_limit, gap)) not in _LAST:
        _LAST.clear()
        _LAST[key] = solve(case, time_limit=time_limit, gap=gap)
    return _LAST[key]


def _overlap(paths: list[str]) -> Callable[[str], bool]:
    return lambda path: any(
        f"{path}.".startswith(f"{other}.") or other.startswith(f"{path}.") for other in paths
    )
