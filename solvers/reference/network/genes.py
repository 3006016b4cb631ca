"""A network's controls as genes: numbers from 0 to 1 that a direct search may vary."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from linepack.data.arrays import Array
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, Booster, ControlValve, Station, Switch, graph_of
from linepack.data.kinds.network.nodes import Node
from linepack.data.machinery.machines import Unit
from linepack.solvers.reference.designs import DesignGenes, possible_values
from linepack.solvers.simulation.physics.network.arcs import element_of
from linepack.solvers.simulation.physics.network.candidates import with_design
from linepack.solvers.simulation.physics.network.network import scope_of
from linepack.solvers.simulation.physics.network.operation import cut_off, has_free_flow, zones
from linepack.solvers.simulation.physics.network.plan import Plan, Settings

Reader = Callable[[Array], Array]  # from a batch's genes, one row a gene

_BITS = 9
_FINE_BITS = 12  # the optimum lies against limits on pressure and temperature, so a coarse step costs fuel
_SHARES = 0.4, 1.0  # of a unit's greatest flow; only their ratios count


class Gene(NamedTuple):
    choices: int  # 0 if it is continuous
    bits: int
    family: Hashable = None  # switches of one family are interchangeable
    name: tuple[str, ...] = ()  # of a continuous gene: its setting, and the ids of what it sets
    limits: tuple[float, float] = 0.0, 1.0


class Genome:
    """A network's genes, and the plans that they stand for.

    Units are set by speed, or `by_share` of their station's flow with a gene for its outlet pressure.
    The states and units that the model fixes have no gene. The last choice of a switch is its most open.
    """

    def __init__(self, model: Any, design: DesignGenes, *, by_share: bool) -> None:
        self.case: NetworkCase = model.case
        self.genes = [Gene(count, bits) for count, bits in zip(design.choices, design.bits, strict=True)]
        self._design = design
        self._model, self._flow = model, scope_of(self.case).flow
        self._held = _held_nodes(self.case)
        self.switches: dict[str, list[int]] = {}  # the places of each station's
        self.shut, self._withdrawing = _at_fields(self.case, self._held)
        self.targets = _stations_for_fixed_pressures(self.case, self._held, self.shut)
        self._nodes = {node.id: self._node(node) for node in self.case.nodes}
        self._meters = {node.id: self._listed(node) for node in self.case.nodes}
        self._arcs = {arc.id: self._arc(arc, by_share) for arc in self.case.arcs}

    def plan(self, genes: Array) -> Plan:
        """Return the plan of these genes, which have a row for each member of the batch."""
        plan = Plan(
            size=len(genes),
            nodes={
                name: {key: read(genes.T) for key, read in (own, *self._meters[name])}
                for name, own in self._nodes.items()
            },
            arcs={name: read(genes.T) for name, read in self._arcs.items()},
            targets=self.targets,
        )
        return with_design(self.case, plan, self._design.read(genes))

    def settings(self, arc: Arc, genes: Array) -> Settings:
        return self._arcs[arc.id](genes.T)

    def write(self, genes: Array, name: tuple[str, ...], values: Array) -> None:
        """Give each member the nearest value that this gene can hold, if there is such a gene."""
        for place, gene in enumerate(self.genes):
            if gene.name == name:
                if name[0] == "recycle":
                    values = np.where(values > 0, (np.sqrt(values * self._flow) + self._flow) / 2, 0)
                genes[:, place] = np.interp(values, gene.limits, (0, 1))

    def _between(self, low: float, high: float, bits: int = _BITS, name: tuple[str, ...] = ()) -> Reader:
        if low >= high:
            return lambda genes: np.full(genes.shape[1], low)
        place = len(self.genes)
        self.genes.append(Gene(0, bits, name=name, limits=(low, high)))
        return lambda genes: low + genes[place] * (high - low)

    def _among(self, choices: Sequence[Any], family: Hashable = None) -> Reader:
        if len(choices) == 1:
            return lambda genes: np.full(genes.shape[1], choices[0])
        place, count = len(self.genes), len(choices)
        self.genes.append(Gene(count, (count - 1).bit_length(), family))
        return lambda genes: np.array(choices)[np.minimum(genes[place] * count, count - 1).astype(int)]

    def _node(self, node: Node) -> tuple[str, Reader]:
        if node.id in self._held:
            return "pressure", self._between(*node.pressure_limits, _FINE_BITS, ("pressure", node.id))
        low, high = self.case.exchange_limits(node)
        name = "flow", node.id
        if self.case.maximised and low < high:  # then the least flows say nothing of the best
            block = self._model.node[node.id]
            low, high = (
                -self._range(block.demand)[1] if node.two_way else low,
                self._range(block.component("supply" if node.supply else "demand"))[1],
            )
            return "flow", self._between(low, high, _FINE_BITS, name)
        return "flow", self._between(
            max(low, -2 * self._flow), min(high, max(low, 0) + 2 * self._flow), name=name
        )

    def _range(self, flow: Any) -> tuple[float, float]:
        """Return a flow's bounds. Where an edit has removed one, a few times the case's flow stands in."""
        low = -2 * self._flow if flow.lb is None else flow.lb
        return low, max(low, 0) + 2 * self._flow if flow.ub is None else flow.ub

    def _listed(self, node: Node) -> list[tuple[str, Reader]]:
        """Add genes for the node's receipts, deliveries and fields, but one that follows its pressure."""
        follower, readers = self.case.swing_at(node) if node.id in self._held else None, []
        for meter in (meter for meter in self.case.listed_at(node) if meter != follower):
            flow = self._model.component(meter.element)[meter.id].component(meter.variable)
            low, high = (flow.value, flow.value) if flow.fixed else self._range(flow)
            readers.append((meter.path, self._between(low, high, _FINE_BITS, ("meter", meter.path))))
        return readers

    def _states(self, arc: Switch) -> list[str]:
        if arc.id in self.shut:
            return ["closed"]
        block, opened = self._model.arc[arc.id], arc.states[1:]
        forced = [state for state in opened if 0 not in possible_values(block.component(state))]
        possible = [state for state in opened if 1 in possible_values(block.component(state))]
        may_close = "closed" in arc.possible_states and not cut_off(
            self.case,
            lambda other: other is not arc and other.id not in self.shut,
            lambda node: max(self.case.exchange_limits(node)[0], 0),
        )
        return forced or ["closed"] * may_close + possible or ["closed"]

    def _arc(self, arc: Arc, by_share: bool) -> Callable[[Array], Settings]:
        if isinstance(arc, Station):
            return self._station(arc, by_share)
        ranges = element_of(arc).ranges(self.case, arc)
        if arc.id in self._withdrawing:  # the line sets the pressure behind it, so it holds the field's
            ranges = {"inlet_pressure": self.case.node_by_id[arc.start].pressure_limits}
        readers = {
            name: self._between(
                *limits, _FINE_BITS if name.endswith("temperature") else _BITS, (name, arc.id)
            )
            for name, limits in ranges.items()
        }
        if isinstance(arc, Booster):
            readers["ratio"] = self._ratio(arc)
        state = self._among(self._states(arc)) if isinstance(arc, Switch) else None

        def read(genes: Array) -> Settings:
            settings = {name: reader(genes) for name, reader in readers.items()}
            if state:
                settings |= {"open": state(genes) != "closed", "working": state(genes) == arc.states[-1]}
            return settings

        return read

    def _ratio(self, booster: Booster) -> Reader:
        """Add genes for a booster's end pressure over its start's. A third of the range is the least lift."""
        ends = [self.case.node_by_id[name].pressure_limits for name in (booster.start, booster.end)]
        most = min(
            booster.max_ratio, max(ends[1][1] / ends[0][0], ends[0][1] / ends[1][0], booster.min_ratio)
        )
        place = self._between(-0.5, 1)
        way = self._among([1] if booster.reverse_flow == "none" else [-1, 1])

        def read(genes: Array) -> Array:
            lift = booster.min_ratio * (most / booster.min_ratio) ** (np.maximum(place(genes), 0) ** 2)
            return np.where(way(genes) > 0, lift, 1 / lift if booster.reverse_flow == "compressed" else 1.0)

        return read

    def _station(self, station: Station, by_share: bool) -> Callable[[Array], Settings]:
        states, machines, first = self._states(station), station.machines, len(self.genes)
        idle = self._among([state for state in states if state != "running"] or ["bypassed"])
        layout = self._layout(station, may_run="running" in states)
        self.switches[station.id] = list(range(first, len(self.genes)))
        by_share = by_share and len(station.stages) == 1 and station.id not in self.shut
        if by_share and station.end not in {*self._held, *self.targets.values()}:
            self.targets.setdefault(station.id, station.end)
        by_share = by_share and station.id in self.targets
        maps = [self.case.compressors[unit.compressor] for unit in machines]
        ranges = [_SHARES if by_share else (one.min_speed, one.max_speed) for one in maps]
        drives = [
            self._between(
                low,
                high,
                name=("drive", station.id, unit.id),
            )
            if self._may_run(station, unit)
            else self._between(1, 1)
            for unit, (low, high) in zip(machines, ranges, strict=True)
        ]
        recycles = [
            self._between(0, self._flow * unit.recycle, name=("recycle", station.id, unit.id))
            for unit in machines
        ]
        # The last choice is the first load step, which the other searches take by default.
        names = station.load_step_names(self.case.compressors)
        steps = [self._among(range(len(own) or 1)[::-1]) for own in names] if any(names) else []
        target = None
        if station.id in self.targets:
            node = self.case.node_by_id[self.targets[station.id]]
            target = self._between(*node.pressure_limits, _FINE_BITS, ("pressure", node.id))

        def read(genes: Array) -> Settings:
            settings = layout(genes)
            working = settings["stage"].any(axis=0)
            return settings | {
                "working": working,
                "open": working | (idle(genes) != "closed"),
                "share" if by_share else "speed": np.array([drive(genes) for drive in drives]),
                # The valve is shut over half its gene's range, as it is best shut wherever it can be.
                "recycle": np.array(
                    [np.maximum(2 * flow(genes) - self._flow, 0) ** 2 / self._flow for flow in recycles]
                ),
                **({"step": np.array([step(genes) for step in steps])} if steps else {}),
                **({"target": target(genes)} if target else {}),
            }

        return read

    def _may_run(self, station: Station, unit: Unit) -> bool:
        return 1 in self._unit_values(station, unit)

    def _unit_values(self, station: Station, unit: Unit) -> list[int]:
        block = self._model.arc[station.id].unit.get(unit.id)
        return [0] if block is None else [1] if unit.must_run else possible_values(block.on)

    def _layout(self, station: Station, *, may_run: bool) -> Callable[[Array], Settings]:
        """Return the settings `stage` and `configuration`."""
        machines = station.machines
        allowed = [self._unit_values(station, unit) if may_run else [0] for unit in machines]
        if not station.configurations:
            switches = [
                self._among(values, (station.id, unit.make))
                for unit, values in zip(machines, allowed, strict=True)
            ]
            return lambda genes: {
                "stage": np.array([on(genes) for on in switches]),
                "configuration": np.full(genes.shape[1], -1),
            }
        layouts = [configuration.stages for configuration in station.configurations] + [()]
        numbers = [
            {name: k for k, names in enumerate(layout, start=1) for name in names} for layout in layouts
        ]
        stages = np.array([[number.get(unit.id, 0) for number in numbers] for unit in machines])
        fitting = [
            position
            for position in range(-1, len(station.configurations))
            if all(
                min(stage, 1) in values for stage, values in zip(stages[:, position], allowed, strict=True)
            )
        ]
        chosen = self._among(fitting or [-1])
        return lambda genes: {"stage": stages[:, chosen(genes).astype(int)], "configuration": chosen(genes)}


