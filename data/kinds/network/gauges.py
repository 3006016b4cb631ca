"""Gauge pressures count from the air at the height where they are read."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

from linepack.data.kinds.network.arcs.base import Arc
from linepack.data.quantities import Quantity
from linepack.data.schema.case import Section

if TYPE_CHECKING:
    from linepack.data.kinds.network.case import NetworkCase

SectionT = TypeVar("SectionT", bound=Section)


def gauge_height(case: NetworkCase, arc: Arc, name: str) -> float:
    """Return the height at which the arc's pressure of this name is read [m]."""
    return case.node_by_id[arc.end if "outlet" in name or "discharge" in name else arc.start].elevation


def at_target(case: NetworkCase, keys: tuple[str, ...], pressure: Quantity) -> Quantity:
    """Return a pressure that a series gives to this path of the case, counted at its node."""
    section, name, key = keys[-3:]
    if section == "nodes":
        return pressure.at_height(case.node_by_id[name].elevation)
    if (control := case.controls.arcs.get(name)) and control.node:
        return pressure.at_height(case.node_by_id[control.node].elevation)
    return pressure.at_height(gauge_height(case, case.arc_by_id[name], key))


def with_local_gauges(case: NetworkCase) -> dict[str, Any]:
    """Return the case's lists of arcs and its controls, with each gauge pressure counted at its node.

    A node does the same for its own pressures, and so does the start of a case in time.
    """

    def on_arc(section: SectionT, arc: Arc) -> SectionT:
        held = getattr(section, "node", None)  # a control may hold the pressure of a distant node
        return _counted(
            section,
            {
                name: case.node_by_id[held].elevation if held else gauge_height(case, arc, name)
                for name in type(section).model_fields
                if name.endswith("pressure")
            },
        )

    controls = {
        "nodes": {
            name: _counted(control, {"pressure": case.node_by_id[name].elevation})
            for name, control in case.controls.nodes.items()
        },
        "arcs": {name: on_arc(control, case.arc_by_id[name]) for name, control in case.controls.arcs.items()},
    }
    lists = {f"{arc.element}s" for arc in case.arcs}
    changed = {key: tuple(on_arc(arc, arc) for arc in getattr(case, key)) for key in lists}
    return changed | {"controls": case.controls.model_copy(update=controls)}


def _counted(section: SectionT, heights: dict[str, float]) -> SectionT:
    pressures = {name: one for name in heights if isinstance(one := getattr(section, name), Quantity)}
    counted = {name: pressure.at_height(heights[name]) for name, pressure in pressures.items()}
    return section.model_copy(update=counted) if counted else section
