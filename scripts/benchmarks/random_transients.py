"""Seeded transients in which demands fall to zero, flows reverse, valves shut and units trip.

A run passes if it conserves mass and either finishes, or names a limit that also ends it at a finer step.
"""

import argparse
import re
import time
import tomllib
from collections import Counter
from pathlib import Path
from random import Random
from typing import Any

from linepack.data import Case, Result, bundled_cases, load_case
from linepack.data.readers.loading import case_from_document
from linepack.solvers import simulate

Document = dict[str, Any]

_STEPS, _FINER = 12, 4
_LAWS = "colebrook-white", "colebrook-white", "fully-rough", "weymouth", "panhandle-a"
_ENDINGS = {
    "surge": "surge",
    "stonewall": "stonewall",
    "overloaded": "more power than its driver has",
    "emptied": "pressure collapses",
    "cut off": "cut the",
    "set points at odds": "at odds",
}


def _bundled(name: str) -> Document:
    return tomllib.loads(bundled_cases()[name].read_text(encoding="utf-8"))


def _grid(draw: Random) -> Document:
    """Draw a station that feeds a small mesh with valves, perhaps with a second supply or a regulator."""
    base, names = _bundled("day-ahead"), [f"n{number}" for number in range(draw.randint(3, 6))]
    nodes: list[Document] = [{"id": "entry", "pressure": "55 bar", "supply": "free"}, {"id": "suction"}]
    shares = [draw.uniform(0.2, 1) for _ in names[1:]]
    nodes += [{"id": "n0"}] + [
        {"id": name, "demand": f"{120 * share / sum(shares):.2f} kg/s"}
        for name, share in zip(names[1:], shares, strict=True)
    ]
    links = [(draw.choice(names[:place]), name) for place, name in enumerate(names) if place]
    links += [(one, other) for one, other in (draw.sample(names, 2) for _ in range(draw.randint(0, 2)))]
    document: Document = {"pipes": [], "valves": [], "controls": {"arcs": {}}}

    def lay(start: str, end: str, longest: float = 60, widths: tuple[int, ...] = (700, 800, 900)) -> None:
        size = {"length": f"{draw.uniform(3, longest):.1f} km", "diameter": f"{draw.choice(widths)} mm"}
        document["pipes"].append({"id": f"p{len(document['pipes'])}", "from": start, "to": end, **size})

    lay("entry", "suction", 30)
    for number, (start, end) in enumerate(links):
        if number == 0 or draw.random() < 0.4:
            nodes.append({"id": f"m{number}"})
            valve, pipe = draw.sample([(start, f"m{number}"), (f"m{number}", end)], 2)
            document["valves"].append({"id": f"v{number}", "from": valve[0], "to": valve[1]})
            start, end = pipe
        lay(start, end)
    if draw.random() < 0.5:
        nodes.append({"id": "store", "pressure": f"{draw.uniform(58, 62):.1f} bar", "supply": "free"})
        lay("store", draw.choice(names), widths=(300, 400))
    if draw.random() < 0.4:
        nodes += [{"id": "gate"}, {"id": "town", "demand": "8 kg/s"}]
        document["control_valves"] = [{"id": "regulator", "from": draw.choice(names), "to": "gate"}]
        document["controls"]["arcs"]["regulator"] = {"outlet_pressure": "30 bar"}
        lay("gate", "town", 15, (400,))
    if draw.random() < 0.3:
        for node in nodes:
            node["height"] = f"{draw.uniform(0, 300) * (node['id'] in names[1:]):.0f} m"
        for valve in [*document["valves"], *document.get("control_valves", ())]:
            ends = [node for node in nodes if node["id"] in (valve["from"], valve["to"])]
            for node in ends:
                node["height"] = "0 m"
    mapless = {"map": "constant-efficiency", "efficiency": 0.8, "max_volume_flow": "5 m^3/s"}
    compressor, control = draw.choice(
        [
            (base["compressors"]["medium"], {"speeds": {"T": "7500 rpm"}}),
            (base["compressors"]["medium"], {"outlet_pressure": "66 bar"}),
            (mapless, {"outlet_pressure": "66 bar"}),
            (mapless, {"ratio": 1.25}),
        ]
    )
    document["controls"]["arcs"]["A"] = control
    units = [{"id": "T", "compressor": "medium", "driver": draw.choice(["turbine", "motor"]), "count": 2}]
    station = {"id": "A", "from": "suction", "to": "n0", "units": units, "bypass": draw.random() < 0.7}
    return document | {
        **{key: base[key] for key in ("format", "kind", "gas", "heat", "drivers", "pipe_defaults")},
        "compressors": {"medium": compressor},
        "node_defaults": {"min_pressure": "20 bar", "max_pressure": "80 bar"},
        "nodes": nodes,
        "stations": [station],
    }


