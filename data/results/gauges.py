"""Pressures of a network's results, as gauges at their own heights would read them."""

from collections.abc import Mapping
from typing import Any

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Pipe
from linepack.data.kinds.network.gauges import gauge_height


def height_of(case: NetworkCase, row: Mapping[str, Any], name: str) -> float:
    """Return the height at which the pressure of this name, in a row of any result table, is read [m]."""
    place = row.get("id") or row.get("path", "").rpartition(".")[0]
    name = f"{name} {row.get('limit')}"  # a table of limits names the pressure in this column
    of_arc = "position_m" in row or any(side in name for side in ("inlet", "outlet", "suction", "discharge"))
    if "id" not in row or "quantity" in row:  # marginals and violations go by paths, such as nodes.town
        section, _, place = place.rpartition(".set.")[2].partition(".")
        of_arc = section != "nodes"
    if not of_arc:
        return node.elevation if (node := case.node_by_id.get(place)) else 0.0
    if (arc := case.arc_by_id.get(place) or case.arc_by_id.get(place.partition(".")[0])) is None:
        return 0.0
    along = row.get("position_m", 0.0) / arc.length if isinstance(arc, Pipe) else 0.0
    return gauge_height(case, arc, name) + along * case.rise(arc)
