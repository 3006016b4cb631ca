"""Expansions whose objective has a penalty or a nonlinear term, against a search of every subset."""

import itertools
import math
from pathlib import Path

import pyomo.environ as pyo
import pytest
from expansion.test_design_proof import LEAST, SOURCE, Passive

from linepack.models import build_model
from linepack.solvers import solve

GASLIB_40 = Path(__file__).parents[3] / "shared" / "data" / "matgas" / "gaslib-40-E-25.m"


def designs(passive):
    """Each subset's cost, and the squared pressures that it leaves at the full demand."""
    for count in range(len(passive.candidates) + 1):
        for built in itertools.combinations(passive.candidates, count):
            yield passive.cost(built), passive.state(built)[0]


@pytest.mark.parametrize(("seed", "price"), [(0, 150), (1, 400), (2, 1e5)])
def test_demand_gives_way_where_that_is_cheaper_than_building(seed, price):
    """All demands shrink alike, so the squared pressures lost go with the square of the share served."""
    passive = Passive(seed, candidates=5)
    model = build_model(passive.case())
    model.served, model.alike = pyo.Var(bounds=(0, 1)), pyo.ConstraintList()
    for number, flow in enumerate(passive.demands[1:], start=1):
        (demand := model.node[f"n{number}"].demand).unfix()
        demand.bounds = (0, flow)
        model.alike.add(demand == flow * model.served)
    model.objective.expr += price * (1 - model.served)
    least = min(
        cost + price * max(1 - math.sqrt((SOURCE**2 - LEAST**2) / (SOURCE**2 - squares.min())), 0)
        for cost, squares in designs(passive)
    )
    result = solve(model, gap=1e-3)
    assert (result.status, result.strategy) == ("optimal", "expansion")
    assert result.objective == pytest.approx(least, rel=1e-3) and result.bound <= least * (1 + 1e-5)


@pytest.mark.parametrize("seed", [0, 2])
def test_a_price_on_a_root_of_the_pressure_is_proved(seed):
    passive = Passive(seed, candidates=5)
    model = build_model(passive.case())
    model.objective.expr += 3 * (SOURCE - pyo.sqrt(model.node["n2"].squared_pressure) / 1e5)
    least = min(
        cost + 3 * (SOURCE - math.sqrt(squares[2]))
        for cost, squares in designs(passive)
        if squares.min() >= LEAST**2
    )
    result = solve(model, gap=1e-3, strategy="expansion")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(least, rel=1e-3) and result.bound <= least * (1 + 1e-5)


@pytest.mark.skipif(not GASLIB_40.exists(), reason="GasModels.jl's files are not in ../shared/data")
@pytest.mark.parametrize("as_total", [False, True])
def test_a_price_on_power_keeps_the_published_design(as_total):
    """That design needs no compression."""
    model = build_model(GASLIB_40)
    if as_total:
        model.megawatts = pyo.Var()
        model.total = pyo.Constraint(expr=model.megawatts + 5 == model.power / 1e6)
    model.objective.expr += model.megawatts + 5 if as_total else model.power / 1e6
    result = solve(model, gap=1e-2)
    assert (result.status, result.strategy) == ("optimal", "expansion")
    assert result.objective == pytest.approx(41.08, rel=1e-3)
