"""The connections of a .net file."""

from collections.abc import Callable, Mapping
from typing import Any

from linepack.data.errors import suggest
from linepack.data.readers.gaslib.xml import (
    FLOW,
    HEAT_TRANSFER,
    LENGTH,
    PRESSURE,
    PRESSURE_DROP,
    TEMPERATURE,
    VELOCITY,
    Element,
    by_id,
)

Entry = dict[str, Any]


_UNMODELLED = {
    "anyPressureArc": "linepack has no arc that leaves its two pressures free",
    "splitPipe": "linepack does not choose diameters in a GasLib network",
}


def read_arcs(network: Element, nodes: Mapping[str, Element], scenario: Element) -> dict[str, list[Entry]]:
    """Return the case's lists of arcs, with the scenario's amendments applied."""
    connections = network.child("connections")
    arcs: dict[str, list[Entry]] = {}
    connections.all(*_READERS)
    elements = by_id(connections.all())
    amendments = _amendments(scenario, elements)
    for name, element in elements.items():
        if element.tag in _UNMODELLED:
            element.fail(_UNMODELLED[element.tag])
        if element.tag not in _READERS:
            element.fail(f"this kind of connection is unknown; {suggest(element.tag, _READERS)}")
        ends = {end: element.attribute(end) for end in ("from", "to")}
        for end, node in ends.items():
            if node not in nodes:
                element.fail(f"{end}: there is no node '{node}'; {suggest(node, nodes)}")
        section, read = _READERS[element.tag]
        own = read(element, amendments.get(name))
        arcs.setdefault(section, []).append({"id": name, **ends, **own, **_flow_limits(element)})
    if (limit := network.optional("networkPipeSpeedLimit", VELOCITY)) is not None:
        for pipe in arcs.get("pipes", ()):
            own_limit = elements[pipe["id"]].optional("speedLimit", VELOCITY)
            pipe["max_velocity"] = (limit if own_limit is None else min(limit, own_limit)).text
    return arcs


def _amendments(scenario: Element, elements: Mapping[str, Element]) -> dict[str, Element]:
    found = by_id(scenario.all("pipe", "controlValve", "compressorStation"))
    for name, amendment in found.items():
        if name not in elements or elements[name].tag != amendment.tag:
            known = [other for other, element in elements.items() if element.tag == amendment.tag]
            amendment.fail(f"the network has no such {amendment.tag}; {suggest(name, known)}")
    return found


def _flow_limits(element: Element) -> Entry:
    limits = element.texts(FLOW, min_flow="flowMin", max_flow="flowMax")
    for side in ("Min", "Max"):
        if (actual := element.optional(f"operatingVolumeFlow{side}", FLOW)) is not None:
            limits[f"{side.lower()}_volume_flow"] = f"{actual * 1e3:.15g} m^3/h"
    return limits


def _pipe(element: Element, amendment: Element | None) -> Entry:
    element.skip("path", "lineOfSight")
    entry = {tag: element.figure(tag, LENGTH).text for tag in ("length", "diameter", "roughness")}
    if not element.figure("roughness", LENGTH):
        entry["law"] = "colebrook-white"  # a smooth pipe is never fully rough
    entry |= element.texts(VELOCITY, max_velocity="speedLimit")
    return entry | element.texts(HEAT_TRANSFER, heat_transfer_coefficient="heatTransferCoefficient")


def _loss(element: Element, side: str) -> Entry | None:
    """Return a fixed loss or a drag, or None if there is none."""
    fixed, drag = element.optional(f"pressureLoss{side}", PRESSURE_DROP), element.find(f"dragFactor{side}")
    element.find(f"diameter{side}")
    if drag and drag.number():
        if fixed:
            element.fail(f"it has both pressureLoss{side} and dragFactor{side}")
        return {"drag_factor": drag.number(), "diameter": element.figure(f"diameter{side}", LENGTH).text}
    return {"pressure_loss": fixed.text} if fixed else None


def _resistor(element: Element, amendment: Element | None) -> Entry:
    if not element.all("dragFactor", "pressureLoss"):
        element.fail("it needs a dragFactor or a pressureLoss")
    loss = _loss(element, "") or {"pressure_loss": "0 bar"}
    return loss | {"drag_density": "inlet", "choking": False} if "drag_factor" in loss else loss


def _valve(element: Element, amendment: Element | None) -> Entry:
    return element.texts(PRESSURE_DROP, max_pressure_difference="pressureDifferentialMax")


def _regulator(element: Element) -> Entry:
    entry: Entry = {"bypass": element.flag("internalBypassRequired", True)}
    if least := element.optional("pressureInMin", PRESSURE):  # zero is no limit
        entry["min_inlet_pressure"] = least.text
    return entry | element.texts(PRESSURE, max_outlet_pressure="pressureOutMax")


def _control_valve(element: Element, amendment: Element | None) -> Entry:
    entry, losses = _regulator(element), 0.0
    for side, field in (("In", "inlet_loss"), ("Out", "outlet_loss")):
        losses += element.optional(f"pressureLoss{side}", PRESSURE_DROP) or 0
        if "drag_factor" in (loss := _loss(element, side) or {}):
            entry[field] = loss
    # The drop between the nodes is what it regulates plus what its piping loses.
    least = element.optional("pressureDifferentialMin", PRESSURE_DROP) or 0
    entry["min_pressure_drop"] = f"{(least + losses) / 1e5:.15g} bar"
    if (greatest := element.optional("pressureDifferentialMax", PRESSURE_DROP)) is not None:
        entry["max_pressure_drop"] = f"{(greatest + losses) / 1e5:.15g} bar"
    targets = [one.optional("pressureSet", PRESSURE) for one in (amendment, element) if one]
    if (target := next((one for one in targets if one is not None), None)) is not None:
        greatest = min(target, element.optional("pressureOutMax", PRESSURE) or target)
        entry |= {
            "min_outlet_pressure": target.text,
            "max_outlet_pressure": greatest.text,
            "self_acting": True,
        }
    return entry


def _station(element: Element, amendment: Element | None) -> Entry:
    losses = {"inlet_loss": _loss(element, "In"), "outlet_loss": _loss(element, "Out")}
    air = amendment.texts(TEMPERATURE, ambient_temperature="ambientTemperature") if amendment else {}
    return _regulator(element) | {field: loss for field, loss in losses.items() if loss} | air


# For each of GasLib's connections, the case's list that takes it, and its reader.
_READERS: dict[str, tuple[str, Callable[[Element, Element | None], Entry]]] = {
    "pipe": ("pipes", _pipe),
    "shortPipe": ("short_pipes", lambda element, amendment: {}),
    "resistor": ("resistors", _resistor),
    "valve": ("valves", _valve),
    "controlValve": ("control_valves", _control_valve),
    "compressorStation": ("stations", _station),
}
SECTIONS = {tag: section for tag, (section, _) in _READERS.items()}
