"""The limits that a step breaks, found and named by the steady simulator's own elements."""

from typing import Any

import numpy as np

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Pipe, Station
from linepack.data.results.display import Display
from linepack.models.kinds.network.transient.pipe import velocities
from linepack.models.variables import Block, is_on, value
from linepack.solvers.simulation.physics.network.arcs import element_of
from linepack.solvers.simulation.physics.network.network import (
    report_cold_nodes,
    report_flow,
    report_node,
    scope_of,
)
from linepack.solvers.simulation.physics.network.plan import Limit, Plan, Point, Report
from linepack.solvers.simulation.steady import broken_limits, describe_limit, violation_row
from linepack.solvers.simulation.transient.station_controls import drive_of

_MOST_NAMED = 5


class Watch:
    """Keeps, for each limit, when it was first broken and its worst instant."""

    def __init__(self, case: NetworkCase) -> None:
        self._scope, self._display = scope_of(case), Display(case)
        self._elements = [element_of(arc)(arc, self._scope) for arc in case.arcs if not isinstance(arc, Pipe)]
        self._worst: dict[tuple[str, str, int], tuple[float, Limit]] = {}
        self._times: dict[tuple[str, str, int], set[float]] = {}
        self.largest_excess = 0.0

    def check(self, time: float, network: Block, plan: Plan, moment: NetworkCase) -> None:
        with np.errstate(all="ignore"):
            report = self._report(network, plan, moment)
        self.largest_excess = max(self.largest_excess, *(float(np.max(one.excess)) for one in report.limits))
        for limit in broken_limits(report):
            key = limit.element, limit.name, limit.side
            self._times.setdefault(key, set()).add(time)
            if key not in self._worst or np.max(limit.excess) > np.max(self._worst[key][1].excess):
                self._worst[key] = time, limit

    def _report(self, network: Block, plan: Plan, moment: NetworkCase) -> Report:
        report, scope = Report(), self._scope._replace(case=moment)
        points = {
            name: Point.of(np.array([value(node.pressure) ** 2]), np.array([value(node.temperature)]))
            for name, node in network.node.items()
        }
        for node in moment.nodes:
            block = network.node[node.id]
            exchange = block.supply if node.supply else block.demand if node.demand else None
            if node.two_way:
                exchange = block.supply - block.demand
            if exchange is None and block.component("mass_balance") is not None:
                exchange = block.mass_balance.body
            report_node(report, scope, node, points[node.id], value(0.0 if exchange is None else exchange))
        flows = {name: value(block.mass_flow) for name, block in network.arc.items()}
        report_cold_nodes(report, scope, points, flows)
        for arc in moment.arcs:
            report_flow(report, scope, arc, (points[arc.start], points[arc.end]), flows[arc.id])
        for pipe in moment.pipes:
            if limit := pipe.max_velocity:
                fastest = max(velocities(network.arc[pipe.id], pipe, moment.gas_in(pipe)))
                report.require(pipe.path, "velocity_m_s", fastest, (None, limit), limit)
        for element in self._elements:
            arc = element.spec
            own = np.array(_unknowns(network.arc[arc.id], arc))[:, None]
            settings = plan.arcs[arc.id]
            if isinstance(arc, Station):
                settings = settings | {"speed": _speeds(network.arc[arc.id], arc)}
            element.run(settings, [points[arc.start], points[arc.end]], own, report)
        return report

    def _in_order(self) -> list[tuple[Any, tuple[float, Limit]]]:
        return sorted(self._worst.items(), key=lambda item: -float(np.max(item[1][1].excess)))

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "time_s": time,
                **violation_row(limit),
                "first_time_s": min(self._times[key]),
                "steps": len(self._times[key]),
            }
            for key, (time, limit) in self._in_order()
        ]

    def _describe(self, time: float, limit: Limit) -> str:
        return f"At {self._display.text('time_s', time)}, {describe_limit(limit, self._display)}"

    def message(self) -> str:
        worst = [self._describe(*found) for _, found in self._in_order()[:_MOST_NAMED]]
        more = [f"The table of violations lists all {len(self._worst)}."] * (len(self._worst) > _MOST_NAMED)
        return " ".join(worst + more)


def _speeds(block: Block, arc: Station) -> Any:
    """Return the units' speeds as they turned out, which a set point changes from those given."""
    running = {
        name: value(drive_of(unit))
        for stage in block.stage.values()
        for name, unit in stage.unit.items()
        if is_on(unit.on)
    }
    return np.array([[running.get(unit.id, 1.0)] for unit in arc.machines])


def _unknowns(block: Block, arc: Any) -> list[float]:
    """Return the block's values in the order of the simulated element's unknowns."""
    if not isinstance(arc, Station):
        return [value(block.mass_flow)]
    stages = list(block.stage.values())
    headers = [stages[0].suction_pressure, *(stage.discharge_pressure for stage in stages)]
    volumes = [
        unit.compressor.volume_flow if is_on(unit.on) else 0
        for stage in stages
        for unit in stage.unit.values()
    ]
    return [value(part) for part in (block.mass_flow, 1, *headers, *volumes)]
