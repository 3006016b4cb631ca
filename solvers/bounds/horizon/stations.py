"""A station over the day: the hull of its three states, and the work that its units must do."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from linepack.data.arrays import Mask
from linepack.data.kinds.network.arcs import Station
from linepack.models.fitted_gas import head_factor, head_factor_limits
from linepack.models.gas import isentropic_exponent
from linepack.models.variables import Block, Expression, Limits
from linepack.solvers.bounds.horizon.patches import Formulas, Patch, Patches, grid
from linepack.solvers.bounds.horizon.relaxation import Form, combined
from linepack.solvers.bounds.horizon.spots import Spot, Spots, Stream, around, pooled, span
from linepack.solvers.bounds.horizon.units import Units
from linepack.solvers.kernel.intervals import Interval

_USUAL = 0.3  # of the greatest usual flow
_LEAST_FLOW = 1.0  # kg/s; a station that usually rests may stray too


class _Moments(NamedTuple):
    """The columns of a station. Its flow is the one that leaves it."""

    inlet: Form  # the level
    inlet_squared: Form
    outlet: Form
    outlet_squared: Form
    flow: Form
    flow_squared: Form
    inlet_flux: Form
    lift: Form  # the flow times the rise in level
    running: Form
    bypassed: Form
    compressed: Form
    excess: Form  # the work, less its bulk: the lift at a usual head for each level


class _Reach(NamedTuple):
    """The limits of a station at one time."""

    inlet: Limits  # of the level
    outlet: Limits
    flows: Limits
    head: float  # of all stages together


def _moments(inlet: Expression, outlet: Expression, flow: Expression, *rest: Expression) -> list[Expression]:
    return [inlet, inlet**2, outlet, outlet**2, flow, flow**2, flow * inlet, *rest]


def _closed(inlet: Expression, outlet: Expression, zero: Expression) -> list[Expression]:
    return _moments(inlet, outlet, *[zero] * 6)


def _bypassed(level: Expression, flow: Expression, one: Expression, zero: Expression) -> list[Expression]:
    return _moments(level, level, flow, zero, zero, one, zero, zero)


class StationRows:
    """One station's part of the relaxation. `ends` are the spots of its two nodes, by time."""

    def __init__(
        self, spots: Spots, spec: Station, ends: tuple[dict[float, Spot], dict[float, Spot]], units: Units
    ) -> None:
        self._spots, self._spec, self._ends, self._units = spots, spec, ends, units
        self._linear, self._levels = linear, levels = spots.linear, spots.levels
        self._case = case = linear.problem.model.case
        self._blocks = {t: at.arc[spec.id] for t, at in linear.problem.model.at.items()}
        stages = [stage for block in self._blocks.values() for stage in block.stage.values()]
        self._check(stages)
        # Losses and further stages only add to the work, which is least with equal ratios in all stages.
        self._is_plain = len(spec.stages) == 1 and not (spec.inlet_loss or spec.outlet_loss)
        self._exponent = isentropic_exponent(case.gas.heat_capacity_ratio) / len(spec.stages)
        self._fit = case.gas.fit if case.gas.fit and case.gas.fit.head_correction else None
        suctions = span(linear.limits(stage.suction_pressure) for stage in stages)
        self._least_z, self._least_factor = float(levels.z(levels.of(suctions))[0]), 1.0
        if self._fit:
            highest = max(linear.limits(stage.discharge_pressure)[1] for stage in stages)
            self._least_factor = max(
                head_factor_limits(self._fit, suctions, highest, (case.heat.ground,) * 2)[0], 0
            )
        usual = [linear.usual(block.mass_flow) for block in self._blocks.values()]
        self._room = _USUAL * max(*map(abs, usual), _LEAST_FLOW)
        self._usual = around(usual, self._room)
        self._per_level = float(levels.z((0.0, 0.0))[0]) * levels.flow_work
        self._running = Formulas(6, self._running_moments)

    def _check(self, stages: list[Block]) -> None:
        gas, ground = self._case.gas, float(self._case.heat.ground)
        given = [(stage.suction_temperature, ground) for stage in stages]
        if not isinstance(gas.compressibility, str):
            given += [(stage.gas.compressibility, gas.compressibility) for stage in stages]
        if any(
            abs(end / value - 1) > 1e-9 for variable, value in given for end in self._linear.limits(variable)
        ):
            raise ArithmeticError(f"the gas in the station '{self._spec.id}' is not the case's")

    def add(self) -> Iterator[Stream]:
        """Add the rows, and yield what arrives at the two nodes."""
        linear, spec = self._linear, self._spec
        flows = pooled(
            {t: span([(0, 0), linear.limits(block.mass_flow)]) for t, block in self._blocks.items()}
        )
        for t, block in self._blocks.items():
            inlet, outlet, stages = self._ends[0][t], self._ends[1][t], list(block.stage.values())
            units = [unit for stage in stages for unit in stage.unit.values()]
            work = combined((1.0, self._units.work(unit)) for unit in units)
            head = sum(stage.head.value if stage.head.fixed else stage.head.ub or np.inf for stage in stages)
            reach = _Reach(inlet.limits, outlet.limits, flows[t], head)
            own = _Moments(
                *linear.place((spec.id, reach), partial(self._states, reach, inlet.usual, outlet.usual))
            )
            self._spots.tie(inlet, own.inlet, own.inlet_squared)
            self._spots.tie(outlet, own.outlet, own.outlet_squared)
            fuel = combined((-1.0, linear.of(unit.fuel)) for unit in units if self._case.withdraw_fuel)
            bypass = linear.of(block.bypass_flow) if spec.bypass else []
            linear.equate(combined([(1.0, own.flow), (-1.0, fuel)]), linear.of(block.mass_flow))
            linear.equate(combined([(1.0, own.flow), (-1.0, own.compressed)]), bypass)
            linear.equate(own.running, linear.of(block.running))
            linear.equate(own.bypassed, linear.of(block.bypassed))
            linear.require([(1.0, work), (-self._per_level, own.lift), (-1.0, own.excess)], 0.0)
            usual = linear.usual(block.mass_flow)
            taken, lost = (combined([(-1.0, one)]) for one in (own.flow, own.inlet_flux))
            made = combined([(1.0, own.inlet_flux), (1.0, own.lift)])
            yield Stream(spec.start, t, taken, lost, own.flow_squared, -usual, self._room, is_led=True)
            yield Stream(spec.end, t, own.flow, made, own.flow_squared, usual, self._room, is_led=True)
            yield self._spots.stream(spec.start, t, inlet, fuel, 0.0)

    def _states(self, reach: _Reach, usual_inlet: Limits, usual_outlet: Limits) -> Patches:
        inlets, outlets = grid(reach.inlet, 5, usual_inlet, 4), grid(reach.outlet, 5, usual_outlet, 4)
        flows, one, zero = grid((0.0, reach.flows[1]), 5, self._usual, 5), np.ones(1), np.zeros(1)
        states = [
            Patch(Formulas(3, _closed), [inlets, outlets, zero]),
            Patch(self._running, [inlets, outlets, flows, one, zero], partial(self._factors, reach)),
        ]
        both = max(reach.inlet[0], reach.outlet[0]), min(reach.inlet[1], reach.outlet[1])
        if self._spec.bypass and both[0] <= both[1]:
            levels, flows = grid(both, 7, usual_inlet, 4), grid(reach.flows, 7, self._usual, 5)
            states.append(Patch(Formulas(4, _bypassed), [levels, flows, one, zero]))
        return Patches(states)

    def _running_moments(self, inlet: Expression, outlet: Expression, *rest: Expression) -> list[Expression]:
        (flow, one, zero, z), levels, lift = rest, self._levels, outlet - inlet
        factor = self._least_factor
        if not self._is_plain:
            lift = (lift + abs(lift)) / 2
        elif self._fit:
            suction, discharge = (levels.middling * pyo.exp(level) for level in (inlet, outlet))
            factor = head_factor(self._fit, suction, discharge, float(self._case.heat.ground))
        head = z * factor * (pyo.exp(self._exponent * lift) - 1) * (levels.flow_work / self._exponent)
        excess = flow * (head - self._per_level * (outlet - inlet))
        return _moments(inlet, outlet, flow, flow * (outlet - inlet), one, zero, flow, excess)

    def _factors(
        self, reach: _Reach, inlet: Interval, outlet: Interval, *_: Interval
    ) -> tuple[list[Interval], Mask]:
        """Enclose Z at suction, and keep the boxes in which the units may be able to run."""
        levels = self._levels
        z = levels.z(inlet) if self._is_plain else (self._least_z, self._least_z)
        per_head = z[0] * self._least_factor * levels.flow_work / self._exponent * (1 - 1e-6)
        head = per_head * np.expm1(self._exponent * np.maximum(outlet[0] - inlet[1], 0.0))
        return [z], (head <= reach.head) & ((outlet[1] >= inlet[0]) | (not self._is_plain))
