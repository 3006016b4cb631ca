"""Nested disjunctions mean what they mean to Pyomo's own transformations."""

import random

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

from linepack.data import InputError
from linepack.solvers import solve


def sites(floors, *, stored_on_model=False, xor=True):
    model = pyo.ConcreteModel()
    model.x, model.site = pyo.Var(bounds=(0, 30)), Disjunct(range(len(floors)))
    kinds = []
    for number, (site, own) in enumerate(zip(model.site.values(), floors, strict=True)):
        kinds.append(Disjunct(range(len(own))))
        (model if stored_on_model else site).add_component(f"kind{number}", kinds[-1])
        for kind, floor in zip(kinds[-1].values(), own, strict=True):
            kind.floor = pyo.Constraint(expr=model.x >= floor)
        site.one_kind = Disjunction(expr=list(kinds[-1].values()), xor=xor)
    model.one_site = Disjunction(expr=list(model.site.values()))
    model.cost = pyo.Objective(expr=model.x)
    return model, kinds


def by_pyomo(model, transformation="gdp.bigm"):
    other = model.clone()
    pyo.TransformationFactory(transformation).apply_to(other)
    found = pyo.SolverFactory("scip_direct").solve(other, load_solutions=False)
    if not pyo.check_optimal_termination(found):
        return None
    pyo.SolverFactory("scip_direct").solve(other)
    return pytest.approx(pyo.value(other.cost), abs=1e-3)


@pytest.mark.parametrize("seed", range(16))
def test_logic_on_inner_indicators(seed):
    rng = random.Random(seed)
    floors = [[rng.randrange(1, 20) for _ in range(2)] for _ in range(3)]
    model, kinds = sites(floors, stored_on_model=seed % 2, xor=seed % 4 < 3)
    a, b, c, d = rng.sample([kind for own in kinds for kind in own.values()], 4)
    edits = [
        lambda: model.add_component(
            "same", pyo.LogicalConstraint(expr=a.indicator_var.equivalent_to(b.indicator_var))
        ),
        lambda: c.indicator_var.fix(True),
        lambda: model.cost.set_value(model.x - 3 * d.binary_indicator_var),
        lambda: model.add_component(
            "some", pyo.Constraint(expr=a.binary_indicator_var + d.binary_indicator_var >= 1)
        ),
    ]
    for edit in rng.sample(edits, 2):
        edit()
    expected = by_pyomo(model)
    assert solve(model).objective == expected


def test_an_inner_choice_that_nothing_asks_for_is_false_with_its_parent():
    model, kinds = sites([(12, 15), (5, 6)], xor=False)
    assert solve(model).objective == pytest.approx(5)
    assert not any(kind.indicator_var.value for kind in kinds[0].values())


def test_a_local_indicator_needs_its_parent():
    model, kinds = sites([(12, 15), (5, 6)])
    model.wanted = pyo.Constraint(expr=kinds[0][0].binary_indicator_var >= 1)
    assert solve(model).objective == pytest.approx(5)
    north = model.site[0]
    north.LocalVars = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    north.LocalVars[north] = [kind.binary_indicator_var for kind in kinds[0].values()]
    expected = by_pyomo(model, "gdp.hull")
    assert solve(model).objective == expected == 12


def listed_outside():
    model, kinds = sites([(12, 13), (11, 11)])
    model.site[0].one_kind.deactivate()
    model.outside = Disjunction(expr=list(kinds[0].values()))
    return model


def test_a_choice_binds_where_it_is_listed_and_not_where_it_is_stored():
    assert solve(listed_outside()).objective == pytest.approx(12)


def test_a_listed_choice_in_a_deactivated_block_is_refused():
    model = listed_outside()
    model.site[0].deactivate()
    with pytest.raises(InputError, match=r"outside lists site\[0\].kind0\[0\], which is"):
        solve(model)
