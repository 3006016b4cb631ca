"""The tree search's bound is valid: for any prices, on any tree, and under any edit of the model."""

from dataclasses import fields

import numpy as np
import pyomo.environ as pyo
import pytest
from design.random_designs import random_pipeline

from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.pipeline.translation import Translation
from linepack.solvers.bounds.pipeline.tree.cells import refined, with_flows_trimmed
from linepack.solvers.bounds.pipeline.tree.factors import Prices
from linepack.solvers.bounds.pipeline.tree.lower_bound import LagrangianBound
from linepack.solvers.bounds.pipeline.tree.problem import Design, Region, Tree, narrow
from linepack.solvers.bounds.pipeline.tree.quantities import QUANTITIES, Quantities


def random_weights(rng, size):
    """Those of a plain cost, and half the time on every other quantity too, with either sign."""
    weights = Quantities(*rng.normal(0, 2, (len(QUANTITIES), size)) * rng.integers(2))
    weights.pipe[:] += rng.uniform(0.5, 3, size)
    weights.lift[:] += rng.uniform(0, 10, size)
    weights.built[:] += rng.uniform(0, 0.1, size)
    return np.array(weights)


def tree_around_a_design(rng, size=6):
    """Random values for every variable, laws that they meet, and limits at a random distance from them."""
    parent = [-1, *(int(rng.integers(max(node - 2, 0), node)) for node in range(1, size))]
    built, share = rng.integers(2, size=size).astype(float), rng.choice([0, 0.05], size)
    offtake = rng.uniform(0.1, 0.4, size) * [node not in parent or rng.random() < 0.2 for node in range(size)]
    throughput, inflow = offtake.copy(), np.zeros(size)
    for node in reversed(range(size)):
        inflow[node] = throughput[node] / (1 - share[node] * built[node])
        throughput[parent[node]] += inflow[node] * (node > 0)
    ratio, suction = np.where(built, rng.uniform(1, 2, size), 1), np.full(size, 0.5)
    for node in range(1, size):
        suction[node] = suction[parent[node]] * ratio[parent[node]] * rng.uniform(0.5, 0.99)
    length, diameter = rng.uniform(0.1, 1, (2, size))
    length[0] = 0
    m, n = rng.uniform(1.8, 2, size), rng.uniform(4.8, 5.4, size)
    drop = (suction * ratio)[parent] - suction
    design = Design(
        suction=suction,
        discharge=suction * ratio,
        built=built,
        diameter=diameter,
        length=length,
        inflow=inflow,
        throughput=throughput,
        offtake=offtake,
    )
    route, node = np.zeros((1, size)), size - 1
    while node:
        route[0, node], node = 1, parent[node]
    tree = Tree(
        parent=parent,
        resistance=np.r_[0, (drop * diameter**n / inflow**m)[1:] / length[1:]],
        flow_exponent=m,
        diameter_exponent=n,
        weights=random_weights(rng, size),
        constant=rng.normal(),
        ratio_exponent=0.1,
        fuel_share=share,
        routes=route,
        route_lengths=route @ length,
        rules=np.zeros((0, size)),
        rule_limits=np.zeros(0),
        sides=np.array([random_weights(rng, size), np.zeros((len(QUANTITIES), size))]),
        side_limits=np.zeros((2, 2)),
    )
    tree.sides[1, 0, rng.integers(size)] = 1  # a limit on one station's power
    tree.side_limits[:] = np.tensordot(tree.sides, tree.quantities(design))[:, None] + [[0, 0], [-np.inf, 0]]
    room = rng.choice([1e-9, 1e-3, 0.03, 0.3])

    def around(values):
        return values[:, None] * (1 + room * rng.random((size, 2)) * [-1, 1])

    limits = {field.name: around(getattr(design, field.name)) for field in fields(Design)}
    limits |= {name: list(limits[name][:, None]) for name in ("suction", "discharge", "diameter")}
    limits["built"] = [np.array([0.0, 1.0] if rng.random() < room else [value]) for value in built]
    region = Region(**limits, ratio=np.maximum(around(ratio), 1))
    return tree, refined(narrow(tree, region), 32), design, room


