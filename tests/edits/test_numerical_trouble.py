"""Overflow, missing bounds and unbounded objectives prove nothing, and rewrites keep a function whole."""

import math
import random
import time

import pyomo.environ as pyo
import pytest

from linepack.data import InputError
from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.algebra.steps import without_overflow
from linepack.solvers.heuristics.local import multistart
from linepack.solvers.kernel import expression as nodes
from linepack.solvers.kernel.fbbt.box import Box
from linepack.solvers.kernel.operators import functions_of
from linepack.solvers.kernel.program import Row
from linepack.solvers.methods import scip as scip_method
from linepack.solvers.verification import challenge, unbounded

UNEDITED = 3.7394052


def proved(model, value, **options):
    result = solve(model, **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, rel=2e-4, abs=1e-6))
    return result


def one(limits, cost, sense=pyo.minimize, domain=pyo.Reals):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=limits, domain=domain)
    model.cost = pyo.Objective(expr=cost(model.x), sense=sense)
    return model


def random_node(rng, depth):
    if not depth:
        return nodes.linear([(rng.uniform(-2, 2), rng.randrange(2))], rng.choice([0, rng.uniform(-2, 2)]))
    a, b = random_node(rng, depth - 1), random_node(rng, rng.randrange(depth))
    return rng.choice(
        [
            lambda: nodes.weighted_sum([(rng.uniform(-3, 3), a), (1.0, b)], 1.0),
            lambda: nodes.product(a, b),
            lambda: nodes.quotient(a, b),
            lambda: nodes.power(a, rng.choice([2.0, 3.0, -1.0, -2.0, 0.5, -0.3, 1.7])),
            lambda: nodes.function(rng.choice(list(functions_of(math))), a),
        ]
    )()


def test_ranges_and_derived_limits_keep_every_point():
    rng, checked = random.Random(0), 0
    for _ in range(4000):
        node = random_node(rng, rng.randint(1, 3))
        point = [rng.choice([0.0, 1.0, rng.uniform(-3, 3), rng.uniform(-900, 900)]) for _ in range(2)]
        if not math.isfinite(value := nodes.value_at(node, point)):
            continue
        widths = [rng.choice([0, 1, 1e3, 1e200, math.inf]) for _ in range(4)]
        box = Box(
            [point[0] - widths[0], point[1] - widths[1]], [point[0] + widths[2], point[1] + widths[3]], [0, 0]
        )
        low, high = box.range_of(node)
        assert low <= value <= high
        room = 1e-9 * (1 + abs(value))
        assert box.propagate([Row(node, value - room, value + room)], {0, 1})
        assert all(box.lower[i] <= point[i] <= box.upper[i] for i in (0, 1))
        checked += 1
    assert checked > 2000


@pytest.mark.parametrize("x", [-900.0, -30.0, -1.0, 0.0, 2.0, 30.0, 900.0])
def test_steep_terms_keep_their_values(x):
    grown = nodes.function("exp", nodes.var(0))
    below = nodes.weighted_sum([(3.0, grown)], 2.0)
    log_below = math.log(2 + 3 * math.exp(x)) if x < 700 else x + math.log(3)
    for node, value in (
        (nodes.quotient(1.0, below), math.exp(-log_below)),
        (nodes.quotient(grown, below), math.exp(x - log_below)),
        (nodes.function("log", below), log_below),
    ):
        steady = without_overflow(node, Box([-1e3], [1e3], [False]))
        assert nodes.value_at(steady, [x]) == pytest.approx(value, abs=1e-12)


def test_tanh_of_large_flows_rules_nothing_out():
    model = build_model("pataveh-mixed")
    model.always = pyo.Constraint(expr=sum(pyo.tanh(unit.mass_flow) for unit in model.unit.values()) <= 6.5)
    proved(model, UNEDITED)


