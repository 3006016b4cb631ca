"""Small random cases of every kind."""

import tempfile
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from linepack.data import Case, bundled_cases, load_case
from linepack.models import build_model
from linepack.scripts.benchmarks.random_pipelines import random_line

from .base import Base, Dice
from .planting import plant

_UNIT_QUANTITIES = {"mass_flow": "kg/s", "fuel": "kg/s", "power": "W", "speed": ""}
_UNIT_FLOWS = {"small": 48, "medium": 75, "large": 115}  # kg/s, near the best efficiency
_LAWS = ("weymouth", "panhandle-a", "panhandle-b", "igt")


def station(dice: Dice) -> Base:
    bundled = _bundled("pataveh-mixed")
    count = dice.pick([2, 3, 3])
    drivers = {
        f"T{number}": bundled["drivers"]["turbine"] | {"rated_power": f"{dice.between(18, 28):.1f} MW"}
        for number in range(2)
    }
    units = [
        {"id": f"U{number}", "compressor": dice.pick("AB"), "driver": dice.pick(list(drivers))}
        | {"recycle": dice.chance(0.1)}
        for number in range(count)
    ]
    overrides = {
        "drivers": drivers,
        "units": units,
        "duty.flow": f"{dice.between(14, 28) * count:.2f} MMSCMD",
        "duty.discharge_pressure": f"{dice.between(6.5, 7.2):.3f} MPa",
        "duty.ambient_temperature": f"{dice.between(-10, 40):.1f} degC",
    }
    base = _with_units(load_case("pataveh-mixed", overrides), [f"unit[{unit['id']}]" for unit in units])
    base.quantities |= {"power": "W", "fuel": "kg/s"}
    base.exact = True
    return base


def network(dice: Dice) -> Base:
    """Draw a station and its line, which may have an offtake, a loop and a second station."""
    sizes = [dice.pick(list(_UNIT_FLOWS)) for _ in range(dice.pick([1, 2, 3, 3, 4]))]
    demand = dice.between(0.8, 1.15) * sum(_UNIT_FLOWS[size] for size in sizes[: max(len(sizes) - 1, 1)])
    document = _line(dice, sizes, demand)
    units = [f"station[S].stage[1].unit[U{number}]" for number in range(len(sizes))]
    if dice.chance(0.3):
        document["nodes"].append({"id": "town", "demand": f"{dice.between(0.03, 0.1) * demand:.1f} kg/s"})
        document["pipes"].append(_pipe("spur", "mid", "town", dice.between(10, 40)))
        if dice.chance(0.5):
            document["pipes"].append(_pipe("loop", "town", "out", 60) | {"diameter": "300 mm"})
    elif len(sizes) <= 2 and dice.chance(0.6):
        document["nodes"] += [{"id": "far"}, {"id": "raised"}]
        document["pipes"][0]["from"] = "raised"
        document["pipes"].append(_pipe("upper", "mid", "far", dice.between(60, 120)))
        document["stations"].append(_station("T", "far", "raised", sizes[:1]))
        units.append("station[T].stage[1].unit[U0]")
    document["objective"] = dice.pick(["fuel", "power"])
    base = _with_units(_loaded(document), units)
    base.quantities |= {"node[mid].pressure": "Pa", "node[out].pressure": "Pa", "power": "W"}
    base.blocks += ["pipe[main]", "node[mid]"]
    return base


def grid(dice: Dice) -> Base:
    """Draw a loop of pipes with a valve and a dead branch, in which a free demand is maximised."""
    document = _line(dice, [], dice.between(20, 45))
    document["gas"]["compressibility"] = dice.pick([0.9, 0.9, 0.9, "aga"])
    document |= {"objective": "throughput", "stations": [], "squared_pressures": dice.chance(0.7)}
    document["pipe_defaults"] = {"diameter": "500 mm", "friction_factor": 0.01}
    document["nodes"][0]["pressure"], document["nodes"][2]["min_pressure"] = "60 bar", "45 bar"
    document["nodes"] += [
        {"id": "town", "demand": {"max": "400 kg/s"} if dice.chance(0.7) else "free"},
        {"id": "gate"},
        {"id": "store"},
    ]
    ends = [("gate", "mid"), ("mid", "out"), ("out", "town"), ("in", "town"), ("store", "out")]
    document["pipes"] = [
        _pipe(f"P{number}", start, end, dice.between(20, 90))
        for number, (start, end) in enumerate(pair[:: dice.pick([1, 1, -1])] for pair in ends)
    ]
    document[dice.pick(["valves", "control_valves", "short_pipes"])] = [
        {"id": "V", "from": "in", "to": "gate"}
    ]
    return _with_units(_loaded(document), [])


