"""A whole network, simulated: its elements' equations and its nodes' balances."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from linepack.data.arrays import Array, Indices, Mask, Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, is_state
from linepack.data.kinds.network.gases import measure_of, priced_by
from linepack.data.kinds.network.guess import guess_flows
from linepack.data.kinds.network.nodes import Node
from linepack.data.kinds.network.switching import SwitchingGroup
from linepack.data.schema.gas import Gas
from linepack.solvers.simulation.physics.economics import local_charges, objective_of, overall_limits
from linepack.solvers.simulation.physics.gas import density
from linepack.solvers.simulation.physics.network.arcs import Element, element_of
from linepack.solvers.simulation.physics.network.blends import (
    blend_of,
    carried,
    counted,
    report_quality,
    seeping,
)
from linepack.solvers.simulation.physics.network.candidates import CandidateElement
from linepack.solvers.simulation.physics.network.meters import (
    by_mass,
    content,
    flows_at,
    metered,
    report_meters,
    supply_and_demand,
)
from linepack.solvers.simulation.physics.network.newton import TOLERANCE, Part, solve_batch
from linepack.solvers.simulation.physics.network.plan import Plan, Point, Report, Scope, Settings

_TEMPERATURE_SIZE = 300.0  # K
_PASSING = 1e-4  # of the flow size; with less, the gas at a node counts as still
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
        state = [self.scope.pressure**2] + [_TEMPERATURE_SIZE] * self._heated + [1.0] * len(case.gases)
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
        return Steady(unknowns, residual, report, self._objective(plan, report) + np.zeros(plan.size))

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

    def _objective(self, plan: Plan, report: Report) -> Numbers:
        case, totals = self.case, dict(report.totals)
        fuel_price, electricity_price = case.prices.in_si(case.gas, case.standard_conditions)
        fuel = fuel_price * totals["fuel"]
        if case.gases and case.objective == "co2":
            return totals["co2"]
        if case.gases:
            per_co2 = float(case.prices.co2 or 0)
            fuel = (fuel_price - per_co2 * case.gas.co2_per_fuel) * totals["priced_fuel"] + per_co2 * totals[
                "co2"
            ]
        totals["money"] = fuel + electricity_price * totals["electricity"]
        if case.local_prices:
            totals["money"] = totals["money"] + local_charges(case, report.rows["units"])
        if case.maximised or case.storages:
            rows = {name: {row["id"]: row for row in table} for name, table in report.rows.items()}
            flows = metered(case, rows)
            totals["throughput"] = sum(
                one.priority * counted(case, rows, one, flows[one], one.measure) for one in case.open_demands
            )
            totals["injection"] = sum(flows[one] for one in case.injections)
            costs = {
                one: one.sign * case.price_at(one) * counted(case, rows, one, flow, priced_by(one.price))
                for one, flow in flows.items()
            }
            totals["margin"] = -sum(cost for meter, cost in costs.items() if meter.element != "storage")
            totals["money"] += sum(cost for meter, cost in costs.items() if meter.element == "storage")
        return objective_of(case, totals, plan.built)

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
            terms.append(warming / _TEMPERATURE_SIZE)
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
                terms.append(capacity * (passage.temperature - point.temperature) / _TEMPERATURE_SIZE)
            if self.case.gases:
                terms += list((inflow + seeping(settings, own[0] / self.scope.flow)) * (there - here))
        return [*terms, *passage.equations]

    def report(self, plan: Plan, values: Array) -> Report:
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
            arc, settings, ends = (
                element.spec,
                plan.arcs[element.spec.id],
                [points[name] for name in element.nodes],
            )
            flow, burnt = values[own[0]], report.totals["fuel"]
            if case.gases:
                element.carry(carried(case, arc, flow, blends[arc.start], blends[arc.end]))
            passage = element.run(settings, ends, values[own], report)
            if case.gases:
                fuel, gas = report.totals["fuel"] - burnt, element.gas
                report.consume(
                    co2=fuel * gas.blended_co2, priced_fuel=fuel * gas.relative(priced_by(case.prices.fuel))
                )
            built = settings.get("built", True)
            report_flow(report, self.scope, arc, ends[:2], flow, built, element.gas)
            state = _state(arc, settings)
            if state is not None:
                allowed = np.isin(state, arc.possible_states).astype(float)
                report.require(arc.path, "allowed_state", allowed, (1, None), 1.0, built)
            report.add(
                "arcs",
                **{"id": arc.id, "type": arc.element, "from": arc.start, "to": arc.end},
                state=state,
                mass_flow_kg_s=flow,
                pressure_drop_Pa=ends[0].pressure - ends[1].pressure,
                **{column: passage.cells.get(column, np.nan) for column in own_columns},
            )
        flows = {row["id"]: row["mass_flow_kg_s"] for row in report.rows.get("arcs", ())}
        report_cold_nodes(report, self.scope, points, flows)
        if case.gases:
            report_quality(report, self.scope, blends)
        for group in case.switching:
            holding = combinations_holding(group, report, self.scope.flow)
            report.require(
                f"switching.{group.id}", "combinations_that_hold", holding.sum(axis=0), (1, None), 1.0
            )
        self._report_design(plan, report)
        return report

    def _report_design(self, plan: Plan, report: Report) -> None:
        for path, name, value, most in overall_limits(self.case, report.totals["fuel"], plan.built):
            value = report.totals.get("co2", value) if path == "max_co2" else value  # that of the blends
            report.require(path, name, value, (None, most), most or 1.0)
        for table in ("arcs", "units") if plan.built else ():
            for row in report.rows.get(table, ()):
                row["built"] = built = plan.built.get(row["id"])
                if built is not None and table == "units":
                    path = self.case.candidates[row["id"]].path
                    report.require(path, "number_built", built.astype(float), (1, None), 1.0, row["on"])


def report_node(report: Report, scope: Scope, node: Node, point: Point, flow: Numbers) -> None:
    """Report a node's row and its limits, at this state and this supply or demand."""
    path, heat, limits = f"nodes.{node.id}", scope.case.heat, node.pressure_limits
    report.require(path, "pressure_Pa", point.pressure, limits, limits[1])
    name = "supply" if node.supply else "demand" if node.demand else "unbalanced"
    report.require(path, f"{name}_flow_kg_s", flow, scope.case.exchange_limits(node), scope.flow)
    if not heat.isothermal:
        temperatures = heat.min_temperature, heat.max_temperature
        report.require(path, "temperature_K", point.temperature, temperatures, _TEMPERATURE_SIZE)
    supply, demand = supply_and_demand(scope.case, node, flow)
    report.add(
        "nodes",
        id=node.id,
        pressure_Pa=point.pressure,
        temperature_K=point.temperature,
        supply_flow_kg_s=supply,
        demand_flow_kg_s=demand,
    )