def test_a_logistic_cost_of_running():
    model = build_model("pataveh-mixed")
    model.objective.expr += sum(0.1 / (1 + pyo.exp(50 - unit.mass_flow)) for unit in model.unit.values())
    proved(model, UNEDITED + 0.4)


def test_tanh_of_a_fixed_flow():
    model = build_model("pataveh-mixed")
    model.unit["A1"].mass_flow.fix(300)
    without = solve(model).objective
    model.objective.expr += 0.1 * pyo.tanh(5 * model.unit["A1"].mass_flow)
    proved(model, without + 0.1)


@pytest.mark.parametrize("method", ["global", "scip"])
def test_steps_whose_best_side_is_far_out(method):
    proved(one((-500, 800), lambda x: -pyo.tanh(x) + (x / 700 - 1) ** 2), -1, method=method)
    proved(one((-500, 800), lambda x: 1 + 1 / (1 + pyo.exp(x)) + (x / 750 - 1) ** 2), 1, method=method)
    proved(one((-500, 600), lambda x: pyo.log(1 + pyo.exp(x)) - 1.5 * x), -300, method=method)


def test_an_exponential_that_can_overflow_gives_no_solvers_bound():
    model = one((0, 300), lambda x: pyo.log(pyo.exp(x) + pyo.exp(2 * x)) - 3 * x)
    result = solve(model, time_limit=20)
    assert result.status == "feasible" and result.bound <= -300 and "overflow" in result.message


def test_an_overflow_at_a_fixed_value_is_no_infeasibility():
    model = one((0, 1), lambda x: x)
    model.far = pyo.Var(initialize=800)
    model.far.fix()
    model.tail = pyo.Constraint(expr=model.x >= 1 / (pyo.exp(model.far) + model.far))
    assert solve(model, time_limit=20).status != "infeasible"


@pytest.mark.parametrize(("out", "value"), [(False, 3.7840406), (True, 3.9543214)])
def test_a_fixed_variable_as_an_exponent(out, value):
    model = build_model("pataveh-mixed")
    model.n = pyo.Var(initialize=2)
    model.n.fix()
    model.objective.expr += 1e-7 * sum(unit.mass_flow**model.n for unit in model.unit.values())
    if out:
        model.unit["A1"].on.fix(0)
    proved(model, value)


def test_a_free_exponent_keeps_zero_and_negative_bases():
    model = one((0, 4), lambda x: x)
    model.n = pyo.Var(bounds=(0.5, 2))
    model.cost.expr += model.x**model.n + model.n
    proved(model, 0.5)
    model.x.setlb(-3)
    with pytest.raises(InputError, match=r"cost uses a power.*bound the base from 0"):
        solve(model)
    model.n.domain, model.n.bounds = pyo.Integers, (1, 4)
    proved(model, -27)


@pytest.mark.parametrize("method", ["global", "scip", "ipopt"])
@pytest.mark.parametrize("gain", [pyo.sqrt, lambda x: pyo.log(1 + x), lambda x: x**0.6, lambda x: 2 * x])
def test_an_unbounded_objective_is_unknown(gain, method):
    result = solve(one((0, None), gain, pyo.maximize), method, time_limit=30)
    assert (result.status, result.bound) == ("unknown", None) and "unbounded" in result.message


@pytest.mark.parametrize(
    "model",
    [
        lambda: one((0, 1), pyo.log),
        lambda: one((0, 1), lambda x: -1 / x),
        lambda: one((0, None), lambda x: -pyo.sqrt(x), domain=pyo.Integers),
    ],
)
def test_so_is_one_at_a_pole_or_in_integers(model):
    result = solve(model(), time_limit=30)
    assert result.status == "unknown" and "unbounded" in result.message


def test_an_objective_that_levels_off_or_turns_is_not_unbounded():
    proved(one((0, None), lambda x: pyo.sqrt(x) - 1e-3 * x, pyo.maximize), 250)
    proved(one((None, None), lambda x: x**2 - 2e5 * x), -1e10)
    assert solve(one((0, None), lambda x: x / (1 + x), pyo.maximize), time_limit=5).solved


