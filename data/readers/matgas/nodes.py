"""Junctions, with the receipts, deliveries and transfers at them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from linepack.data.readers.gaslib.arcs import Entry
from linepack.data.readers.gaslib.nomination import ROUNDING, connected_parts
from linepack.data.readers.matgas.tables import MatgasRow

Ranges = dict[str, dict[str, list[tuple[float, float]]]]  # by junction and side

LEAST_PRESSURE = 1e3  # Pa; a case holds none lower
STAND_IN_PRESSURE = 1.37e6  # Pa; GasModels.jl puts it for a least pressure below zero


def pressure(pascals: float) -> str:
    return f"{max(pascals, LEAST_PRESSURE) / 1e5:.15g} bar"


def least_pressure(row: MatgasRow, column: str = "p_min") -> float:
    return STAND_IN_PRESSURE if (pascals := row.number(column)) < 0 else pascals


def flow(rate: float) -> str:
    return f"{rate + 0.0:.15g} kg/s"


def read_nodes(
    tables: Mapping[str, list[MatgasRow]], arcs: Mapping[str, list[Entry]], notes: list[str]
) -> tuple[list[Entry], list[Entry]]:
    """Return the nodes, and the short pipes that join each supply beside a demand from its own node."""
    nodes = {row.id: _junction(row) for row in tables["junction"]}
    ranges: Ranges = defaultdict(lambda: defaultdict(list))
    for table in ("receipt", "delivery", "transfer"):
        for row in tables[table]:
            for side, limits in _exchanges(row):
                ranges[str(row.whole("junction_id"))][side].append(limits)
    for part in connected_parts(nodes, arcs):
        _balance({name: ranges[name] for name in sorted(part & ranges.keys())}, notes)
    joints = []
    for name, sides in ranges.items():
        for side, parts in sides.items():
            node = nodes[name]
            if side == "supply" and "demand" in sides:
                own = {key: value for key, value in node.items() if key != "demand"}
                node = nodes[f"supply_{name}"] = own | {"id": f"supply_{name}"}
                joints.append({"id": f"supply_{name}", "from": f"supply_{name}", "to": name})
            low, high = (math.fsum(ends) for ends in zip(*parts, strict=True))
            most = {"max": flow(high)} if high < 1e15 else {}
            node[side] = flow(low) if low == high else {"min": flow(low), **most}
    return list(nodes.values()), joints


def _balance(ranges: Ranges, notes: list[str]) -> None:
    """Remove a rounding imbalance in the file's flows by adjusting the largest supply."""
    supplies, demands = (
        [math.fsum(part[end] for sides in ranges.values() for part in sides.get(side, ())) for end in (0, 1)]
        for side in ("supply", "demand")
    )
    surplus = max(supplies[0] - demands[1], 0) + min(supplies[1] - demands[0], 0)
    end = int(surplus < 0)
    if not 1e-10 * supplies[end] < abs(surplus) <= ROUNDING * supplies[end]:
        return
    (low, high), name = max(
        ((part, name) for name, sides in ranges.items() for part in sides.get("supply", ())),
        key=lambda pair: pair[0][end],
    )
    moved, parts = (low, high)[end] - surplus, ranges[name]["supply"]
    parts[parts.index((low, high))] = (moved, moved) if low == high else (min(low, moved), max(high, moved))
    notes.append(
        f"The receipts {'exceed' if surplus > 0 else 'fall short of'} the deliveries by {abs(surplus):.6g} "
        f"kg/s. This is taken as rounding, and the supply at junction {name} absorbs it."
    )


def _junction(row: MatgasRow) -> Entry:
    low, high = least_pressure(row), row.positive("p_max")
    if low > high:
        row.fail("p_min", f"{low:g} is above p_max, {high:g}")
    node: Entry = {"id": row.id, "min_pressure": pressure(low), "max_pressure": pressure(high)}
    if row.choice("junction_type", (0, 1)):
        node["pressure"] = pressure(row.positive("p_nominal"))
    # Files put a junction without a place at 0, 0.
    if "lon" in row.cells and (place := (row.number("lon"), row.number("lat"))) != (0, 0):
        node["x"], node["y"] = place
    return node


def _exchanges(row: MatgasRow) -> Iterator[tuple[str, tuple[float, float]]]:
    """Yield a row's ranges of supply and demand. A negative withdrawal is a supply, and the reverse."""
    word, own, other = (
        ("injection", "supply", "demand") if row.table == "receipt" else ("withdrawal", "demand", "supply")
    )
    low = high = row.number(f"{word}_nominal")
    if row.choice("is_dispatchable", (0, 1)):
        low, high = row.number(f"{word}_min"), row.number(f"{word}_max")
    if low > high or low == math.inf or high == -math.inf:
        row.fail(f"{word}_min", f"no flow lies from {low:g} to {high:g}")
    if high > 0 or low == 0:
        yield own, (max(low, 0.0), high)
    if low < 0:
        yield other, (max(-high, 0.0), -low)
