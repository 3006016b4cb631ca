"""Pyomo as researchers write it. Enumeration and hand calculation are the oracles."""

import itertools
import random

import pyomo.environ as pyo
import pytest
from pyomo import dae
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements

from linepack.data import InputError
from linepack.models import build_model
from linepack.solvers import compare, solve
from linepack.solvers.runtime import child

UNEDITED, UNDER_50_MW = 3.7394052, 3.8081997
units = pyo.units


def proved(model, value, **options):
    before = [(one.name, one.active) for one in model.component_objects()]
    result = solve(model, **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, rel=1e-4, abs=1e-6))
    assert [(one.name, one.active) for one in model.component_objects()] == before
    return result


def line(low, high):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(low, high))
    return model


@pytest.mark.parametrize("form", ["SOS2", "INC", "CC", "DCC", "MC", "BIGM_SOS1"])
def test_piecewise(form):
    model = line(0, 8)
    model.y = pyo.Var(bounds=(-99, 99) if "BIGM" in form else None)
    model.curve = pyo.Piecewise(
        model.y, model.x, pw_pts=[0, 2, 3, 8], f_rule=[9, 20, 4, 64], pw_constr_type="EQ", pw_repn=form
    )
    model.least = pyo.Constraint(expr=model.x <= 2.9)
    model.cost = pyo.Objective(expr=model.y)
    proved(model, 5.6)


def test_an_sos_of_units_flows():
    model = build_model("pataveh-mixed")
    flows = {0: model.unit["A1"].mass_flow, 1: model.unit["A2"].mass_flow}
    model.either = pyo.SOSConstraint(rule=lambda _: (list(flows.values()), [1, 2]), sos=1)
    found = solve(model)
    model.either.deactivate()
    model.unit["A1"].on.fix(0)
    assert found.status == "optimal" and found.objective == pytest.approx(solve(model).objective, rel=1e-4)


@pytest.mark.parametrize("fork", [True, False])
def test_a_disjunction_on_a_station(fork, monkeypatch):
    monkeypatch.setattr(child, "CAN_FORK", fork and child.CAN_FORK)
    model = build_model("pataveh-mixed")
    model.fee = pyo.Var()
    model.tariff = Disjunction(expr=[[model.power <= 50e6, model.fee == 0], [model.fee == 0.1]])
    model.objective.expr += model.fee
    proved(model, UNDER_50_MW)
    assert [one.indicator_var.value for one in model.tariff.disjuncts] == [True, False]


def test_a_choice_not_taken_limits_nothing():
    model = line(-4, 9)
    model.y = pyo.Var()
    model.either = Disjunction(expr=[[model.y == pyo.log(model.x) ** 2], [model.y == model.x, model.x <= -1]])
    model.cost = pyo.Objective(expr=model.y)
    proved(model, -4)
    model.cost.set_value(pyo.Expr_if(model.x >= 0, pyo.sqrt(model.x), model.x / 2))
    proved(model, -2)


def test_nested_disjunctions_and_logic_on_indicators():
    model = line(0, 10)
    model.low, model.high = Disjunct(), Disjunct()
    model.low.limit = pyo.Constraint(expr=model.x <= 1)
    model.high.inner = Disjunction(expr=[[model.x == 4], [model.x == 7]])
    model.outer = Disjunction(expr=[model.low, model.high])
    model.cost = pyo.Objective(expr=(model.x - 5) ** 2)
    proved(model, 1)
    model.rule = pyo.LogicalConstraint(expr=~model.high.inner.disjuncts[0].indicator_var)
    proved(model, 4)
    model.high.deactivate()
    proved(model, 16)


def random_logic(rng, truths, depth):
    if not depth:
        return rng.choice(truths)
    a, b, c = (random_logic(rng, truths, rng.randrange(depth)) for _ in range(3))
    count = rng.choice([pyo.exactly, pyo.atmost, pyo.atleast])(rng.randint(1, 2), a, b, c)
    return rng.choice(
        [~a, pyo.land(a, b), pyo.lor(a, b, c), a.implies(b), a.xor(b), a.equivalent_to(b), count]
    )


@pytest.mark.parametrize("seed", range(12))
def test_logic_against_enumeration(seed):
    rng, model = random.Random(seed), pyo.ConcreteModel()
    model.Y, model.n = pyo.BooleanVar(range(4)), pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    truths = [*model.Y.values(), pyo.land(model.Y[0], model.n >= 2), pyo.lor(model.Y[1], model.n == 1)]
    model.rules = pyo.LogicalConstraint(range(2), rule=lambda *_: random_logic(rng, truths, 3))
    prices = [rng.uniform(-1, 1) for _ in range(5)]
    gain = sum(price * pyo.count_if(truth) for price, truth in zip(prices, model.Y.values(), strict=False))
    model.cost = pyo.Objective(expr=5 + gain + prices[4] * model.n)
    costs = []
    for *values, model.n.value in itertools.product(*[(False, True)] * 4, range(4)):
        model.Y.set_values(dict(enumerate(values)))
        costs += [pyo.value(model.cost)] * all(pyo.value(rule.expr) for rule in model.rules.values())
    if costs:
        proved(model, min(costs))
        assert all(pyo.value(rule.expr) for rule in model.rules.values())
    else:
        assert solve(model).status == "infeasible"