@pytest.mark.parametrize("limits", [(None, None), (0, 100)])
def test_a_tally_changes_nothing(limits):
    model = build_model("khormoj")
    units = list(model.station["station"].unit.values())
    for unit in units:
        unit.co2, unit.nox = pyo.Var(bounds=limits), pyo.Var(bounds=limits)
        unit.co2_law = pyo.Constraint(expr=unit.co2 == 2.75 * unit.fuel)
        unit.nox_law = pyo.Constraint(expr=unit.nox == unit.fuel**2)
    model.co2 = pyo.Var(bounds=limits)
    model.co2_total = pyo.Constraint(expr=model.co2 == sum(unit.co2 for unit in units))
    proved(model, 70.907e6, gap=1e-3)
    assert model.co2.value == pytest.approx(2.75 * sum(unit.fuel.value for unit in units))
    assert [unit.nox.value for unit in units] == pytest.approx([unit.fuel.value**2 for unit in units])


def test_a_tally_whose_bound_binds_is_kept():
    model = one((0, 10), lambda x: -x)
    model.square = pyo.Var(bounds=(0, 49))
    model.tally = pyo.Constraint(expr=model.square == model.x**2)
    proved(model, -7)


@pytest.mark.parametrize("claim", [math.inf, 3.8])
def test_a_solvers_false_claim_is_refuted_on_any_route(claim, monkeypatch):
    monkeypatch.setattr("linepack.solvers.methods.proof.run", lambda run: run.prove(claim, by="scip"))
    result = solve("pataveh-mixed")
    assert result.status == "feasible" and "Contradiction" in result.message and result.bound < UNEDITED


def test_a_bound_that_was_never_challenged_is_left_out(monkeypatch):
    def claim_and_crash(run):
        multistart(run, 1)
        run.prove(run.best_cost, by="scip")
        raise SystemExit

    monkeypatch.setattr(scip_method, "run", claim_and_crash)
    result = solve("pataveh-mixed", "scip")
    assert (result.status, result.bound) == ("feasible", None) and "challenged" in result.message


def test_a_challenge_that_the_time_limit_cut_short_lets_no_optimum_pass(monkeypatch):
    def claim_at_the_last_moment(run):
        multistart(run, 1)
        run.prove(run.best_cost, by="scip")
        time.sleep(max(run.deadline - time.monotonic(), 0))

    monkeypatch.setattr(scip_method, "run", claim_at_the_last_moment)
    monkeypatch.setattr(challenge, "multistart", lambda run, count: run.stop())
    result = solve("pataveh-mixed", "scip", time_limit=3)
    assert result.status in ("feasible", "unknown") and result.bound is None


def test_a_search_for_endless_gain_that_ran_out_of_time_lets_no_bound_pass(monkeypatch):
    monkeypatch.setattr(unbounded, "_solve_within_limits", lambda run, start, whole: run.stop())
    result = solve(one((0, None), pyo.sqrt, pyo.maximize), time_limit=30)
    assert result.status != "optimal" and result.bound is None


def test_an_open_gap_has_a_reason(monkeypatch):
    monkeypatch.setattr(scip_method, "run", lambda run: (multistart(run, 1), run.prove(3.0)))
    assert "stopped at a gap of 19.77%" in solve("pataveh-mixed", "scip").message


def test_bonmin_from_a_power_at_zero():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(0, 10), initialize=0)
    model.need = pyo.Constraint(expr=model.x[1] + model.x[2] >= 4)
    model.cost = pyo.Objective(expr=3 * model.x[1] ** 0.6 + 4 * model.x[2] ** 0.6)
    assert solve(model, "bonmin").objective == pytest.approx(3 * 4**0.6, rel=1e-6)
