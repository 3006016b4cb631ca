"""The connections of a .net file."""

from collections.abc import Callable, Mapping
from typing import Any

from linepack.data.errors import suggest
from linepack.data.gaslib.xml import FLOW, HEAT_TRANSFER, LENGTH, PRESSURE, PRESSURE_DROP, Element, by_id

Entry = dict[str, Any]


def read_arcs(connections: Element, nodes: Mapping[str, Element], notes: list[str]) -> dict[str, list[Entry]]:
    """The entries of each of the case's lists of arcs."""
    arcs: dict[str, list[Entry]] = {}
    connections.all(*_READERS)
    for name, element in by_id(connections.all()).items():
        if element.tag not in _READERS:
            element.fail(f"this kind of connection is unknown; {suggest(element.tag, _READERS)}")
        ends = {end: element.attribute(end) for end in ("from", "to")}
        for end, node in ends.items():
            if node not in nodes:
                element.fail(f"{end}: there is no node '{node}'; {suggest(node, nodes)}")
        limits = element.texts(FLOW, min_flow="flowMin", max_flow="flowMax")
        entry = {"id": name, **ends, **_READERS[element.tag](element, notes), **limits}
        arcs.setdefault(SECTIONS[element.tag], []).append(entry)
    return arcs


def _pipe(element: Element, notes: list[str]) -> Entry:
    element.skip("path", "lineOfSight")
    entry = {tag: element.figure(tag, LENGTH).text for tag in ("length", "diameter", "roughness")}
    if not element.figure("roughness", LENGTH):
        entry["law"] = "colebrook-white"  # a smooth pipe is never fully rough
    return entry | element.texts(HEAT_TRANSFER, heat_transfer_coefficient="heatTransferCoefficient")


def _loss(element: Element, side: str) -> Entry | None:
    """A fixed loss or a drag, or None if there is none."""
    fixed, drag = element.optional(f"pressureLoss{side}", PRESSURE_DROP), element.find(f"dragFactor{side}")
    element.find(f"diameter{side}")
    if drag and drag.number():
        if fixed:
            element.fail(f"it has both pressureLoss{side} and dragFactor{side}")
        return {"drag_factor": drag.number(), "diameter": element.figure(f"diameter{side}", LENGTH).text}
    return {"pressure_loss": fixed.text} if fixed else None


def _resistor(element: Element, notes: list[str]) -> Entry:
    if not element.all("dragFactor", "pressureLoss"):
        element.fail("it needs a dragFactor or a pressureLoss")
    return _loss(element, "") or {"pressure_loss": "0 bar"}


def _valve(element: Element, notes: list[str]) -> Entry:
    return element.texts(PRESSURE_DROP, max_pressure_difference="pressureDifferentialMax")


def _regulator(element: Element) -> Entry:
    entry: Entry = {"bypass": element.flag("internalBypassRequired", True)}
    if least := element.optional("pressureInMin", PRESSURE):  # zero is no limit
        entry["min_inlet_pressure"] = least.text
    return entry | element.texts(PRESSURE, max_outlet_pressure="pressureOutMax")


def _control_valve(element: Element, notes: list[str]) -> Entry:
    entry, losses = _regulator(element), 0.0
    for side in ("In", "Out"):
        losses += element.optional(f"pressureLoss{side}", PRESSURE_DROP) or 0
        if "drag_factor" in (_loss(element, side) or {}):
            notes.append(f"the control valve '{element.id}' is modelled without its dragFactor{side}")
    # The drop between the nodes is what it regulates plus what its piping loses.
    least = element.optional("pressureDifferentialMin", PRESSURE_DROP) or 0
    entry["min_pressure_drop"] = f"{(least + losses) / 1e5:.15g} bar"
    if (greatest := element.optional("pressureDifferentialMax", PRESSURE_DROP)) is not None:
        entry["max_pressure_drop"] = f"{(greatest + losses) / 1e5:.15g} bar"
    if (target := element.optional("pressureSet", PRESSURE)) is not None:
        greatest = min(target, element.optional("pressureOutMax", PRESSURE) or target)
        entry |= {"min_outlet_pressure": target.text, "max_outlet_pressure": greatest.text}
        notes.append(
            f"the control valve '{element.id}' holds its pressureSet while it regulates, "
            "but the optimiser chooses when it closes or is bypassed"
        )
    return entry


def _station(element: Element, notes: list[str]) -> Entry:
    losses = {"inlet_loss": _loss(element, "In"), "outlet_loss": _loss(element, "Out")}
    return _regulator(element) | {field: loss for field, loss in losses.items() if loss}


_READERS: dict[str, Callable[[Element, list[str]], Entry]] = {
    "pipe": _pipe,
    "shortPipe": lambda element, notes: {},
    "resistor": _resistor,
    "valve": _valve,
    "controlValve": _control_valve,
    "compressorStation": _station,
}
SECTIONS = {
    "pipe": "pipes",
    "shortPipe": "short_pipes",
    "resistor": "resistors",
    "valve": "valves",
    "controlValve": "control_valves",
    "compressorStation": "stations",
}
