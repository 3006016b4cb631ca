"""A NumPy simulator of a pipeline design, in field units. It shares no algebra with the model.

Flows, lengths and pressures are each settled in two passes. From the deliveries up, it finds the range at
each node from which the rest can be met. From the source down, genes pick values within those ranges.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Mask, Numbers
from linepack.data.kinds.pipeline_design.case import PipelineCase
from linepack.data.kinds.pipeline_design.sections import Segment, Station
from linepack.data.physics.correlations import (
    BASE_PRESSURE,
    BASE_TEMPERATURE,
    DAY,
    FLOW_EQUATIONS,
    FOOT,
    IGT_VISCOSITY,
    INCH,
    MILE,
    PSI,
    RANKINE,
)
from linepack.data.quantities import Flow
from linepack.data.schema.design import HORSEPOWER
from linepack.solvers.simulation.physics.gas import compressibility, compression
from linepack.solvers.simulation.physics.picking import crossing, pick
from linepack.solvers.simulation.physics.pipeline_places import Place, path_to

Genes = Mapping[str, Array]  # for each kind of gene, a row a node and a column an individual

_PASSES = 7


class PipelineState(NamedTuple):
    """The designs of a population in SI, with a row for each node and a column for each individual."""

    built: Mask
    inflow: Array
    throughput: Array
    offtake: Array
    length: Array
    diameter: Array
    suction: Array
    discharge: Array
    power: Array
    violation: Array  # one an individual


def unit_drop(
    case: PipelineCase, segment: Segment, flow: Numbers, pressure: Numbers = 0.0
) -> tuple[Numbers, float]:
    """Return p1² − p2² over a metre of pipe a metre wide, and the diameter's power that divides it.

    A fitted Z is taken at `pressure`.
    """
    gas, z = case.gas, compressibility(case.gas, pressure, case.source.temperature)
    base_density = BASE_PRESSURE * PSI / (gas.specific_gas_constant * BASE_TEMPERATURE * RANKINE)
    scf_per_day = np.maximum(flow, 0) / base_density / FOOT**3 * DAY / segment.efficiency
    if segment.weymouth_constant:
        per_mile, power = (scf_per_day / segment.weymouth_constant) ** 2, 16 / 3
    else:
        law = FLOW_EQUATIONS[segment.law]
        constant = law.a1 * (BASE_TEMPERATURE / BASE_PRESSURE) ** law.a2 / gas.specific_gravity**law.a4
        constant *= (IGT_VISCOSITY / gas.viscosity) ** law.viscosity_exponent
        per_mile = (scf_per_day / constant) ** (1 / law.a3) * case.source.temperature / RANKINE * z
        power = law.a5 / law.a3
    return per_mile * PSI**2 / MILE * INCH**power, power


def shaft_power(
    case: PipelineCase, station: Station, flow: Numbers, ratio: Array, suction: Numbers = 0.0
) -> Numbers:
    """Return the power with which a station lifts this flow by this ratio [W]."""
    k, temperature = case.gas.heat_capacity_ratio, case.source.temperature
    if station.power_constant:
        mmscfd = flow / case.mass_flow(Flow.parse("1 MMSCFD"))
        ideal = station.power_constant * mmscfd * temperature / RANKINE * HORSEPOWER
    else:
        ideal = flow * case.gas.specific_gas_constant * temperature
    if case.gas.fit:
        head = compression(case.gas, suction, temperature, ratio).head
        return ideal * head / (case.gas.specific_gas_constant * temperature * station.efficiency)
    return ideal * k / (k - 1) * (ratio ** (case.constant_z * (k - 1) / k) - 1) / station.efficiency


class PipelineSimulator:
    """Turns a population's genes into pipeline designs and their costs."""

    def __init__(self, case: PipelineCase, places: list[Place]) -> None:
        self.case, self.places = case, places
        self._nodes = range(len(places))
        self._children = [[c for c in self._nodes if places[c].parent == node] for node in self._nodes]

    def run(self, genes: Genes) -> PipelineState:
        built = np.clip(
            genes["built"] > 0.5, *self._column(lambda p: (min(p.built, default=0), max(p.built, default=0)))
        )
        inflow, throughput, offtake, flow_fault = self._flows(built, genes)
        lengths, diameters = self._pipe_ranges(genes)
        length, length_fault = self._lengths(lengths, genes["length"])
        means = np.full(built.shape, 0.8 * self.case.limits.max_pressure)
        # A real gas's Z depends a little on the pressures that it leads to.
        for _ in range(_PASSES if self.case.gas.fit else 1):
            pressures = self._pressures(built, inflow, length, diameters, genes, means)
            diameter, suction, discharge, pressure_fault = pressures
            means = np.sqrt(
                (discharge[[max(place.parent, 0) for place in self.places]] ** 2 + suction**2) / 2
            )
        power = np.array(
            [
                shaft_power(self.case, place.station, throughput[n], discharge[n] / suction[n], suction[n])
                if place.station
                else 0 * built[n]
                for n, place in enumerate(self.places)
            ]
        )
        violation = flow_fault + length_fault + pressure_fault
        return PipelineState(
            built, inflow, throughput, offtake, length, diameter, suction, discharge, power, violation
        )

    def cost(self, state: PipelineState) -> Array:
        """Return the yearly cost. A catalogue pipe is priced at the next size up."""
        total = np.zeros(len(state.violation))
        for node, place in enumerate(self.places):
            if place.station:
                total += place.station.power_price * state.power[node]
                total += float(place.station.fixed_price or 0) * state.built[node]
            if place.segment:
                total += float(place.segment.price) * state.length[node] * bought(place, state.diameter[node])
        return total

    def _column(self, limits: Callable[[Place], tuple[float, float]], count: int = 1) -> Array:
        """Return the least and the greatest of something, each with a row a node and `count` columns."""
        return np.repeat(
            np.array([limits(place) for place in self.places], dtype=float).T[:, :, None], count, axis=2
        )

    def _flows(self, built: Mask, genes: Genes) -> tuple[Array, Array, Array, Array]:
        count = built.shape[1]
        kept = 1 - built * np.array([[p.station.fuel_share if p.station else 0] for p in self.places])
        inflows, offtakes = self._column(lambda p: p.inflow, count), self._column(lambda p: p.offtake, count)
        for node in reversed(self._nodes):
            leaving = offtakes[:, node] + inflows[:, self._children[node]].sum(axis=1)
            inflows[:, node] = _common(
                inflows[:, node], _common(leaving, self._column(lambda p: p.throughput)[:, node]) / kept[node]
            )

        inflow, offtake = np.zeros((2, *built.shape))
        inflow[0], fault = pick(genes["flow"][0], *inflows[:, 0])
        for node in self._nodes:
            left = inflow[node] * kept[node]
            for place, child in enumerate(self._children[node], start=1):
                rest = offtakes[:, node] + inflows[:, self._children[node][place:]].sum(axis=1)
                inflow[child], crossed = pick(
                    genes["flow"][child], *_common(inflows[:, child], left - rest[::-1])
                )
                left, fault = left - inflow[child], fault + crossed
            offtake[node] = left
        return inflow, inflow * kept, offtake, fault

    def _pipe_ranges(self, genes: Genes) -> tuple[Array, Array]:
        """Return the lengths and diameters open to each segment. Identical segments get one value for all."""
        count = genes["length"].shape[1]
        lengths = self._column(lambda p: p.length, count)
        diameters = self._column(lambda p: (p.sizes[0], p.sizes[-1]) if p.sizes else p.diameter, count)
        if self.case.identical_segments:
            for name, ranges in (("length", lengths), ("diameter", diameters)):
                ranges[:, 1:] = pick(genes[name][1], ranges[0, 1:].max(axis=0), ranges[1, 1:].min(axis=0))[0]
            diameters[:, 1:] = bought(self.places[1], diameters[0, 1])
            for end, place in enumerate(self.places):
                if place.distance:
                    lengths[:, 1:] = place.distance / (len(path_to(self.places, end)) - 1)
        return lengths, diameters

    def _lengths(self, lengths: Array, genes: Array) -> tuple[Array, Array]:
        distances = self._column(lambda p: (p.distance or 0, p.distance or 1e9), genes.shape[1])
        for node in reversed(self._nodes[1:]):
            parent = self.places[node].parent
            distances[:, parent] = _common(distances[:, parent], distances[:, node] - lengths[::-1, node])
        (length, distance), fault = np.zeros((2, *genes.shape)), np.zeros(genes.shape[1])
        for node in self._nodes[1:]:
            start = distance[self.places[node].parent]
            length[node], crossed = pick(genes[node], *_common(lengths[:, node], distances[:, node] - start))
            distance[node], fault = start + length[node], fault + crossed
        return np.maximum(length, 0), fault

    def _pressures(
        self, built: Mask, inflow: Array, length: Array, diameters: Array, genes: Genes, means: Array
    ) -> tuple[Array, Array, Array, Array]:
        """March in squared pressures, and return plain ones. Z is taken at the pressures `means`."""
        count = built.shape[1]
        ratios = np.where(built, self._column(lambda p: p.ratio), 1) ** 2
        suctions = self._column(lambda p: p.suction, count) ** 2
        discharges = self._column(lambda p: p.discharge, count) ** 2
        drag, power = np.zeros(built.shape), np.ones((len(built), 1))
        for node in reversed(self._nodes):
            suctions[:, node] = _common(suctions[:, node], discharges[:, node] / ratios[::-1, node])
            if segment := self.places[node].segment:
                per_length, power[node] = unit_drop(self.case, segment, inflow[node], means[node])
                drag[node], parent = per_length * length[node], self.places[node].parent
                needed = suctions[:, node] + drag[node] / diameters[::-1, node] ** power[node]
                discharges[:, parent] = _common(discharges[:, parent], needed)

        diameter, suction, discharge = np.ones((3, *built.shape))
        suction[0], fault = pick(genes["ratio"][0], *suctions[:, 0])
        for node in self._nodes:
            if node:
                inlet = discharge[self.places[node].parent]
                fitting = (drag[node] / np.maximum(inlet - suctions[:, node], 1e-30)) ** (1 / power[node])
                fitting[1] = np.where(drag[node] > 0, fitting[1], np.inf)
                diameter[node] = np.clip(
                    pick(genes["diameter"][node], *_common(diameters[:, node], fitting))[0],
                    *diameters[:, node],
                )
                suction[node] = np.maximum(inlet - drag[node] / diameter[node] ** power[node], 1.0)
                fault += crossing(suctions[0, node], suction[node]) + crossing(
                    suction[node], suctions[1, node]
                )
            reach = _common(discharges[:, node], suction[node] * ratios[:, node])
            discharge[node], crossed = pick(genes["ratio"][node], *reach)
            fault += crossed
        return diameter, np.sqrt(suction), np.sqrt(discharge), fault


def bought(place: Place, diameter: Array) -> Array:
    """Return the smallest catalogue size that is no narrower."""
    if not place.sizes:
        return diameter
    return np.array(place.sizes)[
        np.minimum(np.searchsorted(place.sizes, diameter * (1 - 1e-9)), len(place.sizes) - 1)
    ]


def _common(first: Array, second: Array) -> Array:
    """Return the overlap of two ranges. It is crossed if there is none."""
    return np.array([np.maximum(first[0], second[0]), np.minimum(first[1], second[1])])
