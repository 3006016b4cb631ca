"""Which fractions are variables, their bounds, and that the proofs on them hold."""

import numpy as np
import pyomo.environ as pyo
import pytest
from blending.blend_builders import assert_each_gas_balances, line, network, pipe

from linepack.data import InputError, load_case
from linepack.models import Laws, build_model
from linepack.models.kinds.network.tracing import trace_gases
from linepack.reports import plots
from linepack.solvers import simulate, solve

HYDROGEN_AT_X3 = {
    "gases.hydrogen.composition": {"H2": 1},
    "nodes.X3.supply": "free",
    "nodes.X3.gas": "hydrogen",
}


def fractions(model):
    return {one.name: one for one in model.component_data_objects(pyo.Var) if one.local_name == "fraction"}


def test_prairie_has_a_fraction_only_where_gases_join():
    model = build_model(load_case("prairie", HYDROGEN_AT_X3 | {"nodes.Metro.min_wobbe": "1290 Btu/scf"}))
    found = fractions(model)
    assert set(found) == {f"node[{name}].blend[hydrogen].fraction" for name in ("X3", "X5", "Grove_S")}
    assert max(one.ub for one in found.values()) < 0.026


def meshed(seed):
    """A mesh with three gases, its controls, and limits that its simulated state only just meets."""
    rng = np.random.default_rng(seed)
    names = [f"n{k}" for k in range(7)]
    ends = [(names[rng.integers(k)], names[k]) for k in range(1, 7)]
    ends += [tuple(rng.choice(names, 2, replace=False).tolist()) for _ in range(rng.integers(3))]
    pipes = [
        pipe(*pair[:: rng.choice([1, -1])], rng.integers(5, 30)) | {"id": f"p{k}"}
        for k, pair in enumerate(ends)
    ]
    nodes, controls = {"n0": {"pressure": "70 bar", "supply": "free"}}, {}
    for name, gas in zip(
        rng.permutation(names[1:]).tolist(), ["hydrogen", "bio", None, None, None, None], strict=True
    ):
        size, unit = [(1, "kg/s"), (1.5, "Sm3/s"), (55, "MW HHV")][rng.integers(3)]
        flow = size * rng.uniform(*((1, 4) if gas else (5, 12)))
        limits = {
            "min": f"{flow * rng.choice([0, 0.8])} {unit}",
            "max": f"{flow * rng.choice([1, 3])} {unit}",
        }
        nodes[name] = {"supply": limits, "gas": gas} if gas else {"demand": limits}
        controls[name] = {"flow": f"{flow} {unit}"}
    bio = {"gases.bio": {"composition": {"methane": 0.9, "CO2": 0.1}}, "gas.compressibility": 0.9}
    return network(nodes, bio, pipes=pipes, controls={"nodes": controls})


@pytest.mark.parametrize("seed", range(12))
def test_the_derived_bounds_hold_a_simulated_state(seed):
    state = simulate(case := meshed(seed))
    assert state.status == "feasible"
    assert_each_gas_balances(state, case)
    keys = [
        ("max_hydrogen", "hydrogen_fraction"),
        ("min_wobbe", "wobbe_index_J_m3"),
        ("max_wobbe", "wobbe_index_J_m3"),
    ]
    limits = {}
    for number, node in enumerate(state.tables["nodes"].to_dict("records")):
        key, column = keys[(seed + number) % 3]
        level = node[column] * (1 + (1e-6 if key.startswith("max") else -1e-6))
        limits[f"nodes.{node['id']}.{key}"] = min(level, 1.0) if key == "max_hydrogen" else f"{level} J/Sm3"
    pools = trace_gases(load_case(case, dict(list(limits.items())[seed % 2 :: 2])), Laws())
    for name, *shares in state.tables["blends"].itertuples(index=False):
        for share, limit in zip(shares, pools.boxes[pools.heads[name]], strict=True):
            assert limit.low - 1e-7 <= share <= limit.high + 1e-7
    for name, flow in state.tables["arcs"][["id", "mass_flow_kg_s"]].itertuples(index=False):
        assert pools.flows[name].low - 1e-7 <= flow <= pools.flows[name].high + 1e-7