def _events(document: Document, draw: Random) -> dict[str, tuple[str, str]]:
    """Draw events, and return each path's value before and during its event."""
    demands = [node for node in document["nodes"] if "demand" in node]
    supplies = [node for node in document["nodes"] if "pressure" in node]
    controls = document["controls"]["arcs"]
    kinds: list[dict[str, tuple[str, str]]] = []
    for chosen in ([draw.choice(demands)], draw.sample(demands, draw.randint(1, len(demands)))):
        kinds.append({f"nodes.{node['id']}.demand": (node["demand"], "0 kg/s") for node in chosen})
    supply = draw.choice(supplies)
    lower = f"{float(supply['pressure'].split()[0]) * draw.uniform(0.75, 0.95):.1f} bar"
    kinds.append({f"nodes.{supply['id']}.pressure": (supply["pressure"], lower)})
    for valve in draw.sample(valves := document.get("valves", []), min(len(valves), 1)):
        kinds.append({f"controls.arcs.{valve['id']}.state": ("open", "closed")})
    station = draw.choice(document["stations"])["id"]
    speeds = controls[station].get("speeds")
    if speeds:
        group, speed = draw.choice(sorted(speeds.items()))
        counted = any(
            unit["id"] == group and "count" in unit
            for one in document["stations"]
            if one["id"] == station
            for unit in one["units"]
        )
        unit = group + "1" * (counted and draw.random() < 0.6)
        kinds.append({f"controls.arcs.{station}.speeds.{unit}": (speed, "off")})
    else:
        kinds.append({f"controls.arcs.{station}.state": ("running", "closed")})
    return {path: pair for kind in draw.sample(kinds, draw.randint(1, 3)) for path, pair in kind.items()}


def random_transient(seed: int) -> Case:
    draw = Random(seed)
    document = _grid(draw) if draw.random() < 0.7 else _bundled(draw.choice(["day-ahead", "looped-network"]))
    document["pipe_defaults"]["law"] = draw.choice(_LAWS)
    if draw.random() < 0.35:
        document["heat"] = {"model": "soil", "gas_temperature": "25 degC", "soil_temperature": "8 degC"}
        document["heat"]["joule_thomson"] = draw.choice(["0 K/bar", "0.45 K/bar"])
        document["pipe_defaults"]["heat_transfer_coefficient"] = "2 W/m^2/K"
    step, tables = draw.choice([1, 5, 15, 30, 60, 120]), []
    for path, (before, during) in _events(document, draw).items():
        begin = draw.randint(1, _STEPS // 2)
        rows = [[0, before], [begin * step, during], [(begin + draw.randint(1, _STEPS)) * step, before]]
        tables.append({"columns": ["time [min]", path], "rows": rows})
    document["time"] = {
        "duration": f"{_STEPS * step} min",
        "step": f"{step} min",
        "cell_length": draw.choice(["15 km", "40 km"]),
        "series": tables,
    }
    return case_from_document(document | {"name": f"random-{seed}"}, f"random-{seed}", None, Path())


def ending(result: Result) -> str:
    if result.objective is not None:
        return "finished"
    stop = re.split(r" The tables hold| At \d", result.message)[0]
    return next((name for name, words in _ENDINGS.items() if words in stop), "unexplained")


def fault_of(case: Any, result: Result) -> str:
    """Return why a run fails the trial, or empty text if it passes."""
    if (how := ending(result)) == "unexplained":
        return result.message
    totals, summary = result.tables["totals"], result.tables["summary"]
    if len(totals) and abs(summary["imbalance_kg"].item()) > 1e-8 * totals["line_pack_kg"].max():
        return f"{summary['imbalance_kg'].item():g} kg are unaccounted for"
    if how != "finished":
        finer = simulate(load_case(case, {"time.step": f"{case.time.step / _FINER} s"}))
        if ending(finer) in ("finished", "unexplained"):
            return f"{result.message}\n  At a finer step: {ending(finer)}. {finer.message}"
    return ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=200)
    arguments, endings, began = parser.parse_args(), Counter[str](), time.process_time()
    for seed in range(arguments.first, arguments.first + arguments.count):
        result = simulate(case := random_transient(seed))
        if fault := fault_of(case, result):
            print(f"seed {seed}: {fault}", flush=True)
        endings["FAILED" if fault else ending(result)] += 1
    print(*(f"{name}: {count}" for name, count in endings.most_common()), sep=", ")
    print(f"{time.process_time() - began:.0f} CPU-seconds")
    return int("FAILED" in endings)


if __name__ == "__main__":
    raise SystemExit(main())
