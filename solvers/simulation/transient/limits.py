"""The limits that a step breaks, found and named by the steady simulator's own elements."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Pipe, Station
from linepack.data.kinds.network.nodes import Node
from linepack.data.results.display import Display
from linepack.models.kinds.network.transient.pipe import velocities
from linepack.models.variables import Block, is_on, value
from linepack.solvers.simulation.physics.network.arcs import element_of
from linepack.solvers.simulation.physics.network.network import scope_of
from linepack.solvers.simulation.physics.network.plan import Limit, Plan, Point, Report
from linepack.solvers.simulation.physics.network.reporting import report_cold_nodes, report_flow, report_node
from linepack.solvers.simulation.steady import broken_limits, describe_limit, violation_row
from linepack.solvers.simulation.transient.fields import Inventories
from linepack.solvers.simulation.transient.station_controls import drive_of

_MOST_NAMED, _MOST_AT_ONCE = 5, 200


class _Reading(NamedTuple):
    """What the limits need of the model at one instant, each by node or by arc. Stacked, it is a batch."""

    pressures: dict[str, Any]
    temperatures: dict[str, Any]
    exchanges: dict[str, Any]
    flows: dict[str, Any]
    velocities: dict[str, Any]
    unknowns: dict[str, Any]
    speeds: dict[str, Any]


class Watch:
    """Keeps, for each limit, when it was first broken and its worst instant.

    Instants in a row that have the same settings are tested as one batch, which is many times as fast.
    """

    def __init__(self, case: NetworkCase) -> None:
        self._scope, self._display = scope_of(case), Display(case)
        self._elements = [element_of(arc)(arc, self._scope) for arc in case.arcs if not isinstance(arc, Pipe)]
        self._worst: dict[tuple[str, str, int], tuple[float, Limit]] = {}
        self._times: dict[tuple[str, str, int], set[float]] = {}
        self._inventories, self._largest_excess = Inventories(case), 0.0
        self._waiting: list[tuple[float, _Reading, Plan, NetworkCase]] = []

    @property
    def largest_excess(self) -> float:
        self._test_waiting()
        return self._largest_excess

    def check(self, time: float, seconds: float, network: Block, plan: Plan, moment: NetworkCase) -> None:
        """Test the network as it stands at the end of a step of so many seconds."""
        self._inventories.report(fields := Report(), network, seconds)
        self._note([time], fields)
        if self._waiting:
            *_, last, its_moment = self._waiting[-1]
            is_alike = moment is its_moment and all(one is last.arcs[name] for name, one in plan.arcs.items())
            if not is_alike or len(self._waiting) >= _MOST_AT_ONCE:
                self._test_waiting()
        self._waiting.append((time, self._read(network, moment), plan, moment))

    def _test_waiting(self) -> None:
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        times, readings, plans, moments = zip(*waiting, strict=True)
        stacked = (
            {name: np.array([one[name] for one in part]).T for name in part[0]}
            for part in zip(*readings, strict=True)
        )
        with np.errstate(all="ignore"):
            self._note(times, self._report(_Reading(*stacked), plans[0], moments[0]))

    def _note(self, times: Sequence[float], report: Report) -> None:
        strained = [limit for limit in report.limits if np.any(limit.excess)]
        self._largest_excess = max([self._largest_excess, *(float(np.max(one.excess)) for one in strained)])
        for place, time in enumerate(times):
            for limit in broken_limits(Report(limits=[_member(one, place, len(times)) for one in strained])):
                key = limit.element, limit.name, limit.side
                self._times.setdefault(key, set()).add(time)
                if key not in self._worst or limit.excess > self._worst[key][1].excess:
                    self._worst[key] = time, limit

    def _read(self, network: Block, moment: NetworkCase) -> _Reading:
        nodes, arcs = dict(network.node.items()), network.arc
        limited = (pipe for pipe in moment.pipes if pipe.max_velocity)
        return _Reading(
            pressures={name: node.pressure.value for name, node in nodes.items()},
            temperatures={name: value(node.temperature) for name, node in nodes.items()},
            exchanges={node.id: _exchange(nodes[node.id], node) for node in moment.nodes},
            flows={name: block.mass_flow.value for name, block in arcs.items()},
            velocities={
                pipe.id: max(velocities(arcs[pipe.id], pipe, moment.gas_in(pipe))) for pipe in limited
            },
            unknowns={one.spec.id: _unknowns(arcs[one.spec.id], one.spec) for one in self._elements},
            speeds={station.id: _speeds(arcs[station.id], station) for station in self._scope.case.stations},
        )

    def _report(self, batch: _Reading, plan: Plan, moment: NetworkCase) -> Report:
        report, scope = Report(), self._scope._replace(case=moment)
        points = {name: Point.of(one**2, batch.temperatures[name]) for name, one in batch.pressures.items()}
        for node in moment.nodes:
            report_node(report, scope, node, points[node.id], batch.exchanges[node.id])
        report_cold_nodes(report, scope, points, batch.flows)
        for arc in moment.arcs:
            report_flow(report, scope, arc, (points[arc.start], points[arc.end]), batch.flows[arc.id])
        for pipe in moment.pipes:
            if limit := pipe.max_velocity:
                report.require(pipe.path, "velocity_m_s", batch.velocities[pipe.id], (None, limit), limit)
        for element in self._elements:
            arc = element.spec
            settings = plan.arcs[arc.id] | ({"speed": batch.speeds[arc.id]} if arc.id in batch.speeds else {})
            element.run(settings, [points[arc.start], points[arc.end]], batch.unknowns[arc.id], report)
        return report

    def _in_order(self) -> list[tuple[Any, tuple[float, Limit]]]:
        self._test_waiting()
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


def _member(limit: Limit, place: int, count: int) -> Limit:
    """Return a limit at one member of a batch."""
    number, bound, excess = (
        float(np.broadcast_to(one, count)[place]) for one in (limit.value, limit.bound, limit.excess)
    )
    return limit._replace(value=number, bound=bound, excess=excess)


def _exchange(block: Block, node: Node) -> float:
    """Return a node's supply or demand, or else what its flows fail to balance by."""
    if node.two_way:
        return value(block.supply - block.demand)
    if node.supply or node.demand:
        return value(block.supply if node.supply else block.demand)
    return 0.0 if block.component("mass_balance") is None else value(block.mass_balance.body)


def _speeds(block: Block, arc: Station) -> list[float]:
    """Return the units' speeds as they turned out, which a set point changes from those given."""
    running = {
        name: value(drive_of(unit))
        for stage in block.stage.values()
        for name, unit in stage.unit.items()
        if is_on(unit.on)
    }
    return [running.get(unit.id, 1.0) for unit in arc.machines]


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
