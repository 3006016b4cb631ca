"""The nodes of a .net file, under a nomination."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from linepack.data.readers.gaslib.arcs import Entry
from linepack.data.readers.gaslib.nomination import Nomination
from linepack.data.readers.gaslib.xml import LENGTH, PRESSURE, Element, Measured, by_id

_VACUUM = 1e3  # Pa; the least pressure that a case may name


def read_nodes(nodes: Mapping[str, Element], pipes: list[Element], nomination: Nomination) -> list[Entry]:
    ratings: dict[str, list[Measured]] = defaultdict(list)
    amendments = by_id(nomination.scenario.all("pipe"))
    for pipe in pipes:  # pressure is monotone along a pipe, so its limit need only hold at the ends
        limits = [pipe.optional("pressureMax", PRESSURE)]
        if amendment := amendments.get(pipe.id):
            limits += [
                amendment.optional(f"{kind}PressureMax", PRESSURE) for kind in ("physical", "contract")
            ]
        for end in ("from", "to"):
            ratings[pipe.attribute(end)] += [limit for limit in limits if limit is not None]
    axes = _axes(list(nodes.values()))
    return [_node(node, ratings[name], axes, nomination) for name, node in nodes.items()]


def _axes(nodes: list[Element]) -> dict[str, str]:
    """Return the first pair of coordinate attributes that tells the nodes apart."""
    for x, y in (("x", "y"), ("geoWGS84Long", "geoWGS84Lat")):
        places = {(node.get(x), node.get(y)) for node in nodes}
        if len(places) > 1 and all(all(place) for place in places):
            return {"x": x, "y": y}
    return {}


def _node(node: Element, ratings: list[Measured], axes: Mapping[str, str], nomination: Nomination) -> Entry:
    lower, upper = nomination.pressures.get(node.id, ([], []))
    own = [node.figure("pressureMin", PRESSURE)], [node.figure("pressureMax", PRESSURE)]
    replaced = nomination.replaced_pressures.get(node.id, own)
    low = max([*(replaced[0] or own[0]), *lower])
    high = min([*(replaced[1] or own[1]), *ratings, *upper])
    if low > high:
        node.fail(
            f"with the limits of its pipes and of {nomination.scenario.path.name}, "
            f"its pressure must be at least {low.text} and at most {high.text}"
        )
    entry: Entry = {
        "id": node.id,
        "min_pressure": low.text if low >= _VACUUM else f"{_VACUUM / 1e5} bar",
        "max_pressure": high.text,
    }
    least, most = nomination.inflows.get(node.id, (0.0, 0.0))
    if most > 0 or (node.tag == "source" and least >= 0):
        entry["supply"] = _exchange(least, most)
        if node.tag == "source":
            entry["temperature"] = nomination.gases[node.id]["gasTemperature"].text
    elif node.id in nomination.inflows:
        entry["demand"] = _exchange(-most, -least)
    return (
        entry | node.texts(LENGTH, height="height") | {axis: node.number(name) for axis, name in axes.items()}
    )


def _exchange(low: float, high: float) -> Any:
    texts = {"min": f"{low + 0.0:.15g} kNm3/h", "max": f"{high + 0.0:.15g} kNm3/h"}
    return texts["min"] if low == high else texts
