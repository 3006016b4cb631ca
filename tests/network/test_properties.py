"""What must hold on any network, tried on seeded random ones."""

import numpy as np
import pyomo.environ as pyo
import pytest
from network.network_builders import (
    PASSIVE,
    SOIL,
    arc,
    as_case,
    boosted,
    column,
    network,
    random_network,
    source,
    units,
)

from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.studies.simulating import simulate


def imbalances(result):
    nodes, arcs = result.tables["nodes"].set_index("id"), result.tables["arcs"]
    left = nodes["supply_flow_kg_s"] - nodes["demand_flow_kg_s"]
    burnt = {} if result.tables["stations"].empty else column(result, "stations", "fuel_kg_s")
    for row in arcs.to_dict("records"):
        left[row["from"]] -= row["mass_flow_kg_s"]
        left[row["to"]] += row["mass_flow_kg_s"] - burnt.get(row["id"], 0)
    return left.to_numpy()


def disguised(written, seed):
    """The same network with its nodes renamed, its entries shuffled and its passive arcs turned round."""
    rng = np.random.default_rng(seed)
    names = {node["id"]: f"knot {rng.random()}" for node in written["nodes"]}
    changed = dict(
        written, nodes=[node | {"id": names[node["id"]]} for node in rng.permutation(written["nodes"])]
    )
    for section in (*PASSIVE, "stations"):
        ends = ("to", "from") if section in PASSIVE else ("from", "to")
        arcs = written.get(section, [])[::-1]
        changed[section] = [arc | {"from": names[arc[ends[0]]], "to": names[arc[ends[1]]]} for arc in arcs]
    return changed, names


def solved_with_every_unit_on(case):
    model = build_model(case)
    for station in case.stations:
        for unit in model.station[station.id].unit.values():
            unit.on.fix(1)
    result = solve(model, "ipopt")
    assert result.solved, result.message
    return result


@pytest.mark.parametrize("seed", range(10))
def test_model_and_simulator_agree_conserve_mass_and_ignore_names_and_directions(seed):
    written = random_network(seed, station=seed in (3, 9))
    written["objective"] = "fuel"  # by default it would be the fans' power, which is rounding noise
    other, names = disguised(written, seed)
    case, other_case = as_case(written), as_case(other)
    first, second = solved_with_every_unit_on(case), solved_with_every_unit_on(other_case)
    replays = simulate(case, first), simulate(other_case, second)

    for result in (first, second, *replays):
        assert result.solved, result.message
        assert imbalances(result) == pytest.approx(0, abs=1e-4)
        assert result.objective == pytest.approx(first.objective, rel=1e-5)
    for solved, replay in zip((first, second), replays, strict=True):
        for name in ("pressure_Pa", "temperature_K"):
            assert column(replay, "nodes", name).to_dict() == pytest.approx(
                column(solved, "nodes", name).to_dict(), rel=1e-4
            )

    flows, turned = (column(result, "arcs", "mass_flow_kg_s") for result in (first, second))
    for name, flow in flows.items():
        assert turned[name] == pytest.approx(flow if name == "S" else -flow, abs=0.01)
    # Behind a fixed loss that no gas passes, the pressure is not unique.
    served = [node["id"] for node in written["nodes"] if "demand" in node]
    pressures, renamed = (column(result, "nodes", "pressure_Pa") for result in (first, second))
    assert [renamed[names[name]] for name in served] == pytest.approx(pressures[served].tolist(), rel=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_every_variable_is_bounded_and_described(seed):
    for variable in build_model(as_case(random_network(seed))).component_data_objects(pyo.Var):
        assert None not in variable.bounds, variable.name
        assert variable.parent_component().doc.endswith("]"), variable.name


@pytest.mark.parametrize("seed", range(6))
def test_an_undeliverable_demand_never_gives_a_negative_pressure(seed):
    written = random_network(seed, station=False)
    written["nodes"].append({"id": "far", "demand": "60 kg/s", "min_pressure": "1 bar"})
    written["pipes"].append(
        {"id": "thin", "from": "n1", "to": "far", "length": "90 km", "diameter": "250 mm"}
    )
    result = simulate(as_case(written))
    assert result.status == "unknown"
    assert "falls to zero before the gas reaches the node 'far'" in result.message
    assert result.tables["nodes"].empty


def test_bounds_leave_room_for_gas_that_turns_over_in_a_hilly_loop():
    nodes = {"in": source() | {"temperature": "70 degC"}, "top": {"height": "600 m", "demand": "3 kg/s"}}
    pipes = [
        arc("in", "top", id=name, length="1 km", diameter="1 m", heat_transfer_coefficient=f"{heat} W/m^2/K")
        for name, heat in (("warm", 0), ("cold", 100))
    ]
    case = network(nodes, heat=SOIL, pipes=pipes)
    flows, model = column(simulate(case), "arcs", "mass_flow_kg_s"), build_model(case)
    assert flows.max() > 4 * 3
    for name, flow in flows.items():
        assert model.arc[name].mass_flow.lb < flow < model.arc[name].mass_flow.ub


def test_a_recycling_unit_may_burn_more_than_is_delivered():
    changes = {
        "stations.S.units.U": units(count=1, must_run=True, recycle=True)[0],
        "nodes.out.demand": "0.01 kg/s",
    }
    result = solve(boosted(changes), "ipopt")
    assert column(result, "nodes", "supply_flow_kg_s")["in"] == pytest.approx(0.01 + result.objective)
    assert result.objective > 0.05