@pytest.mark.parametrize("transformed", [False, True])
def test_logic_on_units(transformed):
    model = build_model("pataveh-mixed")
    model.Y = pyo.BooleanVar(["B1", "B2"])
    for name, truth in model.Y.items():
        truth.associate_binary_var(model.unit[name].on)
    model.rule = pyo.LogicalConstraint(expr=pyo.atmost(1, *model.Y.values()))
    if transformed:
        pyo.TransformationFactory("core.logical_to_linear").apply_to(model)
    proved(model, UNEDITED)
    model.Y["B1"].fix(True)
    assert "B1" in proved(model, UNEDITED).running


@pytest.mark.parametrize("condition", [lambda x: x <= 5.3, lambda x: x < 5.3])
def test_an_optimum_at_the_edge_of_expr_if(condition):
    model = line(0, 10)
    model.cost = pyo.Objective(expr=pyo.Expr_if(condition(model.x), 20 - model.x, model.x))
    assert proved(model, 5.3).objective == pyo.value(model.cost)
    model.cost.set_value(pyo.Expr_if(condition(model.x), -model.x, 20 + model.x))
    assert proved(model, -5.3).objective == pyo.value(model.cost)


def test_expr_if_as_a_cost_of_running():
    model = build_model("pataveh-mixed")
    model.objective.expr += sum(pyo.Expr_if(unit.mass_flow > 0, 0.1, 0) for unit in model.unit.values())
    proved(model, UNEDITED + 0.4)


def test_min_and_max_in_either_direction():
    model = line(0, 10)
    lines = (model.x - 1, 5 - model.x, 0.1 * model.x)
    for kind, sense, value in (
        (MaxExpression, pyo.minimize, 2),
        (MaxExpression, pyo.maximize, 9),
        (MinExpression, pyo.minimize, -5),
        (MinExpression, pyo.maximize, 5 / 11),
    ):
        model.cost = pyo.Objective(expr=kind(lines), sense=sense)
        proved(model, value)
        model.del_component("cost")


def test_a_range_with_variable_ends():
    model = build_model("pataveh-mixed")
    unit = model.unit["A1"]
    unit.speed.setub(7000)
    capped = solve(model).objective
    unit.speed.setub(1e4)
    model.band = pyo.Constraint(expr=pyo.inequality(5000 * unit.on, unit.speed, 7000 * unit.on))
    proved(model, capped)


def in_a_constraint(model):
    model.cap = pyo.Constraint(expr=model.power <= 50 * units.MW)


def in_a_parameter(model):
    model.limit = pyo.Param(initialize=5e4, units=units.kW, mutable=True)
    model.cap = pyo.Constraint(expr=pyo.inequality(1 * units.hp, model.power, model.limit))


def in_a_variable(model):
    model.total = pyo.Var(bounds=(0, 50), units=units.MW)
    model.tally = pyo.Constraint(expr=model.total == sum(unit.power for unit in model.unit.values()))


@pytest.mark.parametrize("edit", [in_a_constraint, in_a_parameter, in_a_variable])
def test_units_are_converted(edit):
    model = build_model("pataveh-mixed")
    edit(model)
    assert "was converted to" in proved(model, UNDER_50_MW).warnings[0]


def test_units_in_a_limit_and_a_fixed_value():
    model, plain = build_model("pataveh-mixed"), build_model("pataveh-mixed")
    model.unit["A1"].power.setub(12 * units.MW)
    model.suction_pressure.fix(53 * units.bar)
    plain.unit["A1"].power.setub(12e6)
    plain.suction_pressure.fix(53e5)
    proved(model, solve(plain).objective)


@pytest.mark.parametrize(
    ("relation", "cause"),
    [
        (lambda m: m.fuel <= 50 * units.MW, "cap sets megawatt against kilogram / second"),
        (lambda m: m.unit["A1"].speed <= 100 * units.Hz, "rpm"),
        (lambda m: m.own <= 5 * units.MW, "own, which has no unit"),
    ],
)
def test_units_that_could_mean_two_things_are_refused(relation, cause):
    model = build_model("pataveh-mixed")
    model.own = pyo.Var()
    model.cap = pyo.Constraint(expr=relation(model))
    with pytest.raises(InputError, match=cause):
        solve(model)


