"""Reading the matgas tables of arcs: pipes, compressors, resistors, regulators and valves."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping

from linepack.data.readers.gaslib.arcs import Entry
from linepack.data.readers.matgas.nodes import flow
from linepack.data.readers.matgas.tables import MatgasRow

_MOST_POWER, _MOST_FLOW = 1e10, 1e9  # files write numbers beyond these for no limit
_REVERSE_FLOW = "compressed", "none", "bypassed"  # by directionality


def read_arcs(tables: Mapping[str, list[MatgasRow]], standard_density: float) -> dict[str, list[Entry]]:
    """Return the case's lists of arcs. An id joins the table's name and the number, which tables share."""
    arcs: dict[str, list[Entry]] = defaultdict(list)
    for table, read in READERS.items():
        for row in tables[table]:
            section, own = read(row)
            ends = {"from": str(row.whole("fr_junction")), "to": str(row.whole("to_junction"))}
            entry = {"id": f"{table}_{row.id}", **ends, **_flow_limits(row), **own}
            if table == "resistor":
                entry["density"] = f"{standard_density!r} kg/m^3"
            if table.startswith("ne_"):
                entry["build_cost"] = row.number("construction_cost")
            if table == "regulator" and entry["bypass"] and entry["max_ratio"] < 1:
                # A bypass would let gas forward at a ratio of 1 too, so the way back is a valve of its own.
                back = {"id": f"{entry['id']}_back", **ends, **_flow_limits(row), "max_flow": flow(0)}
                arcs["valves"].append(back)
                entry |= {"bypass": False, "min_flow": flow(0)}
            arcs[section].append(entry)
    return dict(arcs)


def _is_one_way(row: MatgasRow) -> bool:
    if row.table.endswith("compressor"):
        two_way = row.choice("directionality", (0, 1, 2), 0) != 1
    else:
        two_way = bool(row.choice("is_bidirectional", (0, 1), 1))
    return not two_way or row.choice("flow_direction", (-1, 0, 1), 0) == 1


def _flow_limits(row: MatgasRow) -> Entry:
    low, high = row.number("flow_min", -math.inf), row.number("flow_max", math.inf)
    low = max(low, 0.0) if _is_one_way(row) else low
    high = min(high, 0.0) if row.choice("flow_direction", (-1, 0, 1), 0) == -1 else high
    if row.table in ("valve", "regulator", "ne_pipe", "ne_compressor"):  # even while open, or once built
        low, high = min(low, 0.0), max(high, 0.0)
    if low > high:
        row.fail("flow_min", "flow_min, flow_max and the direction leave no flow")
    return {
        key: flow(limit) for key, limit in (("min_flow", low), ("max_flow", high)) if abs(limit) < _MOST_FLOW
    }


def _pipe(row: MatgasRow) -> tuple[str, Entry]:
    if not row.number("length") or not row.number("friction_factor"):
        return "short_pipes", {}
    return "pipes", {
        "length": f"{row.positive('length') / 1e3:.15g} km",
        "diameter": f"{row.positive('diameter')!r} m",
        "friction_factor": row.positive("friction_factor"),
    }


def _compressor(row: MatgasRow) -> tuple[str, Entry]:
    if row.number("c_ratio_min") < 1:
        row.fail("c_ratio_min", "a ratio below 1 is not supported")
    reverse_flow = _REVERSE_FLOW[row.choice("directionality", (0, 1, 2), 0)]
    entry: Entry = {
        "min_ratio": row.number("c_ratio_min"),
        "max_ratio": row.positive("c_ratio_max"),
        "reverse_flow": "none" if _is_one_way(row) else reverse_flow,
    }
    if (power := row.number("power_max")) < _MOST_POWER:
        entry["max_power"] = f"{power / 1e6:.15g} MW"
    return "boosters", entry


def _regulator(row: MatgasRow) -> tuple[str, Entry]:
    """Read a regulator as a control valve, with a bypass if gas may run back at equal pressures."""
    least, greatest = row.number("reduction_factor_min"), row.number("reduction_factor_max")
    two_way = not _is_one_way(row) and row.number("flow_min") < 0
    return "control_valves", {"min_ratio": least, "max_ratio": greatest, "bypass": two_way}


def _resistor(row: MatgasRow) -> tuple[str, Entry]:
    return "resistors", {"drag_factor": row.number("drag"), "diameter": f"{row.positive('diameter')!r} m"}


READERS: dict[str, Callable[[MatgasRow], tuple[str, Entry]]] = {
    "pipe": _pipe,
    "ne_pipe": _pipe,
    "compressor": _compressor,
    "ne_compressor": _compressor,
    "short_pipe": lambda row: ("short_pipes", {}),
    "resistor": _resistor,
    "loss_resistor": lambda row: ("resistors", {"pressure_loss": f"{row.number('p_loss')!r} Pa"}),
    "regulator": _regulator,
    "valve": lambda row: ("valves", {}),
}
