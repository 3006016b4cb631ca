"""The controls that a result holds."""

from collections.abc import Iterator, Mapping
from typing import Any

from networkx.utils import UnionFind
from pydantic import ValidationError

from linepack.data import Result
from linepack.data.arrays import Numbers
from linepack.data.errors import FieldError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.controls import Controls
from linepack.data.kinds.network.meters import LISTS, Meter
from linepack.solvers.simulation.physics.network.arcs import element_of, written
from linepack.solvers.simulation.physics.network.meters import metered


def controls_of(case: NetworkCase, result: Result) -> tuple[Controls, dict[str, float]]:
    """Return the controls at which a result runs the network, and its pressures."""
    if not {"nodes", "arcs"} <= {name for name, table in result.tables.items() if not table.empty}:
        raise FieldError(
            "controls", f"the result holds no operating point of a network; it is {result.status}"
        )
    try:
        rows: dict[str, dict[str, Any]] = {
            name: {row["id"]: row for row in table.to_dict("records")}
            for name, table in result.tables.items()
            if "id" in table
        }
        exchanges = _exchanges(case, metered(case, rows))
        arcs = {arc.id: element_of(arc).recorded(arc, rows) for arc in case.arcs}
        for name in _side_by_side(case, arcs):
            arcs[name] = {
                "state": "regulating",
                "flow": written(rows["arcs"][name]["mass_flow_kg_s"], "kg/s"),
            }
        pressures = {node.id: float(rows["nodes"][node.id]["pressure_Pa"]) for node in case.nodes}
        controls = Controls.model_validate(exchanges | {"arcs": arcs})
    except KeyError as error:
        raise FieldError("controls", f"the result is of another network: it has no {error}") from None
    except (ValidationError, TypeError, ValueError) as error:
        raise FieldError("controls", f"the result holds an impossible value: {error}") from None
    controls.check(case.node_by_id, {arc.id: arc for arc in case.arcs})
    return controls, pressures


def built_in(case: NetworkCase, result: Result) -> dict[str, bool]:
    """Return what the result builds, of the case's candidates."""
    tables = (
        table for name, table in result.tables.items() if name in ("arcs", "units") and "built" in table
    )
    cells = {row["id"]: row["built"] for table in tables for row in table.to_dict("records")}
    return {name: bool(cells[name]) for name in case.candidates if cells.get(name) in (True, False)}


def _exchanges(case: NetworkCase, flows: Mapping[Meter, Numbers]) -> dict[str, dict[str, dict[str, str]]]:
    """Return the controls of the free flows, apart from those that follow from a fixed pressure."""
    controls: dict[str, dict[str, dict[str, str]]] = {name: {} for name in LISTS.values()}
    for node in case.nodes:
        own = [meter for meter in case.meters_at[node.id] if meter.element == "node"]
        if any(meter.is_free for meter in own) and node.pressure is None:
            flow = float(flows[own[0]] - flows[own[1]] if node.two_way else max(flows[own[0]], 0.0))
            controls["nodes"][node.id] = {"flow": f"{flow!r} kg/s"}
        for meter in case.listed_at(node):
            if meter.is_free and (node.pressure is None or meter != case.swing_at(node)):
                flow = float(flows[meter] if meter.element == "storage" else max(flows[meter], 0.0))
                controls[LISTS[meter.element]][meter.id] = {"flow": f"{flow!r} kg/s"}
    return controls


def _side_by_side(case: NetworkCase, controls: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """Yield the control valves whose drop follows from others', and would leave their flow open."""
    tied: UnionFind[str] = UnionFind()
    for arc in case.arcs:
        if arc.lossless or controls[arc.id].get("state") in ("open", "bypassed"):
            tied.union(arc.start, arc.end)
    for valve in case.control_valves:
        if controls[valve.id]["state"] == "regulating":
            if tied[valve.start] == tied[valve.end]:
                yield valve.id
            tied.union(valve.start, valve.end)