def test_a_local_solver_misses_haverlys_optimum():
    local, proved = (
        solve("hydrogen-pool", method=method, marginals=method == "global") for method in ("ipopt", "global")
    )
    assert (local.status, local.objective * 864) == ("local", pytest.approx(400, rel=1e-5))
    assert (proved.status, proved.objective * 864) == ("optimal", pytest.approx(600, rel=1e-4))
    assert simulate("hydrogen-pool").objective * 864 == pytest.approx(400)
    # A cubic metre more for the works is half of each cheap gas, at 6 and 10 cents, and sells at 9.
    marginal = proved.tables["marginals"].set_index("path").loc["nodes.works.demand.max"]
    assert (marginal["unit"], marginal["marginal"] * 42.293) == ("mol/s", pytest.approx(0.01, rel=1e-3))
    assert "quality" in plots(proved)


@pytest.mark.parametrize(
    ("edit", "overrides"),
    [
        (lambda m: m.node["out"].max_hydrogen.deactivate(), {"nodes.out.max_hydrogen": None}),
        (
            lambda m: m.node["out"].demand.fix(1.5 * m.node["out"].demand.value),
            {"nodes.out.demand": "3000 MW HHV"},
        ),
    ],
)
def test_the_bounds_on_a_blend_follow_an_edit(edit, overrides):
    case = line({"max": "3 kg/s"}, "2000 MW HHV", {"objective": "injection"}, max_hydrogen=0.1)
    edit(model := build_model(case))
    expected = solve(load_case(case, overrides), method="ipopt").objective
    assert solve(model, method="ipopt").objective == pytest.approx(expected, rel=1e-5)


def test_an_edit_may_bring_a_gas_to_where_there_was_none():
    model = build_model(line("0 kg/s"))
    assert not fractions(model)
    model.node["mix"].supply.fix(2)
    assert solve(model, method="ipopt").objective == pytest.approx(
        solve(line(), method="ipopt").objective, rel=1e-5
    )


ONE_GAS = {"gases": None, "nodes.mix.gas": None}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"nodes.mix.gas": "hydrogn"}, "nodes.mix.gas: there is no gas 'hydrogn'; did you mean 'hydrogen'"),
        ({"nodes.mix.gas": None}, "gases.hydrogen: no supply gives this gas"),
        ({"nodes.out.gas": "hydrogen"}, "nodes.out.gas: it is the gas of a supply"),
        ({"gases": None}, "nodes.mix.gas: there is no gas 'hydrogen'"),
        ({"time": {"duration": "2 h", "step": "1 h"}}, "gases: this is for a steady network"),
        ({"nodes.out.max_hydrogen": 20}, "nodes.out.max_hydrogen"),
        ({"nodes.out.min_wobbe": "50 MJ/kg"}, "nodes.out.min_wobbe: a Wobbe index is of a standard volume"),
        (
            {"nodes.out.min_wobbe": "50 bar"},
            "nodes.out.min_wobbe: 'bar' is not an energy for an amount of gas",
        ),
        (
            {"nodes.out.min_wobbe": "1400 Btu/scf", "nodes.out.max_wobbe": "50 MJ/Sm3"},
            "1400 Btu/scf is above max_wobbe",
        ),
        ({"nodes.out.demand": {"min": "1 kg/s", "max": "9 MMSCMD"}}, "nodes.out.demand: where gases mix"),
        ({"gases.hydrogen": {"gravity": 0.6}}, "gases.hydrogen.lower_heating_value: missing"),
        ({"gases.hydrogen.composition": {"N2": 1}, "nodes.mix.supply": "5 MW HHV"}, "does not burn"),
        ({"objective": "injection"}, "objective: injection is the sum of the supplies of named gases"),
        (ONE_GAS | {"nodes.out.min_wobbe": "52 MJ/Sm3"}, "min_wobbe: the case's only gas has 50.6"),
    ],
)
def test_impossible_input_names_its_key(overrides, message):
    with pytest.raises(InputError, match=message):
        line(overrides=overrides)