@pytest.mark.parametrize("seed", range(150))
def test_no_price_lifts_a_bound_above_a_feasible_design(seed):
    rng = np.random.default_rng(seed)
    tree, region, design, room = tree_around_a_design(rng)
    drop, outflow, inflow = rng.normal(0.5, 2, (3, tree.size))
    drop[0] = 0
    prices = Prices(
        drop=drop,
        outflow=outflow,
        inflow=inflow,
        ties=rng.normal([1, 0, 0], [2, 0.5, 2]),
        tangent_flow=rng.random(tree.size),
    )
    sweep = LagrangianBound(tree, region, prices).sweep(prices.ties)
    cost = tree.constant + (tree.weights * tree.quantities(design)).sum()

    assert sweep.bound <= cost + 1e-9
    if room < 1e-6:
        assert sweep.bound == pytest.approx(cost, abs=1e-5)
    for name in ("suction", "discharge"):
        for cells, bounds, value in zip(
            getattr(region, name), sweep.bounds[name], getattr(design, name), strict=True
        ):
            assert bounds[(cells[:, 0] <= value) & (value <= cells[:, 1])].max() <= cost + 1e-9
    least, greatest = with_flows_trimmed(region, sweep.flow_ends.items(), cost + 1e-9).inflow.T
    assert (least <= design.inflow).all()
    assert (design.inflow <= greatest).all()


@pytest.mark.parametrize("seed", [1, 9, 12, 21, 33, 34])
def test_random_trees_agree_with_scip_on_the_plain_model(seed):
    case = random_pipeline(seed)
    ours, theirs = solve(case, time_limit=3600), solve(case, "scip", gap=1e-3, time_limit=3600)
    assert (ours.status, ours.solver["name"]) == (theirs.status, "linepack")
    assert ours.status in ("optimal", "infeasible")
    if ours.solved:
        assert ours.bound <= theirs.objective * (1 + 1e-5)
        assert theirs.bound <= ours.objective * (1 + 1e-6)


def small_model():
    return build_model(random_pipeline(34))


def first(blocks):
    return next(iter(blocks.values()))


def stations_built(model):
    return sum(block.built for block in model.station.values())


def with_right_side(law, change):
    left, right = law.expr.args
    law.set_value(left == change(right))


def add_cost(model, cost):
    model.objective.set_value(model.objective.expr + cost)


def bill_the_fuel(model):
    model.bill = pyo.Var(bounds=(0, None))
    model.billing = pyo.Constraint(expr=model.bill == 1e6 * model.fuel + 0.05 * model.power)
    add_cost(model, model.bill)


def buy_pressure(model):
    model.node["n0"].pressure.unfix()
    add_cost(model, 0.2 * model.node["n0"].pressure)


def sell_gas(model):
    first(model.delivery).mass_flow.unfix()
    first(model.delivery).mass_flow.setlb(20)
    model.objective.set_value(4e4 * first(model.delivery).mass_flow - model.cost)
    model.objective.set_sense(pyo.maximize)


def cap_the_power(model):
    model.objective.set_value(model.cost - 0.9 * sum(block.cost for block in model.station.values()))
    model.cap = pyo.Constraint(expr=model.power <= 2e6)