def pistons(dice: Dice) -> Base:
    """Draw two stations in series, each with identical reciprocating units."""
    document = _line(dice, [], dice.between(25, 45))
    piston = {"map": "piston", "swept_volume": "0.07 m^3", "min_speed": "500 rpm", "max_speed": "1000 rpm"}
    document["compressors"] = {"piston": piston | {"efficiency": 0.84}}
    document["drivers"] = {
        "piston": {"model": "constant-efficiency", "efficiency": 0.37, "rated_power": "2.6 MW"}
    }
    document["nodes"] += [{"id": "far"}, {"id": "raised"}]
    document["pipes"] = [
        _pipe("upper", "mid", "far", 80),
        _pipe("main", "raised", "out", dice.between(40, 90)),
    ]
    document["stations"] = [
        _station(*ends, ["piston"] * 2) for ends in (("S", "in", "mid"), ("T", "far", "raised"))
    ]
    return _with_units(_loaded(document), [f"station[{name}].stage[1].unit[U0]" for name in "ST"])


def line(dice: Dice) -> Base:
    """Draw three or four stations in series, which decomposition proves."""
    case = load_case(random_line(dice.pick(range(10**6)), dice.pick([3, 4])))
    stations = dict(case)["stations"]
    units = [f"station[{one.id}].stage[1].unit[{unit.id}]" for one in stations for unit in one.machines]
    base = _with_units(case, units)
    base.quantities |= {f"node[{side}{k}].pressure": "Pa" for side in ("out", "end") for k in (1, 2, 3)}
    base.quantities |= {"power": "W", "fuel": "kg/s"}
    base.blocks += ["pipe[P2]", "node[end1]"]
    return base


def transient(dice: Dice) -> Base:
    """Draw a two-hour schedule of one unit and one pipe."""
    demand = dice.between(65, 80)
    document = _line(dice, ["medium"], demand)
    rows = [[0, demand], [1, demand * dice.between(0.95, 1.08)]]
    document["time"] = {
        "duration": "2 h",
        "step": "1 h",
        "cell_length": "100 km",
        "series": [{"columns": ["time [h]", "nodes.out.demand [kg/s]"], "rows": rows}],
    }
    base = _with_units(_loaded(document), [f"at[{t}].station[S].stage[1].unit[U0]" for t in (3600, 7200)])
    base.quantities |= {"at[3600].node[out].pressure": "Pa", "at[7200].node[mid].pressure": "Pa"}
    return base


def train(dice: Dice) -> Base:
    stages = [
        {
            "id": f"K{number}",
            "efficiency": dice.between(0.65, 0.88),
            "max_ratio": dice.between(2.5, 5),
            "max_discharge_temperature": f"{dice.between(460, 560):.0f} K",
            "cooler_temperature": f"{dice.between(300, 325):.0f} K",
            "cooler_pressure_drop": f"{dice.between(0, 0.3):.2f} bar",
            "fixed_price": f"{dice.between(0, 6e4):.0f} USD/yr",
        }
        for number in range(dice.pick([2, 3]))
    ]
    overrides = {
        "stages": stages,
        "objective": dice.pick(["cost", "power"]),
        "duty.discharge_pressure": f"{dice.between(3, 12):.2f} bar",
        "duty.suction_temperature": "295 K",
    }
    base = _with_candidates(load_case("intercooled-train", overrides), [f"stage[{s['id']}]" for s in stages])
    base.quantities |= {"stage[K0].discharge_pressure": "Pa", "stage[K1].discharge_temperature": ""}
    return base


def design(dice: Dice) -> Base:
    """Draw a pipeline design of two segments, in series or forked."""
    forked, flow = dice.chance(0.3), dice.between(4, 12)
    deliveries = [
        {"id": end, "distance": f"{dice.between(60, 180):.0f} km", "flow": f"{flow:.2f} MMSCMD"}
        | {dice.pick(["pressure", "min_pressure"]): f"{dice.between(35, 60):.1f} bar"}
        for end in (["n1", "n2"] if forked else ["n2"])
    ]
    stations = [
        {
            "id": node,
            "efficiency": dice.between(0.7, 0.9),
            "min_ratio": dice.pick([1.0, 1.1]),
            "max_ratio": dice.between(1.3, 2),
            "fuel_share": dice.pick([0, 0.01]),
            "operating_price": f"{dice.between(40, 200):.0f} EUR/kW/yr",
            "fixed_price": f"{dice.between(0, 1e5):.0f} EUR/yr",
        }
        for node in ("n0", "n1")
    ]
    pipe: dict[str, Any] = {"law": dice.pick(_LAWS), "price": f"{dice.between(10, 40):.1f} EUR/km/mm/yr"}
    pipe |= {"min_length": "5 km", "max_length": "250 km", "min_diameter": "200 mm", "max_diameter": "1.2 m"}
    if dice.chance(0.25):
        pipe["catalogue"] = ["400 mm", "600 mm", "900 mm"]
    document = {
        "kind": "pipeline-design",
        "gas": {"gravity": 0.62, "compressibility": 0.9},
        "source": {"node": "n0", "pressure": f"{dice.between(35, 65):.1f} bar", "temperature": "15 degC"},
        "limits": {"min_pressure": "20 bar", "max_pressure": "80 bar"},
        "deliveries": deliveries,
        "stations": stations,
        "segment_defaults": pipe,
        "segments": [
            {"id": "s1", "from": "n0", "to": "n1"},
            {"id": "s2", "from": "n0" if forked else "n1", "to": "n2"},
        ],
    }
    base = _with_candidates(_loaded(document), ["station[n0]", "station[n1]"])
    base.quantities |= {
        f"segment[{name}].{part}": "m" for name in ("s1", "s2") for part in ("diameter", "length")
    }
    base.quantities |= {"station[n0].discharge_pressure": "Pa"}
    base.blocks += ["segment[s1]", "node[n1]"]
    return base


