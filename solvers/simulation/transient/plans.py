"""The settings of each step: those of the case's controls and series, or those that a result holds."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from linepack.data import Result
from linepack.data.errors import FieldError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.controls import ArcControl, Controls
from linepack.data.kinds.network.nodes import Node
from linepack.data.kinds.network.transient.section import time_of
from linepack.models.kinds.network.transient.regulation import feeds_no_pipe, set_points
from linepack.solvers.simulation.physics.network.arcs import written
from linepack.solvers.simulation.physics.network.meters import meter_settings
from linepack.solvers.simulation.physics.network.operation import (
    arc_settings,
    distant_nodes,
    node_settings,
    with_implied_set_points,
)
from linepack.solvers.simulation.physics.network.plan import Plan, Rows
from linepack.solvers.simulation.physics.network.recorded import controls_of

_LEVEL = 1e-6  # a booster this near to a ratio of 1 lets the gas choose its way


def _has_set_field(case: NetworkCase, node: Node, controls: Controls) -> bool:
    return (field := case.swing_at(node)) is not None and controls.flow_of(field) is not None


class _Recorded:
    """One instant of a result."""

    def __init__(self, case: NetworkCase, result: Result) -> None:
        self._case, self._result = case, result
        self.steady = controls_of(case, result)

    @cached_property
    def rows(self) -> Rows:
        found = {}
        for name, columns in (("arcs", ("state", "mass_flow_kg_s")), ("units", ("volume_flow_m3_s",))):
            if (table := self._result.tables.get(name)) is not None and "id" in table:
                cells = zip(table["id"], *(table[column] for column in columns), strict=True)
                found[name] = {key: dict(zip(columns, row, strict=True)) for key, *row in cells}
        return found

    @cached_property
    def in_time(self) -> Controls:
        """Its controls as set points that an operator could hold while the pressures move."""
        case, (controls, pressures), rows = self._case, self.steady, self.rows["arcs"]
        arcs = dict(controls.arcs)
        states = {name: row["state"] for name, row in rows.items()}
        for name, held in set_points(case, states).items():
            valve = case.arc_by_id[name]
            pressure = written(pressures[valve.start if held == "inlet_pressure" else valve.end], "Pa")
            setting = written(rows[name]["mass_flow_kg_s"], "kg/s") if held == "flow" else pressure
            arcs[name] = ArcControl.model_validate({"state": "regulating", held: setting})
        for station in (one for one in case.stations if rows[one.id]["state"] == "running"):
            if feeds_no_pipe(case, station, states):
                target = ArcControl.model_validate({"outlet_pressure": written(pressures[station.end], "Pa")})
                arcs[station.id] = arcs[station.id].model_copy(
                    update={"outlet_pressure": target.outlet_pressure}
                )
        for booster in case.boosters:
            ratio = pressures[booster.end] / pressures[booster.start]
            way = None if abs(ratio - 1) <= _LEVEL else "forward" if ratio > 1 else "backward"
            lift = max(ratio, 1 / ratio) if way else 1.0
            arcs[booster.id] = ArcControl().model_copy(update={"ratio": lift, "direction": way})
        return controls.model_copy(update={"arcs": arcs})


class Operation:
    """How a network is run over time: by the case's controls and series, or as in a result."""

    def __init__(self, case: NetworkCase, result: Result | None) -> None:
        self._step, self._times, self._instants = time_of(case).step, [0.0], list[_Recorded]()
        self._last: tuple[NetworkCase, _Recorded | None, Mapping[str, float], Plan] | None = None
        self.result, self._stations = result, case.stations
        if result is None:
            return
        if "time_s" not in result.tables.get("arcs", ()):  # a steady result holds throughout
            self._instants = [_Recorded(case, result)]
            return
        groups = {
            name: dict(list(table.groupby("time_s")))
            for name, table in result.tables.items()
            if name in ("nodes", "arcs", "stations", "units", "storages") and "time_s" in table
        }
        self._times, duration = (
            sorted(map(float, result.tables["arcs"]["time_s"].unique())),
            time_of(case).duration,
        )
        if self._times[-1] < duration * (1 - 1e-9):
            ends = duration.written(self._times[-1]), duration.written()
            raise FieldError("time.duration", "the result to replay ends at {}, before {}".format(*ends))
        self._instants = [
            _Recorded(case, replace(result, tables={name: at[t] for name, at in groups.items() if t in at}))
            for t in self._times
        ]

    def _at(self, t: float) -> _Recorded | None:
        place = min(bisect_left(self._times, t - 1e-6 * self._step), len(self._times) - 1)
        return self._instants[place] if self._instants else None

    def at_start(self, moment: NetworkCase) -> tuple[Controls, Mapping[str, float]]:
        """Return the controls of the steady start, and pressures for the parts in which they hold none."""
        return recorded.steady if (recorded := self._at(0)) else (moment.controls, {})

    def plan(self, t: float, moment: NetworkCase, anchors: Mapping[str, float]) -> Plan:
        """Return the plan of the step to `t`. Line pack sets the pressure, so only `anchors` hold theirs."""
        recorded = self._at(t)
        if (
            not self._last
            or self._last[0] is not moment
            or self._last[1] is not recorded
            or self._last[2] != anchors
        ):
            self._last = (
                moment,
                recorded,
                anchors,
                self.with_volumes(self._plan(moment, recorded, anchors), t),
            )
        return self._last[-1]

    def with_volumes(self, plan: Plan, t: float) -> Plan:
        """Return the plan with the flow of each unit in a result, which sets those that have no map."""
        if (recorded := self._at(t)) is None:
            return plan
        for station in self._stations:
            rows = (recorded.rows["units"].get(f"{station.id}.{one.id}", {}) for one in station.machines)
            plan.arcs[station.id]["volume"] = np.array(
                [[row.get("volume_flow_m3_s", np.nan)] for row in rows]
            )
        return plan

    @staticmethod
    def _plan(moment: NetworkCase, recorded: _Recorded | None, anchors: Mapping[str, float]) -> Plan:
        controls = with_implied_set_points(moment, recorded.in_time if recorded else moment.controls)
        held = (control.held(moment.arc_by_id[name]) for name, control in controls.arcs.items())
        regulated = {one[0] for one in held if one and recorded}
        anchors = {name: pressure for name, pressure in anchors.items() if name not in regulated}
        nodes = {
            node.id: {"pressure": np.array([node.pressure or anchors[node.id]])}
            | meter_settings(moment, node, controls)
            if node.id in anchors
            and node.id not in controls.nodes
            and not _has_set_field(moment, node, controls)
            else node_settings(moment, node, controls)
            for node in moment.nodes
        }
        arcs = {
            arc.id: arc_settings(moment, arc, controls.arcs.get(arc.id, ArcControl())) for arc in moment.arcs
        }
        return Plan(size=1, nodes=nodes, arcs=arcs, targets=distant_nodes(controls, arcs))
