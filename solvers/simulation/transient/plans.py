"""The settings of each step: those of the case's controls and series, or those that a result holds."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from linepack.data import Result
from linepack.data.errors import FieldError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.controls import ArcControl, Controls
from linepack.data.kinds.network.transient.section import time_of
from linepack.solvers.simulation.physics.network.operation import (
    arc_settings,
    distant_nodes,
    node_settings,
    with_implied_set_points,
)
from linepack.solvers.simulation.physics.network.plan import Plan
from linepack.solvers.simulation.physics.network.recorded import controls_of

# The controls in the step that ends at a time, and pressures for the parts in which they hold none.
ControlsAt = Callable[[float, NetworkCase], tuple[Controls, Mapping[str, float]]]


def controls_over_time(case: NetworkCase, result: Result | None) -> ControlsAt:
    if result is None:
        return lambda _, moment: (moment.controls, {})
    if "time_s" not in result.tables.get("arcs", ()):  # a steady result holds throughout
        steady = controls_of(case, result)
        return lambda *_: steady
    section = time_of(case)
    instants: dict[str, dict[Any, pd.DataFrame]] = {
        name: dict(list(table.groupby("time_s")))
        for name, table in result.tables.items()
        if name in ("nodes", "arcs", "stations", "units") and "time_s" in table
    }
    times = sorted(instants["arcs"])
    if times[-1] < section.duration * (1 - 1e-9):
        ends = section.duration.written(times[-1]), section.duration.written()
        raise FieldError("time.duration", "the result to replay ends at {}, before {}".format(*ends))

    @cache
    def held_until(time: float) -> tuple[Controls, Mapping[str, float]]:
        tables = {name: rows[time] for name, rows in instants.items() if time in rows}
        return controls_of(case, replace(result, tables=tables))

    return lambda t, _: held_until(times[min(bisect_left(times, t - 1e-6 * section.step), len(times) - 1)])


def step_plan(moment: NetworkCase, controls: Controls, anchors: Mapping[str, float]) -> Plan:
    """Return one step's plan. Line pack sets the pressure, so only the `anchors` need hold theirs."""
    controls = with_implied_set_points(moment, controls)
    nodes = {
        node.id: {"pressure": np.array([node.pressure or anchors[node.id]])}
        if node.id in anchors and node.id not in controls.nodes
        else node_settings(moment, node, controls)
        for node in moment.nodes
    }
    arcs = {arc.id: arc_settings(moment, arc, controls.arcs.get(arc.id, ArcControl())) for arc in moment.arcs}
    return Plan(size=1, nodes=nodes, arcs=arcs, targets=distant_nodes(controls, arcs))