def in_real_gas(draw: Callable[[Dice], Base], dice: Dice) -> Base:
    """Draw a case and give it a composition, so that its gas is fitted to GERG-2008."""
    base, ethane = draw(dice), dice.between(0.02, 0.08)
    gas = {"composition": {"methane": 0.98 - ethane, "ethane": ethane, "N2": 0.02}}
    base.case = load_case(base.case, {"gas": gas})
    base.build = partial(build_model, base.case)
    return base


def planted(draw: Callable[[Dice], Base], dice: Dice, methods: tuple[str, ...] = ()) -> Base:
    """Draw cases until one has a feasible point, and return it with its known points."""
    for _ in range(20):
        if plant(base := draw(dice), dice, methods):
            return base
    raise RuntimeError(f"no feasible point was found for any of 20 cases drawn by {draw}")


def _with_units(case: Case, units: list[str]) -> Base:
    return Base(
        build=partial(build_model, case),
        case=case,
        quantities={f"{unit}.{name}": si for unit in units for name, si in _UNIT_QUANTITIES.items()},
        switches=[f"{unit}.on" for unit in units],
        blocks=list(units),
        shares=[f"{unit}.fuel" for unit in units],
        derived=[f"{unit}.{name}" for unit in units for name in _UNIT_QUANTITIES],
    )


def _with_candidates(case: Case, machines: list[str]) -> Base:
    powers = [f"{machine}.power" for machine in machines]
    return Base(
        build=partial(build_model, case),
        case=case,
        quantities=dict.fromkeys([*powers, "power"], "W") | {f"{machine}.ratio": "" for machine in machines},
        switches=[f"{machine}.built" for machine in machines],
        blocks=list(machines),
        shares=powers,
        derived=powers,
    )


def _line(dice: Dice, sizes: list[str], demand: float) -> dict[str, Any]:
    bundled = _bundled("looped-network")
    return {
        "kind": "network",
        "gas": {"gravity": 0.6, "compressibility": dice.pick([0.9, 0.9, "aga", "papay"])},
        "heat": {"gas_temperature": "15 degC"},
        "compressors": bundled["compressors"],
        "drivers": bundled["drivers"],
        "node_defaults": {"min_pressure": "40 bar", "max_pressure": "80 bar"},
        "pipe_defaults": {
            "law": dice.pick(["fully-rough", *_LAWS]),
            "diameter": f"{600 * (demand / 75) ** 0.4:.0f} mm",
            "roughness": "0.02 mm",
        },
        "nodes": [
            {"id": "in", "pressure": "50 bar", "supply": "free"},
            {"id": "mid"},
            {"id": "out", "demand": f"{demand} kg/s", "min_pressure": f"{dice.between(54, 61):.1f} bar"},
        ],
        "pipes": [_pipe("main", "mid", "out", dice.between(30, 60))],
        "stations": [_station("S", "in", "mid", sizes)],
    }


def _station(name: str, start: str, end: str, sizes: list[str]) -> dict[str, Any]:
    units = [{"id": f"U{number}", "compressor": size, "driver": size} for number, size in enumerate(sizes)]
    return {"id": name, "from": start, "to": end, "units": units}


def _pipe(name: str, start: str, end: str, kilometres: float) -> dict[str, str]:
    return {"id": name, "from": start, "to": end, "length": f"{kilometres:.1f} km"}


def _bundled(name: str) -> dict[str, Any]:
    return tomllib.loads(bundled_cases()[name].read_text(encoding="utf-8"))


def _loaded(document: dict[str, Any]) -> Case:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "drawn.toml")
        file.write_text(tomli_w.dumps({"format": 1, **document}), encoding="utf-8")
        return load_case(file)
