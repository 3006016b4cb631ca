"""The bound on a schedule: its relaxation must hold every schedule, good or bad."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq
from transient.transient_builders import one_pipe, scheduled, searcher, short_day, small_network, soil

from linepack.models import Laws, build_model
from linepack.models.compressibility import compressibility_at
from linepack.models.kinds.network.arcs.pipe import unbalanced_force
from linepack.models.kinds.network.pipe_laws import resistance_at
from linepack.solvers import solve
from linepack.solvers.bounds.horizon.balance import add_balance
from linepack.solvers.bounds.horizon.friction import Face, Resistance, face_patch
from linepack.solvers.bounds.horizon.levels import Levels
from linepack.solvers.bounds.horizon.proof import bound_schedule
from linepack.solvers.bounds.horizon.relaxation import ScheduleRelaxation
from linepack.solvers.heuristics.local import solve_with_fixed

VARIANTS = {
    "as bundled": {},
    "periodic, in hills": {
        "objective": "fuel",
        "time.schedule": {"periodic": True},
        "pipe_defaults.law": "colebrook-white",
        "gas.compressibility": 0.9,
        "nodes.town.height": "600 m",
        "nodes.city.height": "-200 m",
    },
    "short steps from a given start, with losses": {
        "objective": "power",
        "time.schedule": {"keep_line_pack": "none"},
        "time.step": "30 min",
        "time.start": {"pressure": "57 bar", "flow": "140 kg/s"},
        "pipe_defaults.law": "panhandle-b",
        "gas.compressibility": "papay",
        "stations.A.inlet_loss": {"pressure_loss": "0.5 bar"},
        "withdraw_fuel": False,
    },
}
PIPE = {"length": "30 km", "diameter": "0.5 m", "friction_factor": 0.01}
FIELD = {"capacity": "1e7 kg", "inventory": "5e6 kg", "max_injection": "5 kg/s", "max_withdrawal": "5 kg/s"}
LOOPED = {
    "gas": {"gravity": 0.6, "compressibility": 0.9, "lower_heating_value": "paraffins"},
    "node_defaults": {"min_pressure": "30 bar", "max_pressure": "80 bar"},
    "nodes": [
        {"id": "in", "pressure": "40 bar", "supply": "free"},
        *({"id": name} for name in "abcde"),
        {"id": "town", "demand": "30 kg/s", "min_pressure": "50 bar", "max_pressure": "52 bar"},
    ],
    "short_pipes": [{"id": "header", "from": "in", "to": "a"}],
    "stations": [
        {
            "id": "S",
            "from": "a",
            "to": "b",
            "units": [{"id": name, "compressor": "c", "driver": "g"} for name in "UV"],
            "configurations": [{"id": "series", "stages": [["U"], ["V"]]}],
        }
    ],
    "pipes": [{"id": "main", "from": "b", "to": "d", **PIPE}, {"id": "loop", "from": "c", "to": "b", **PIPE}],
    "valves": [{"id": "crossover", "from": "c", "to": "d"}],
    "resistors": [{"id": "meter", "from": "d", "to": "e", "pressure_loss": "0.5 bar"}],
    "control_valves": [{"id": "gate", "from": "e", "to": "town"}],
    "storages": [{"id": "field", "node": "d", **FIELD}],
    "compressors": {"c": {"map": "constant-efficiency", "efficiency": 0.8, "max_volume_flow": "3 m^3/s"}},
    "drivers": {"g": {"model": "constant-efficiency", "efficiency": 0.3, "rated_power": "3 MW"}},
    "time": {"duration": "2 h", "step": "1 h", "cell_length": "30 km"},
}


def endless():
    return math.inf


def bounded(run):
    messages = []
    run._send = lambda report: messages.append(report[1]) if report[0] == "message" else None
    bound_schedule(run, endless)
    return run.best_bound, " ".join(messages)


@pytest.mark.parametrize(
    ("law", "z", "length", "rise", "at_node"),
    [("colebrook-white", "dak", 30e3, 400.0, False), ("panhandle-b", "aga", 2e3, -90.0, True)],
)
def test_a_face_holds_every_state_that_its_law_allows(law, z, length, rise, at_node):
    case = one_pipe({"pipe_defaults.law": law, "gas.compressibility": z})
    gas, spec, temperature, rng = case.gas, case.pipes[0], float(case.heat.ground), np.random.default_rng(0)
    levels = Levels(gas, temperature, (19e5, 91e5), 55e5)
    limits = levels.of((20e5, 90e5))
    face = Face(Resistance(spec, gas, 600, 0.006), length, rise, at_node, limits, limits, (-600, 600), 5e4)

    def unbalanced(second, first, flow, speeding):
        zs = [compressibility_at(gas, one, temperature) for one in (second, second if at_node else first)]
        friction = math.copysign(resistance_at(spec, gas, abs(flow)), flow)
        force = unbalanced_force(first**2, second**2, np.mean(zs) * temperature, friction, length, rise, gas)
        return force - (first + second) * speeding

    states = []
    for first, flow, speeding in rng.uniform((20e5, -1, -5e4), (90e5, 1, 5e4), (300, 3)).tolist():
        given = first, 600 * flow**5, speeding  # many are laminar
        if unbalanced(20e5, *given) > 0 > unbalanced(90e5, *given):
            second, flow = brentq(unbalanced, 20e5, 90e5, given), given[1]
            (level, other), thin = levels.of((first, second)), flow**2 / min(first, second)
            states.append((level, flow, speeding, level - other, thin, level**2 - other**2))
    assert len(states) > 200
    patch = face_patch(face, levels, (0, 0.1), (100, 200))
    weights = np.eye(12)[[2, 10, 3]]
    for level, flow, speeding, *true in states[:40]:
        near = patch._replace(edges=[np.array([one]) for one in (level, flow, speeding)])
        low, high = (
            sign * near.lower_bounds(sign * weights, np.full(3, np.inf), 1.0, bool) for sign in (1, -1)
        )
        assert (low <= true).all() and (true <= high).all() and high[0] - low[0] < 1e-4 + 0.01 * abs(true[0])
    level, flow, speeding, fall, thin, squares = np.array(states).T
    true = [level, level**2, fall, squares, flow, flow * level, flow * fall, flow**2]
    true = np.array([*true, speeding, flow * speeding, thin, thin * abs(flow)])
    weights = rng.normal(size=(40, 12)) / abs(true).max(axis=1)
    least = (weights @ true).min(axis=1)
    assert (patch.lower_bounds(weights, least, 1e-2, bool) <= least).all()


@pytest.mark.parametrize("variant", [*VARIANTS, "looped"])
def test_no_row_removes_a_wild_schedule(variant):
    """Held near that schedule, a relaxation with a false row has no point, and so a bound above its cost."""
    case = short_day([125, 165], VARIANTS[variant]) if variant in VARIANTS else small_network(LOOPED)
    run = scheduled(build_model(case))
    problem, program, rng = run.problem, run.problem.program, np.random.default_rng(1)
    flows = [problem.index(flow) for pipe in problem.model.pipe.values() for flow in pipe.flow.values()]
    other = run.aside(math.inf)
    other.problem = problem.rescaled(problem.scales, run.best)
    terms = tuple((float(rng.normal()), ("var", index)) for index in flows)
    other.problem.program = replace(program, objective=("sum", 0.0, terms))
    wild = solve_with_fixed(
        other, {index: run.best[index] for index in program.free_integers}, run.best
    ).point
    assert program.violation(wild) < 1e-7 and abs(wild - run.best)[flows].max() > 0.01
    near = replace(
        program, lower=np.maximum(program.lower, wild - 1e-4), upper=np.minimum(program.upper, wild + 1e-4)
    )
    relaxation = ScheduleRelaxation(problem, near, wild)
    assert add_balance(relaxation, endless)
    assert 0.98 * program.cost(wild) < relaxation.bound(endless) <= program.cost(wild)


def test_the_bound_on_three_hours_lies_just_below_their_enumeration():
    model = build_model(short_day([125, 165, 150], {"time.schedule": {"keep_line_pack": "each-pipe"}}))
    hours = [model.at[t].station for t in list(model.time)[1:]]
    for hour in hours:
        for unit in (hour["A"].unit["T3"], hour["B"].unit["T"]):
            unit.on.fix(0)
        for unit in (hour["A"].unit["T1"], hour["B"].unit["E1"], hour["B"].unit["E2"]):
            unit.on.fix(1)
    model.final_line_pack["feed"].deactivate()
    run = scheduled(model)
    problem, costs = run.problem, []
    free = [problem.index(hour["A"].unit["T2"].on) for hour in hours]
    held = {index: run.best[index] for index in problem.program.free_integers}
    for states in itertools.product((0.0, 1.0), repeat=len(free)):
        point = solve_with_fixed(run, held | dict(zip(free, states, strict=True)), run.best).point
        costs += (
            [problem.program.cost(point)]
            if point is not None and problem.program.violation(point) < 1e-6
            else []
        )
    assert len(costs) > 2 and 0.7 * min(costs) < bounded(run)[0] < min(costs)


def test_the_bound_follows_a_cheaper_driver_and_a_curved_cost():
    model = build_model(short_day([125, 165]))
    usual = searcher(model)[0]
    before = bounded(usual)[0] * usual.problem.cost_size
    for at in model.at.values():
        for unit in at.station["A"].unit.values():
            law = unit.driver.fuel_consumption
            law.set_value(unit.driver.fuel == law.expr.args[1] / 4)
    model.objective.expr += sum(at.fuel**2 for at in model.at.values())
    run = scheduled(model)
    cost, bound = (one * run.problem.cost_size for one in (run.best_cost, bounded(run)[0]))
    assert 0.4 * cost < bound < cost < before


def relax(model):
    model.at[3600].station["A"].running.domain = pyo.UnitInterval


@pytest.mark.parametrize(
    ("overrides", "laws", "edit", "words"),
    [
        (soil(2), None, id, "isothermal"),
        ({"node_defaults.min_pressure": "1 bar"}, None, id, "choke"),
        ({}, Laws(compressibility=lambda pressure, temperature: 0.9), id, "one is replaced"),
        (
            {},
            None,
            lambda model: model.at[3600].pipe["lower"].momentum.deactivate(),
            "momentum[0] is changed",
        ),
        (
            {},
            None,
            lambda model: model.at[3600].station["A"].stage[1].suction_temperature.fix(250),
            "not the case's",
        ),
        ({}, None, relax, "running is changed"),
    ],
)
def test_where_its_laws_do_not_hold_there_is_no_bound(overrides, laws, edit, words):
    model = build_model(short_day([125], overrides), laws=laws)
    edit(model)
    bound, message = bounded(searcher(model)[0])
    assert bound == -math.inf and words in message


def test_a_bound_that_the_time_left_cannot_give_is_not_begun_and_the_message_says_so(monkeypatch):
    monkeypatch.setattr("linepack.solvers.bounds.horizon.proof._PACE", 100.0)
    case = short_day([125, 140], {"time.schedule.hold_in_replay": False})
    result = solve(case, time_limit=600, gap=0.9)
    assert result.solved and not result.bound
    assert "Too little time was left to bound" in result.message and len(result.tables["saving"])