def report_cold_nodes(
    report: Report, scope: Scope, points: Mapping[str, Point], flows: Mapping[str, Numbers]
) -> None:
    """Report each node's `min_temperature`, which holds only while gas passes. `flows` are by arc."""
    for node in (node for node in scope.case.nodes if node.min_temperature):
        own = (flows[arc.id] for arc in scope.case.arcs if node.id in (arc.start, arc.end))
        passes = np.asarray(sum(map(np.abs, own)) > _PASSING * scope.flow)
        temperature, limits = points[node.id].temperature, (node.min_temperature, None)
        report.require(f"nodes.{node.id}", "temperature_K", temperature, limits, _TEMPERATURE_SIZE, passes)


def report_flow(
    report: Report,
    scope: Scope,
    arc: Arc,
    ends: Sequence[Point],
    flow: Numbers,
    built: Mask | bool = True,
    gas: Gas | None = None,
) -> None:
    """Report the limits that any arc may have on its flow."""
    report.require(
        arc.path, "mass_flow_kg_s", flow, scope.case.flow_limits(arc, built=True), scope.flow, built
    )
    case, gas = scope.case, gas or scope.case.gas_in(arc)
    if gas.blend and (measure := measure_of(arc.min_flow, arc.max_flow)) != "mass":
        counted_limits = case.mass_flow(arc.min_flow, -np.inf), case.mass_flow(arc.max_flow, np.inf)
        masses = [limit / content(gas, measure) for limit in counted_limits]
        report.require(arc.path, "mass_flow_kg_s", flow, (masses[0], masses[1]), scope.flow, built)
    limits = arc.min_volume_flow, arc.max_volume_flow
    if limits != (None, None):
        volumes = [1 / density(gas, scope.safe(end.pressure), end.temperature) for end in ends]
        flows, size = [flow * volume for volume in volumes], scope.flow * volumes[0]
        report.require(arc.path, "volume_flow_m3_s", np.minimum(flows[0], flows[1]), (limits[0], None), size)
        report.require(arc.path, "volume_flow_m3_s", np.maximum(flows[0], flows[1]), (None, limits[1]), size)


def _state(arc: Arc, settings: Settings) -> NDArray[np.str_] | None:
    if not arc.states:
        return None
    working = settings.get("working", settings["open"])
    return np.where(working, arc.states[-1], np.where(settings["open"], "bypassed", "closed"))


def combinations_holding(group: SwitchingGroup, report: Report, flow_size: float) -> Mask:
    """Return, for each combination of the group, where in the batch it holds."""
    arcs, holding = {row["id"]: row for row in report.rows.get("arcs", ())}, []
    for combination in group.combinations:
        holds = np.ones_like(report.rows["arcs"][0]["mass_flow_kg_s"], dtype=bool)
        for name, state in combination.states.items():
            holds &= [is_state(actual, state) for actual in arcs[name]["state"]]
        for name, way in combination.directions.items():
            holds &= (1 if way == "forward" else -1) * arcs[name]["mass_flow_kg_s"] >= -1e-6 * flow_size
        for name, wanted in combination.configurations.items():
            row = next(row for row in report.rows["stations"] if row["id"] == name)
            holds &= (row["state"] != "running") | (row["configuration"] == wanted)
        holding.append(holds)
    return np.array(holding)


def scope_of(case: NetworkCase) -> Scope:
    """Return the case with the sizes by which its equations are scaled."""
    lows, highs = zip(*(node.pressure_limits for node in case.nodes), strict=True)
    flow = max(
        sum(one.resting for one in case.meters if one.variable == side) for side in ("supply", "demand")
    )
    # Where no flow is asked for, take gas at 500 kg/s through each square metre of the widest pipe.
    flow = flow or max((500 * pipe.area for pipe in case.pipes), default=100.0)
    return Scope(case, max(highs), flow, min(lows) / 10)
