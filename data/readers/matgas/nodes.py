"""Junctions, with the receipts, deliveries and transfers at them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from linepack.data.readers.gaslib.arcs import Entry
from linepack.data.readers.gaslib.nomination import ROUNDING, connected_parts
from linepack.data.readers.matgas.tables import MatgasRow
from linepack.data.readers.matgas.trade import with_terms

LEAST_PRESSURE = 1e3  # Pa; a case holds none lower
STAND_IN_PRESSURE = 1.37e6  # Pa; GasModels.jl puts it for a least pressure below zero


class Offer(NamedTuple):
    """What one row gives or takes [kg/s]."""

    low: float
    high: float
    id: str
    terms: Entry | None  # its price and priority; None unless it is dispatchable

    @property
    def limits(self) -> tuple[float, float]:
        return self.low, self.high


Ranges = dict[str, dict[str, list[Offer]]]  # by junction and side


def pressure(pascals: float) -> str:
    return f"{max(pascals, LEAST_PRESSURE) / 1e5:.15g} bar"


def least_pressure(row: MatgasRow, column: str = "p_min") -> float:
    return STAND_IN_PRESSURE if (pascals := row.number(column)) < 0 else pascals


def flow(rate: float) -> str:
    return f"{rate + 0.0:.15g} kg/s"


def read_nodes(
    tables: Mapping[str, list[MatgasRow]], arcs: Mapping[str, list[Entry]], weight: float, notes: list[str]
) -> dict[str, list[Entry]]:
    """Return the nodes, their markets, and the short pipes that join each supply beside a demand.

    `weight` scales the prices.
    """
    nodes = {row.id: _junction(row) for row in tables["junction"]}
    ranges: Ranges = defaultdict(lambda: defaultdict(list))
    for row, terms in with_terms(tables, weight):
        for side, limits in _exchanges(row):
            ranges[str(row.whole("junction_id"))][side].append(Offer(*limits, f"{row.table}_{row.id}", terms))
    stored = {str(row.whole("junction_id")) for row in tables["storage"]}
    for part in connected_parts(nodes, arcs):
        if part.isdisjoint(stored):
            _balance({name: ranges[name] for name in sorted(part & ranges.keys())}, notes)
    lists: dict[str, list[Entry]] = defaultdict(list)
    for name, sides in ranges.items():
        own = {side: kept for side, offers in sides.items() if (kept := _unlisted(lists, name, side, offers))}
        for side, offers in own.items():
            node = nodes[name]
            if side == "supply" and "demand" in own:
                alike = {key: value for key, value in node.items() if key not in ("demand", "price")}
                node = nodes[f"supply_{name}"] = alike | {"id": f"supply_{name}"}
                lists["short_pipes"].append({"id": f"supply_{name}", "from": f"supply_{name}", "to": name})
            node[side] = _range(math.fsum(one.low for one in offers), math.fsum(one.high for one in offers))
            node |= offers[0].terms or {}
    return {"nodes": list(nodes.values()), **lists}


def _unlisted(lists: Mapping[str, list[Entry]], junction: str, side: str, offers: list[Offer]) -> list[Offer]:
    """List the dispatchable offers, unless one supply or demand can stand for all. Return the others."""
    terms = offers[0].terms
    if all(one.terms == terms for one in offers) and "priority" not in (terms or ()):
        return offers
    for low, high, name, terms in offers:
        if terms is not None:
            own = {key: value for key, value in terms.items() if side == "demand" or key != "priority"}
            entry = {"id": name, "node": junction, side: _range(low, high), **own}
            lists["receipts" if side == "supply" else "deliveries"].append(entry)
    return [one for one in offers if one.terms is None]


def _range(low: float, high: float) -> str | dict[str, str]:
    most = {"max": flow(high)} if high < 1e15 else {}
    return flow(low) if low == high else {"min": flow(low), **most}


def _balance(ranges: Ranges, notes: list[str]) -> None:
    """Remove a rounding imbalance in the file's flows by adjusting the largest supply."""
    supplies, demands = (
        [
            math.fsum(one.limits[end] for sides in ranges.values() for one in sides.get(side, ()))
            for end in (0, 1)
        ]
        for side in ("supply", "demand")
    )
    surplus = max(supplies[0] - demands[1], 0) + min(supplies[1] - demands[0], 0)
    end = int(surplus < 0)
    if not 1e-10 * supplies[end] < abs(surplus) <= ROUNDING * supplies[end]:
        return
    offer, name = max(
        ((one, name) for name, sides in ranges.items() for one in sides.get("supply", ())),
        key=lambda pair: pair[0].limits[end],
    )
    moved, offers, (low, high) = offer.limits[end] - surplus, ranges[name]["supply"], offer.limits
    low, high = (moved, moved) if low == high else (min(low, moved), max(high, moved))
    offers[offers.index(offer)] = offer._replace(low=low, high=high)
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
