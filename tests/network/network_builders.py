"""Small networks for tests, written as case documents."""

import copy
from pathlib import Path

import numpy as np

from linepack.data import load_case
from linepack.data.readers.loading import case_from_document

PIPE_LAWS = ("weymouth", "panhandle-a", "panhandle-b", "igt", "colebrook-white", "fully-rough")
SOIL = {"model": "soil", "gas_temperature": "45 degC", "soil_temperature": "8 degC"}
PASSIVE = ("pipes", "short_pipes", "resistors", "valves", "coolers")
COOLER = {
    "area": "600 m^2",
    "heat_transfer_coefficient": "450 W/m^2/K",
    "air_flow": "500 kg/s",
    "fan_power": "150 kW",
    "pressure_drop": "0.5 bar",
    "rated_flow": "80 kg/s",
}
_LOOPED = load_case("looped-network")._document


def document(nodes, **sections):
    """A network with the machines of `looped-network`. `nodes` maps each id to its other keys."""
    return copy.deepcopy(
        {
            "format": 1,
            "kind": "network",
            "name": "test",
            "gas": {"gravity": 0.6, "compressibility": 0.9},
            "heat": {"gas_temperature": "15 degC"},
            "compressors": _LOOPED["compressors"],
            "drivers": _LOOPED["drivers"],
            "node_defaults": {"min_pressure": "20 bar", "max_pressure": "90 bar"},
            "pipe_defaults": {
                "law": "fully-rough",
                "diameter": "600 mm",
                "roughness": "0.02 mm",
                "heat_transfer_coefficient": "2 W/m^2/K",
            },
            "nodes": [{"id": name, **keys} for name, keys in nodes.items()],
            **sections,
        }
    )


def as_case(written, overrides=None):
    return case_from_document(written, "test.toml", overrides, Path())


def network(nodes, overrides=None, **sections):
    return as_case(document(nodes, **sections), overrides)


def arc(start, end, **keys):
    return {"id": f"{start}-{end}", "from": start, "to": end, **keys}


def source(pressure="60 bar"):
    return {"pressure": pressure, "supply": "free"}


def units(size="medium", count=2, **keys):
    return [{"id": "U", "compressor": size, "driver": size, "count": count, **keys}]


def one_pipe(overrides=None, flow="80 kg/s", **sections):
    nodes = {"in": source(), "out": {"demand": flow}}
    return network(nodes, overrides, pipes=[arc("in", "out", length="50 km")], **sections)


def boosted(overrides=None, station=None, **sections):
    """A station that must lift 80 kg/s from 50 bar to about 66."""
    nodes = {"in": source("50 bar"), "mid": {}, "out": {"demand": "80 kg/s", "min_pressure": "60 bar"}}
    stations = [arc("in", "mid", **{"id": "S", "units": units(), **(station or {})})]
    return network(nodes, overrides, stations=stations, pipes=[arc("mid", "out", length="50 km")], **sections)


def column(result, table, name):
    return result.tables[table].set_index("id")[name]


def random_network(seed, *, station=True):
    """A tree with chords, of mixed elements that point either way, on hills, with dead ends."""
    rng = np.random.default_rng(seed)

    def pick(choices):
        return choices[rng.integers(len(choices))]

    count, heated = int(rng.integers(4, 9)), rng.random() < 0.5
    names = [f"n{k}" for k in range(count)]
    shares = rng.random(count) * (rng.random(count) < 0.6)
    shares[0], shares[-1] = 0, 0.5
    flows = shares / shares.sum() * rng.uniform(70, 150)
    nodes = {
        name: {"height": f"{rng.uniform(0, 300):.0f} m", **({"demand": f"{flow:.3f} kg/s"} if flow else {})}
        for name, flow in zip(names, flows, strict=True)
    }
    if not flows[1] and rng.random() < 0.5:
        nodes["n1"] |= {"supply": "15 kg/s", "temperature": "30 degC"}
    tree = [(names[rng.integers(k)], names[k]) for k in range(1, count)]
    chords = [tuple(rng.choice(names, 2, replace=False).tolist()) for _ in range(rng.integers(3))]
    sections = {name: [] for name in PASSIVE}
    for number, ends in enumerate(tree + chords):
        # Only pipes close loops, or the flow round them would be anything.
        section = pick(PASSIVE + ("pipes",) * 4) if number < len(tree) else "pipes"
        keys = {
            "pipes": {
                "length": f"{rng.uniform(5, 40):.1f} km",
                "diameter": f"{pick([700, 800, 900])} mm",
                "law": pick(PIPE_LAWS),
                "segments": pick([1, 1, 2]),
            },
            "resistors": pick([{"pressure_loss": "0.4 bar"}, {"drag_factor": 20, "diameter": "700 mm"}]),
            "coolers": COOLER,
        }.get(section, {})
        sections[section].append(arc(*ends[:: pick([1, -1])], **{**keys, "id": f"a{number}"}))
    if station:
        nodes["entry"] = source("48 bar")
        nodes[names[-1]]["min_pressure"] = f"{rng.uniform(54, 60):.1f} bar"
        sections["stations"] = [
            arc("entry", "n0", id="S", units=units(count=2, recycle=bool(rng.random() < 0.3)))
        ]
    else:
        nodes["n0"] |= source("70 bar")
    written = document(nodes, **sections)
    written["gas"]["compressibility"] = pick([0.88, "aga", "papay", "dak"])
    written["squared_pressures"] = bool(rng.random() < 0.5)
    if heated:
        written["heat"] = SOIL | pick([{}, {"joule_thomson": "0.4 K/bar"}])
    return written