def _held_nodes(case: NetworkCase) -> set[str]:
    """Return the nodes that hold a pressure and let their flow follow, one or more in each part."""
    held = set()
    for zone in zones(case, lambda arc: True):
        natural = [node.id for node in zone if node.pressure is not None and has_free_flow(case, node)]
        best = min(
            zone, key=lambda node: (not has_free_flow(case, node), not node.supply, node.pressure is None)
        )
        held.update(natural or [best.id])
    return held


def _at_fields(case: NetworkCase, held: set[str]) -> tuple[set[str], set[str]]:
    """Return the arcs that stay closed at storage fields, and the control valves that withdraw from them.

    A field is a node that only stations fill and only one control valve empties. Gas that went round through
    both would have no steady state in the simulator, so the side that the field's flow does not need is shut.
    """
    shut, withdrawing = set[str](), set[str]()
    for valve in (valve for valve in case.control_valves if valve.start not in held):
        node = case.node_by_id[valve.start]
        others = [arc for arc in case.arcs if arc is not valve and node.id in (arc.start, arc.end)]
        if not others or not all(
            isinstance(arc, Station) and (arc.start, arc.end) == (valve.end, node.id) for arc in others
        ):
            continue
        if node.supply and not node.demand and all("closed" in arc.possible_states for arc in others):
            shut |= {arc.id for arc in others}
            withdrawing.add(valve.id)
        elif node.demand and not node.supply and "closed" in valve.possible_states:
            shut.add(valve.id)
    return shut, withdrawing


def _stations_for_fixed_pressures(case: NetworkCase, held: set[str], shut: set[str]) -> dict[str, str]:
    """Assign each fixed pressure, which a search cannot hit exactly, to the nearest station."""
    passing = (arc for arc in case.arcs if not isinstance(arc, ControlValve) and arc.id not in shut)
    graph = graph_of(case.node_by_id, passing)
    targets: dict[str, str] = {}
    for node in case.nodes:
        if node.pressure is not None and node.id not in held and graph.degree[node.id]:
            hops = nx.single_source_shortest_path_length(graph, node.id)
            free = [station for station in case.stations if station.id not in targets and station.end in hops]
            if free:
                targets[min(free, key=lambda station: hops[station.end]).id] = node.id
    return targets
