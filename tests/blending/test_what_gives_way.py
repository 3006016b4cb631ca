"""Why a blend or a market is infeasible: the least by which a flow would have to fall."""

import pytest
from blending.blend_builders import HYDROGEN, blend, line, network, pipe, row

from linepack.solvers import solve

SOURCE = {"pressure": "60 bar", "supply": "free"}


def left_of(case):
    """Return the explanation, and what is left of each flow that falls in it."""
    result = solve(case)
    assert result.status == "infeasible"
    return result.message, result.tables["flow_relaxation"].set_index("id")["relaxed_flow_kg_s"].to_dict()


def blended(demand, hydrogen="2 kg/s", objective="fuel"):
    town = {"demand": demand, "min_pressure": "50 bar"}
    nodes = {"in": SOURCE, "mix": {"supply": hydrogen, "gas": "hydrogen"}, "out": town}
    return network(nodes, pipes=[pipe("in", "mix", 20), pipe("mix", "out")], objective=objective)


def test_a_demand_by_volume_falls_to_the_capacity_though_the_blend_then_changes():
    most = row(solve(blended({"max": "9 kmol/s"}, objective="throughput")), "nodes", "out")
    as_methane = most["demand_volume_mol_s"] * blend(0)[0]
    assert left_of(blended("7.5 kmol/s"))[1] == pytest.approx({"out": as_methane}, rel=5e-3)


def test_less_hydrogen_is_named_where_it_lets_more_mass_through():
    most = solve(blended("free", {"max": "2 kg/s"}, "throughput")).objective
    message, left = left_of(blended("120 kg/s"))
    assert left == pytest.approx({"out": most, "mix": 0}, rel=5e-3, abs=1e-3)
    assert "kg/s at out, and supply falls by 2 kg/s at mix" in message


def test_a_supply_falls_until_the_quality_is_met():
    by_mass = 0.05 * HYDROGEN[0] / blend(0.05)[0]
    assert left_of(line(max_hydrogen="5 %"))[1] == pytest.approx({"mix": 60 * by_mass}, rel=1e-2)


def test_a_delivery_falls_as_a_nodes_own_demand_does():
    def town(own, **lists):
        nodes = {"in": SOURCE, "out": {"min_pressure": "50 bar", **own}}
        return network(nodes, {"gases": None}, pipes=[pipe("in", "out")], **lists)

    homes = [{"id": "homes", "node": "out", "demand": "120 kg/s"}]
    left = left_of(town({"demand": "120 kg/s"}))[1]["out"]
    assert left_of(town({}, deliveries=homes))[1] == pytest.approx({"homes": left}, rel=1e-3)