def test_a_discretised_model_with_units_is_taken_as_written():
    model = pyo.ConcreteModel()
    model.time = dae.ContinuousSet(bounds=(0, 2))
    model.mass = pyo.Var(model.time, units=units.kg, bounds=(0, 100))
    model.rate = dae.DerivativeVar(model.mass, units=units.kg / units.h, bounds=(0, 3))
    pyo.TransformationFactory("dae.finite_difference").apply_to(model, nfe=4)
    model.mass[0].fix(1)
    model.objective = pyo.Objective(expr=-model.mass[2])
    result = solve(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-7))
    assert ["rate_disc_eq sets" in warning for warning in result.warnings] == [True]


@pytest.mark.parametrize("rename", [True, False])
def test_a_model_that_pyomo_has_scaled(rename):
    model, scaling = build_model("pataveh-mixed"), pyo.TransformationFactory("core.scale_model")
    scaled = scaling.create_using(model, rename=rename)
    result = proved(scaled, UNEDITED)
    assert (
        len(result.running.split()) == 4 and "units" not in result.tables and "scaled" in result.warnings[0]
    )
    scaling.propagate_solution(scaled, model)
    assert pyo.value(model.fuel) == pytest.approx(UNEDITED)


@pytest.mark.parametrize(
    "name", ["case", "laws", "scaling_factor", "objective", "on", "built", "built_objective", "dual", "unit"]
)
def test_any_name(name):
    model = pyo.ConcreteModel()
    model.add_component(name, pyo.Var(["low", "high"], domain=pyo.Binary))
    model.gain = pyo.Objective(expr=sum(model.component(name).values()), sense=pyo.maximize)
    proved(model, 2)


@pytest.mark.parametrize("name", ["case", "laws"])
def test_any_name_on_a_built_model(name):
    model = build_model("pataveh-mixed")
    setattr(model, name, pyo.Constraint(expr=model.power <= 50e6))
    assert "hides the model's case" in proved(model, UNDER_50_MW).warnings[0]


def test_built_models_as_blocks_of_one():
    model = pyo.ConcreteModel()
    model.north, model.south = build_model("pataveh-mixed"), build_model("pataveh-identical")
    with pytest.raises(InputError, match="exactly one active objective"):
        solve(model)
    model.north.objective.deactivate()
    model.south.objective.deactivate()
    model.total = pyo.Objective(expr=model.north.fuel + model.south.fuel)
    result = proved(model, UNEDITED + 3.619678)
    fuel = result.tables["units"].groupby("block")["fuel_kg_s"].sum()
    assert fuel.to_dict() == pytest.approx({"north": UNEDITED, "south": 3.619678}, rel=2e-4)
    assert "north.A1" in result.running


def test_the_advice_for_a_complementarity_works():
    model = line(0, 5)
    model.y = pyo.Var(bounds=(0, 5))
    model.either = Complementarity(expr=complements(model.x >= 0, model.y >= 0))
    model.gain = pyo.Objective(expr=2 * model.x + model.y, sense=pyo.maximize)
    with pytest.raises(InputError, match=r"either is of type Complementarity.*mpec.simple_disjunction"):
        solve(model)
    pyo.TransformationFactory("mpec.simple_disjunction").apply_to(model)
    proved(model, 10)


def test_a_suffix_that_is_not_used_draws_a_warning():
    model = line(0, 5)
    model.cost = pyo.Objective(expr=model.x)
    model.priority, model.rc = (
        pyo.Suffix(direction=pyo.Suffix.EXPORT),
        pyo.Suffix(direction=pyo.Suffix.IMPORT),
    )
    model.priority[model.x] = 1
    assert solve(model).warnings == [
        "The suffix priority is not passed on to the solvers.",
        "The suffix rc is not filled.",
    ]


def test_local_solvers_take_a_disjunction_too():
    model = line(0, 10)
    model.either = Disjunction(expr=[[model.x <= 2], [model.x >= 6]])
    model.cost = pyo.Objective(expr=(model.x - 5) ** 2)
    comparison = compare(model)
    assert not comparison.contradictions and model.x.value is None
    assert all(result.objective == pytest.approx(1, rel=1e-4) for result in comparison.results.values())


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda m: m.cost.set_value(m.x * m.empty), "cost cannot be evaluated"),
        (lambda m: m.cost.set_value(m.x * float("nan")), "cost uses the number nan"),
        (lambda m: m.cost.set_value(pyo.asin(m.x)), "cost uses asin; add a bounded variable y with sin"),
        (lambda m: m.x.setub(m.empty), "the bounds of x cannot be evaluated"),
        (lambda m: m.add_component("c", pyo.Constraint(expr=m.x <= m.empty)), "c cannot be evaluated"),
    ],
)
def test_faults_are_named(spoil, cause):
    model = line(0, 5)
    model.empty, model.cost = pyo.Param(mutable=True), pyo.Objective(expr=model.x)
    spoil(model)
    with pytest.raises(InputError, match=cause):
        solve(model)


def test_an_abstract_model_is_refused():
    with pytest.raises(InputError, match="create_instance"):
        solve(pyo.AbstractModel())
