"""Small networks with several gases, and their physics by hand."""

import copy
import math
from collections import defaultdict

import pytest

from linepack.data import load_case

R, AIR = 8.314462618, 28.9647e-3
MOLES = 101325 / (R * 288.15)  # in a standard cubic metre
# From ISO 6976: kg/mol, and the higher and lower heating values at 25 °C in J/mol.
METHANE, HYDROGEN = (16.043e-3, 890.6e3, 802.6e3), (2.016e-3, 285.8e3, 241.8e3)
NATURAL = {"methane": 0.92, "ethane": 0.05, "N2": 0.02, "CO2": 0.01}
MACHINES = {
    "compressors": {
        "plain": {
            "map": "constant-efficiency",
            "efficiency": 0.8,
            "max_ratio": 2.5,
            "max_volume_flow": "20 m^3/s",
        }
    },
    "drivers": {"engine": {"model": "constant-efficiency", "efficiency": 0.35, "rated_power": "20 MW"}},
}


def network(nodes, overrides=None, **sections):
    """Methane and hydrogen. `nodes` maps each id to its other keys."""
    document = {
        "format": 2,
        "kind": "network",
        "name": "test",
        "gas": {"composition": {"methane": 1}},
        "gases": {"hydrogen": {"composition": {"H2": 1}}},
        "heat": {"gas_temperature": "15 degC"},
        "node_defaults": {"min_pressure": "30 bar", "max_pressure": "80 bar"},
        "pipe_defaults": {"diameter": "600 mm", "friction_factor": 0.01},
        "nodes": [{"id": name, **keys} for name, keys in nodes.items()],
        **MACHINES,
        **sections,
    }
    return load_case(copy.deepcopy(document), overrides)


def arc(start, end, **keys):
    return {"id": f"{start}-{end}", "from": start, "to": end, **keys}


def pipe(start, end, kilometres=50, **keys):
    return arc(start, end, length=f"{kilometres} km", **keys)


def station(start, end):
    return arc(start, end, units=[{"id": "U", "compressor": "plain", "driver": "engine"}])


def line(hydrogen="2 kg/s", demand="60 kg/s", overrides=None, **limits):
    """Hydrogen joins before a station, which lifts the blend into a pipe."""
    nodes = {
        "in": {"pressure": "50 bar", "supply": "free"},
        "mix": {"supply": hydrogen, "gas": "hydrogen"},
        "high": {},
        "out": {"demand": demand, "min_pressure": "60 bar", **limits},
    }
    pipes = [pipe("in", "mix", 20), pipe("high", "out")]
    return network(nodes, overrides, pipes=pipes, stations=[station("mix", "high")])


def row(result, table, name):
    return result.tables[table].set_index("id").loc[name]


def blend(share):
    """Return the molar mass and the molar heating values at this mole fraction of hydrogen."""
    return [(1 - share) * one + share * other for one, other in zip(METHANE, HYDROGEN, strict=True)]


def wobbe(share):
    mass, higher, _ = blend(share)
    return MOLES * higher / math.sqrt(mass / AIR)


def assert_each_gas_balances(result, case):
    tables = result.tables
    blends, scale = tables["blends"].set_index("id"), tables["nodes"]["supply_flow_kg_s"].sum()
    fuel = dict(zip(tables["stations"].get("id", ()), tables["stations"].get("fuel_kg_s", ()), strict=True))
    for gas in ("default", *case.gases):
        share, left = blends[f"{gas}_mass_fraction"], defaultdict(float)
        for one in tables["arcs"].to_dict("records"):
            flow, burnt = one["mass_flow_kg_s"], fuel.get(one["id"], 0)
            burnt += one["fuel_kg_s"] if one["type"] == "heater" else 0
            carried = share[one["from" if flow >= 0 else "to"]]
            left[one["from"]] -= flow * carried
            left[one["to"]] += (flow - burnt) * carried
        for node in case.nodes:
            own = row(result, "nodes", node.id)
            listed = [one for one in case.receipts if one.node == node.id]
            given = {one.id: row(result, "receipts", one.id)["mass_flow_kg_s"] for one in listed}
            left[node.id] += sum(given[one.id] for one in listed if (one.gas or "default") == gas)
            left[node.id] += (own["supply_flow_kg_s"] - sum(given.values())) * (
                (node.gas or "default") == gas
            )
            left[node.id] -= own["demand_flow_kg_s"] * share[node.id]
        for field in case.storages:
            own = row(result, "storages", field.id)
            left[field.node] += own["withdrawal_kg_s"] * ((field.gas or "default") == gas)
            left[field.node] -= own["injection_kg_s"] * share[field.node]
        assert dict(left) == pytest.approx(dict.fromkeys(left, 0.0), abs=1e-6 * scale)
