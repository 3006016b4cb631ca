"""A whole network, simulated: its elements' equations and its nodes' balances."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Indices, Mask, Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc
from linepack.data.kinds.network.gases import priced_by
from linepack.data.kinds.network.guess import guess_flows
from linepack.data.kinds.network.nodes import Node
from linepack.solvers.simulation.physics.network.arcs import Element, element_of
from linepack.solvers.simulation.physics.network.blends import blend_of, carried, report_quality, seeping
from linepack.solvers.simulation.physics.network.candidates import CandidateElement
from linepack.solvers.simulation.physics.network.meters import by_mass, flows_at, report_meters
from linepack.solvers.simulation.physics.network.newton import TOLERANCE, Part, solve_batch
from linepack.solvers.simulation.physics.network.objective import network_objective
from linepack.solvers.simulation.physics.network.plan import (
    TEMPERATURE_SIZE,
    Plan,
    Point,
    Report,
    Scope,
    Settings,
)
from linepack.solvers.simulation.physics.network.reporting import (
    report_arc,
    report_cold_nodes,
    report_design,
    report_flow,
    report_node,
    report_switching,
)

_STILL = 1e-7  # of the flow size; this much gas at ground temperature gives a node without flow a temperature


class Steady(NamedTuple):
    """A batch of simulated steady states."""

    unknowns: Array
    residual: Array
    report: Report
    objective: Array

    @property
    def converged(self) -> Mask:
        return self.residual <= 100 * TOLERANCE


class Network:
    """Simulates the plans that have the shape of the one given: the same settings, at any values.

    The unknowns are each node's squared pressure, temperature and fractions of the named gases, the flow of
    each node that holds a pressure, and the elements' own.
    """

    def __init__(self, case: NetworkCase, shape: Plan) -> None:
        self.case, self.scope = case, scope_of(case)
        self._heated = not case.heat.isothermal
        plain = (self._element(arc, shape) for arc in case.arcs)
        self._elements = [one if one.spec.build_cost is None else CandidateElement(one) for one in plain]
        self._sizes: list[float] = []
        state = [self.scope.pressure**2] + [TEMPERATURE_SIZE] * self._heated + [1.0] * len(case.gases)
        self._width, self._fractions = len(state), slice(1 + self._heated, len(state))
        self._states = {node.id: self._allot(state) for node in case.nodes}
        self._exchanges = {
            name: self._allot([self.scope.flow] * ("pressure" in settings))
            for name, settings in shape.nodes.items()
        }
        self._own = [self._allot(element.sizes) for element in self._elements]
        self.scales = np.array(self._sizes)
        self.followers = np.zeros(len(self._sizes), dtype=bool)
        self.followers[[column for columns in self._states.values() for column in columns[1:]]] = True

    def _element(self, arc: Arc, shape: Plan) -> Element:
        return element_of(arc)(arc, self.scope, shape)

    def _allot(self, sizes: Sequence[float]) -> list[int]:
        self._sizes += sizes
        return list(range(len(self._sizes) - len(sizes), len(self._sizes)))

    def simulate(
        self, plan: Plan, near: Array | None = None, iterations: int = 200, inertia: float = 0.0
    ) -> Steady:
        """Solve the plan's steady states. `near` is one column of other unknowns, to start from."""
        parts = self.parts(plan)
        start = self.first_guess(plan) if near is None else np.repeat(near[:, None], plan.size, axis=1)
        unknowns, residual = solve_batch(parts, start, self.followers, iterations, inertia)
        with np.errstate(all="ignore"):
            report = self.report(plan, unknowns * self.scales[:, None])
        return Steady(
            unknowns, residual, report, network_objective(self.case, report, plan.built) + np.zeros(plan.size)
        )

    def parts(self, plan: Plan) -> list[Part]:
        """Return the equations of the plan's steady states, in the unknowns divided by `scales`."""
        parts = []
        for node in self.case.nodes:
            rows = self._states[node.id] + self._exchanges[node.id]
            columns = rows + self._states[plan.gauges.get(node.id, node.id)][: len(self._exchanges[node.id])]
            parts.append(Part(columns, rows, partial(self._node_terms, node, plan.nodes[node.id], columns)))
        for element, own in zip(self._elements, self._own, strict=True):
            columns = [column for name in element.nodes for column in self._states[name]] + own
            rows = self._states[element.spec.start] + self._states[element.spec.end] + own
            parts.append(
                Part(columns, rows, partial(self._arc_terms, element, plan.arcs[element.spec.id], columns))
            )
        return parts

    def first_guess(self, plan: Plan) -> Array:
        held = [settings["pressure"] for settings in plan.nodes.values() if "pressure" in settings]
        pressure = np.max(held, axis=0) if held else 0.8 * self.scope.pressure
        start, flows = np.zeros((len(self.scales), plan.size)), guess_flows(self.case, self.scope.flow)
        for node in self.case.nodes:
            columns = self._states[node.id]
            start[columns[0]] = np.clip(pressure, *node.pressure_limits) ** 2
            start[columns[1 : 1 + self._heated]] = self.case.heat.ground
            if self.case.gases:
                start[columns[self._fractions]] = np.array(self.case.usual_blends[node.id])[:, None]
        for element, own in zip(self._elements, self._own, strict=True):
            name = element.spec.id
            flow = flows[name] + 1e-3 * self.scope.flow
            for column, value in zip(own, element.first_guess(plan.arcs[name], flow, pressure), strict=True):
                start[column] = value
            start[self._exchanges[element.spec.start]] += flow
            start[self._exchanges[element.spec.end]] -= flow
        return start / self.scales[:, None]

    def _point(self, values: Array) -> Point:
        return Point.of(values[0], np.maximum(values[1], 100.0) if self._heated else self.case.heat.ground)

    def _node_terms(
        self, node: Node, settings: Settings, columns: list[int], scaled: Array, members: Indices
    ) -> list[Numbers]:
        values, scope = scaled * self.scales[columns, None, None], self.scope
        held = "pressure" in settings
        sign = 1 if node.supply else -1
        own = {name: value[..., members] for name, value in settings.items()}
        case, shares = self.case, values[self._fractions]
        gas = blend_of(case, shares)
        flow, flows = flows_at(case, node, own, sign * values[-2] if held else own["flow"], gas)
        entering = {meter: meter.sign * by_mass(meter, one, gas) / scope.flow for meter, one in flows.items()}
        terms = [sum(entering.values(), start=0.0 if node.supply or node.demand else -flow / scope.flow)]
        supplies = [(meter, np.maximum(one, 0)) for meter, one in entering.items() if meter.sign > 0]
        if self._heated:
            warming = _STILL * (case.heat.ground - values[1])
            for meter, one in supplies:
                warmth = (
                    case.supply_temperature(node) if meter.element == "node" else case.heat.gas_temperature
                )
                warming = warming + one * case.pure(meter.gas).relative("heat_capacity") * (
                    warmth - values[1]
                )
            terms.append(warming / TEMPERATURE_SIZE)
        for name, share in zip(case.gases, shares, strict=True):
            terms.append(sum((one * ((meter.gas == name) - share) for meter, one in supplies), start=0.0))
        if held:
            terms.append((settings["pressure"][members] ** 2 - values[-1]) / scope.pressure**2)
        return terms

    def _arc_terms(
        self,
        element: Element,
        settings: Settings,
        columns: list[int],
        scaled: Array,
        members: Indices,
    ) -> list[Numbers]:
        values, width = scaled * self.scales[columns, None, None], self._width
        points = [self._point(values[k * width :]) for k in range(len(element.nodes))]
        own = values[len(points) * width :]
        settings = {name: value[..., members] for name, value in settings.items()}
        blends = [values[k * width :][self._fractions] for k in (0, 1)]
        if self.case.gases:
            element.carry(carried(self.case, element.spec, own[0], *blends))
        passage, terms = element.run(settings, points, own, None), list[Numbers]()
        ends = zip(points, (-own[0], passage.outflow), (blends, blends[::-1]), strict=False)
        for point, arriving, (here, there) in ends:
            terms.append(arriving / self.scope.flow)
            inflow = np.maximum(terms[-1], 0) if width > 1 else 0.0
            if self._heated:
                capacity = inflow * element.gas.relative("heat_capacity")
                terms.append(capacity * (passage.temperature - point.temperature) / TEMPERATURE_SIZE)
            if self.case.gases:
                terms += list((inflow + seeping(settings, own[0] / self.scope.flow)) * (there - here))
        return [*terms, *passage.equations]

    def report(self, plan: Plan, values: Array) -> Report:
        """Return the rows, limits and totals at these values of the unknowns, which are not scaled."""
        report, case = Report(), self.case
        own_columns = [*case.arc_columns, "velocity_m_s"]
        points = {name: self._point(values[columns]) for name, columns in self._states.items()}
        blends = {name: values[columns[self._fractions]] for name, columns in self._states.items()}
        if case.gases:
            report.totals |= {"co2": 0.0, "priced_fuel": 0.0}
        for node in case.nodes:
            settings, sign = plan.nodes[node.id], 1 if node.supply else -1
            flow = sign * values[self._exchanges[node.id][0]] if "pressure" in settings else settings["flow"]
            gas = blend_of(case, blends[node.id])
            flow, metered_flows = flows_at(case, node, settings, flow, gas)
            report_node(report, self.scope, node, points[node.id], flow)
            report_meters(report, self.scope, metered_flows, gas)
        for element, own in zip(self._elements, self._own, strict=True):
            arc, ends = element.spec, [points[name] for name in element.nodes]
            settings = plan.arcs[arc.id]
            flow, burnt = values[own[0]], report.totals["fuel"]
            if case.gases:
                element.carry(carried(case, arc, flow, blends[arc.start], blends[arc.end]))
            passage = element.run(settings, ends, values[own], report)
            if case.gases:
                fuel, gas = report.totals["fuel"] - burnt, element.gas
                report.consume(
                    co2=fuel * gas.blended_co2, priced_fuel=fuel * gas.relative(priced_by(case.prices.fuel))
                )
            report_flow(report, self.scope, arc, ends[:2], flow, settings.get("built", True), element.gas)
            cells = {column: passage.cells.get(column, np.nan) for column in own_columns}
            report_arc(report, arc, settings, ends, flow, cells)
        flows = {row["id"]: row["mass_flow_kg_s"] for row in report.rows.get("arcs", ())}
        report_cold_nodes(report, self.scope, points, flows)
        if case.gases:
            report_quality(report, self.scope, blends)
        report_switching(report, self.scope)
        report_design(report, case, plan.built)
        return report


def scope_of(case: NetworkCase) -> Scope:
    """Return the case with the sizes by which its equations are scaled."""
    lows, highs = zip(*(node.pressure_limits for node in case.nodes), strict=True)
    flow = max(
        sum(one.resting for one in case.meters if one.variable == side) for side in ("supply", "demand")
    )
    # Where no flow is asked for, take gas at 500 kg/s through each square metre of the widest pipe.
    flow = flow or max((500 * pipe.area for pipe in case.pipes), default=100.0)
    return Scope(case, max(highs), flow, min(lows) / 10)