PRICED = {
    "bill the fuel": bill_the_fuel,
    "buy pressure": buy_pressure,
    "sell gas": sell_gas,
    "cap the power": cap_the_power,
    "drop a route": lambda m: first(m.delivery).route_length.deactivate(),
    "price steel": lambda m: [one.cost.set_value(one.cost.expr * one.diameter) for one in m.segment.values()],
    "roughen a pipe": lambda m: with_right_side(first(m.segment).flow_law, lambda drop: 1.5 * drop),
    "improve a station": lambda m: with_right_side(first(m.station).shaft_power, lambda power: power / 3),
}
KEEP_THE_LAWS = {
    "fix a station": lambda m: first(m.station).built.fix(0),
    "narrow a bound": lambda m: first(m.segment).diameter.setub(0.5),
    "widen bounds": lambda m: [
        node.pressure.setlb(10e5) for node in m.node.values() if not node.pressure.fixed
    ],
    "count the stations": lambda m: m.add_component("count", pyo.Constraint(expr=stations_built(m) >= 3)),
    "tie two diameters": lambda m: m.add_component(
        "tie", pyo.Constraint(expr=m.segment["s1"].diameter == m.segment["s2"].diameter)
    ),
}
BREAK_THE_LAWS = {
    "change a law": lambda m: first(m.station).shaft_power.set_value(first(m.station).power == 0),
    "drop a law": lambda m: first(m.segment).flow_law.deactivate(),
    "add to a law": lambda m: with_right_side(first(m.segment).flow_law, lambda drop: drop - 1e13),
    "relax a binary": lambda m: setattr(first(m.station).built, "domain", pyo.UnitInterval),
    "allow throttling": lambda m: [block.ratio.setlb(0.5) for block in m.station.values()],
    "remove a bound": lambda m: first(m.segment).diameter.setub(None),
    "switch a block off": lambda m: first(m.segment).deactivate(),
}


@pytest.mark.parametrize("edit", KEEP_THE_LAWS)
def test_edits_that_keep_the_laws_are_solved_to_scips_optimum(edit):
    model = small_model()
    KEEP_THE_LAWS[edit](model)
    assert Translation.of(Problem(model)) is not None
    theirs, ours = solve(model.clone(), "scip", gap=1e-3, time_limit=3600), solve(model, time_limit=3600)
    assert ours.status == theirs.status == "optimal"
    assert ours.bound <= theirs.objective * (1 + 1e-5)
    assert theirs.bound <= ours.objective * (1 + 1e-6)


@pytest.mark.parametrize("edit", PRICED)
def test_the_tree_search_alone_proves_what_it_can_price(edit):
    model = small_model()
    PRICED[edit](model)
    theirs = solve(model.clone(), "scip", gap=1e-3, time_limit=3600)
    ours = solve(model, gap=1e-3, time_limit=3600)
    assert (ours.status, theirs.status, ours.solver["name"]) == ("optimal", "optimal", "linepack")
    sign, room = model.objective.sense, 1e-5 * abs(theirs.objective)
    assert sign * ours.bound <= sign * theirs.objective + room
    assert sign * theirs.bound <= sign * ours.objective + room


@pytest.mark.parametrize("edit", BREAK_THE_LAWS)
def test_edits_that_break_the_laws_rule_out_the_tree_search(edit):
    model = small_model()
    BREAK_THE_LAWS[edit](model)
    assert Translation.of(Problem(model)) is None


def test_a_law_of_another_form_gives_a_cheaper_optimum_by_scip():
    model = small_model()
    before = solve(model).objective
    BREAK_THE_LAWS["add to a law"](model)
    result = solve(model, gap=1e-3, time_limit=3600)
    assert (result.status, result.solver["name"]) == ("optimal", "scip")
    assert result.objective < 0.99 * before
    assert "rule out the tree search" in result.warnings[0]


def test_a_design_fixed_at_its_own_optimum_stays_optimal():
    model = small_model()
    before = solve(model).objective
    for block in (*model.segment.values(), *model.station.values()):
        for name in ("length", "diameter", "built", "ratio"):
            if (variable := block.component(name)) is not None:
                variable.fix()
    result = solve(model)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(before, rel=1e-6)


@pytest.mark.parametrize("method", ["global", "ipopt", "ga"])
def test_a_deactivated_block_does_not_stop_the_simulator(method):
    model = build_model(random_pipeline(28, 2))
    model.station["n1"].deactivate()
    result = solve(model, method, starts=2, time_limit=600)
    assert "process" not in result.message
    assert result.status == {"global": "optimal", "ipopt": "local"}.get(method, result.status)
