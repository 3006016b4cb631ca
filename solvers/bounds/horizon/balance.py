"""The balance of level: each mass balance, multiplied by the level at its node or cell.

A flux is a flow times a level. Friction destroys flux, pipes store it, and only stations make it.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, Pipe, Station
from linepack.data.kinds.network.transient.section import time_of
from linepack.models.fitted_gas import head_factor_limits
from linepack.models.gas import isentropic_exponent
from linepack.models.kinds.network.setting import steady_setting
from linepack.models.variables import Block, Limits
from linepack.solvers.bounds.horizon.friction import STEEPNESS, Planes, planes, resistances
from linepack.solvers.bounds.horizon.levels import Levels
from linepack.solvers.bounds.horizon.relaxation import Form, Pool, ScheduleRelaxation, combined

_TYPICAL = 0.3  # of the greatest flow; there the limits on inertia are tightest


class Balance:
    """The balance of work in a level, isothermal network whose laws are its case's.

    Limits are read from the model. `work` has a column for each unit at each time, by its block: its
    delivered flow times the head.
    """

    def __init__(self, relaxation: ScheduleRelaxation, work: Mapping[int, Form]) -> None:
        self._linear, self._work = relaxation, work
        self._model = model = relaxation.problem.model
        self._case: NetworkCase = model.case
        self._step, self._times = float(time_of(model.case).step), list(model.time)
        instants = [model.at[t] for t in model.at]
        pressures = [node.pressure for at in instants for node in at.node.values()]
        pressures += [one for pipe in model.pipe.values() for one in pipe.pressure.values()]
        pressures += [
            header
            for at in instants
            for station in self._case.stations
            for stage in at.arc[station.id].stage.values()
            for header in (stage.suction_pressure, stage.discharge_pressure)
        ]
        lows, highs = zip(*map(self._range, pressures), strict=True)
        if not 0 < min(lows) <= max(highs) < 1e10:
            raise ArithmeticError("a pressure has no limit")
        self._levels = Levels(self._case.gas, float(self._case.heat.ground), (min(lows), max(highs)))
        self._pools: dict[object, Pool] = {}
        self._arriving: dict[tuple[float, str], list[tuple[float, Form]]] = defaultdict(list)

    def add(self, in_time: Callable[[], object]) -> bool:
        """Add the balance to the relaxation, or return False if the time ran out first."""
        for pipe in self._case.pipes:
            if not in_time():
                return False
            self._add_pipe(pipe)
        for t in self._times[1:]:
            at = self._model.at[t]
            for arc in self._case.arcs:
                if not isinstance(arc, Pipe):
                    self._add_arc(t, arc)
            for name, node in at.node.items():
                exchanges = (
                    (sign, node.component(side)) for sign, side in ((1.0, "supply"), (-1.0, "demand"))
                )
                own = [
                    (sign, self._flux(self._linear.of(flow), self._level(node.pressure)))
                    for sign, flow in exchanges
                    if flow is not None
                ]
                self._linear.require([*own, *self._arriving[t, name]], 0.0, 0.0)
        self._linear.pools += self._pools.values()
        return True

    def _range(self, variable: Any) -> Limits:
        return self._linear.range_of(self._linear.of(variable))

    def _level(self, pressure: Any) -> Limits:
        return self._levels.of(self._range(pressure))

    def _flux(self, flow: Form, level: Limits) -> Form:
        """Add a column for the flow times a level within these limits."""
        low, high = self._linear.range_of(flow)
        (least_low, most_low), (least_high, most_high) = (
            sorted(end * u for u in level) for end in (low, high)
        )
        flux = self._linear.column(min(least_low, least_high), max(most_low, most_high))
        for sign, first, last in (
            ((1, least_low, least_high), (-1, most_low, most_high)) if low < high else ()
        ):
            slope = (last - first) / (high - low)
            self._linear.require([(sign, flux), (-sign * slope, flow)], sign * (first - slope * low))
        return flux

    def _end(self, t: float, node: str, flow: Form, sign: float) -> Form:
        flux = self._flux(flow, self._level(self._model.at[t].node[node].pressure))
        self._arriving[t, node].append((sign, flux))
        return flux

    def _add_arc(self, t: float, arc: Arc) -> None:
        linear, at = self._linear, self._model.at[t]
        block = at.arc[arc.id]
        flow, stages = (
            linear.of(block.mass_flow),
            list(block.stage.values()) if isinstance(arc, Station) else [],
        )
        burning = [unit for stage in stages for unit in stage.unit.values()] * self._case.withdraw_fuel
        fuel = combined((1.0, linear.of(unit.fuel)) for unit in burning)
        outflow = combined([(1.0, flow), (-1.0, fuel)])
        taken, given = self._end(t, arc.start, flow, -1.0), self._end(t, arc.end, outflow, 1.0)
        lifts = [(1.0, self._lift(stage)) for stage in stages]
        burnt = self._level(at.node[arc.start].pressure)[0]
        linear.require([(1.0, taken), (-1.0, given), (-burnt, fuel), *lifts], 0.0)
        if isinstance(arc, Station):  # gas runs back only through an open bypass
            back = max(-linear.range_of(flow)[0], 0.0)
            for flux, carried, node in ((taken, flow, arc.start), (given, outflow, arc.end)):
                low, high = self._level(at.node[node].pressure)
                room = (high - low) * back, linear.of(block.bypassed)
                linear.require([(1.0, flux), (-low, carried), room], 0.0)
                linear.require([(-1.0, flux), (high, carried), room], 0.0)

    def _lift(self, stage: Block) -> Form:
        """Add a column for the stage's delivered flow times the levels by which it lifts that."""
        linear, gas = self._linear, self._case.gas
        suctions, highest = self._level(stage.suction_pressure), self._level(stage.discharge_pressure)[1]
        flow = linear.of(stage.delivered_flow)
        lift = linear.column(0.0, linear.range_of(flow)[1] * max(highest - suctions[0], 0.0))
        linear.require([(-1.0, lift), (max(highest - suctions[0], 0.0), flow)], 0.0)
        temperatures, ground = self._range(stage.suction_temperature), float(self._case.heat.ground)
        factor = min(temperatures[0] / ground, 1.0)
        if isinstance(gas.compressibility, str):
            factor *= max(abs(one / ground - 1) for one in temperatures) < 1e-7
        else:
            factor *= min(self._range(stage.gas.compressibility)[0] / gas.compressibility, 1.0)
        if gas.fit and gas.fit.head_correction:
            pressures = self._range(stage.suction_pressure), self._range(stage.discharge_pressure)[1]
            factor *= max(head_factor_limits(gas.fit, *pressures, (ground, ground))[0], 0.0)
        if (key := (suctions, highest, factor)) not in self._pools:
            exponent = isentropic_exponent(gas.heat_capacity_ratio)
            slopes, offsets = self._levels.head_lines(exponent, suctions, highest, factor * (1 - 1e-6))
            weights = np.column_stack([np.ones(len(slopes)), -slopes, offsets])
            self._pools[key] = Pool(weights, np.zeros(len(slopes)), self._levels.flow_work * 10)
        work = combined((1.0, self._work[id(unit)]) for unit in stage.unit.values())
        self._pools[key].places.append((work, lift, flow))
        return lift

    def _add_pipe(self, spec: Pipe) -> None:
        linear, levels, store = self._linear, self._levels, self._model.pipe[spec.id]
        count = len(store.cells)
        greatest = max(abs(end) for flow in store.flow.values() for end in self._range(flow)) or 1.0
        if not greatest < 1e9:
            raise ArithmeticError("a flow has no limit")
        per_length = resistances(spec, steady_setting(self._case, self._model.laws), greatest)
        # Times the level's fall, these are the most that ρv² and a change of flow can be worth.
        convection = levels.greatest_z * levels.flow_work / (spec.area * levels.least) ** 2
        lengths = [spec.length / count * (0.5 if j in (0, count) else 1.0) for j in store.faces]
        speeding = [length / (spec.area * self._step * levels.least) for length in lengths]
        below: dict[float, Planes] = {}
        for length, own in dict(zip(lengths, speeding, strict=True)).items():
            inertia = convection * greatest**2 + 2 * own * greatest
            below[length] = found = planes(
                levels, per_length * length * self._case.heat.ground, greatest, inertia
            )
            weights = np.column_stack([np.ones(len(found.offsets)), -found.weights])
            self._pools[spec.id, length] = Pool(weights, found.offsets, 1e-2 * greatest, len(STEEPNESS))
        least, typical = [below[length].least for length in lengths], _TYPICAL * greatest
        stored = {(t, k): self._stored(store, t, k) for t in self._times for k in store.cells}
        earlier: list[Form] = []
        for before, t in zip(self._times, self._times[1:], strict=False):
            flows = [linear.of(store.flow[t, j]) for j in store.faces]
            losses = [linear.column(0.0, below[length].greatest) for length in lengths]
            upper = [self._end(t, spec.start, flows[0], -1.0)]
            upper += [self._cell_flux(flows[k], store.pressure[t, k]) for k in store.cells]
            lower = [self._cell_flux(flows[k - 1], store.pressure[t, k]) for k in store.cells]
            lower += [self._end(t, spec.end, flows[count], 1.0)]
            for j in store.faces:
                mean = combined([(0.5, upper[j]), (0.5, lower[j])])
                self._pools[spec.id, lengths[j]].places.append((losses[j], flows[j], mean))
                # Each of these is at most so much of a loss, as |flow|³ is at most the loss over `least`.
                sides = [(max(j - 1, 0), 1 / 3), (j, 2 / 3), (min(j + 1, count), 1 / 3)]
                gains = [(convection * share / least[i], losses[i]) for i, share in sides]
                gains += [(2 * levels.error / (3 * typical**2 * least[j]), losses[j])]
                constant = 2 * levels.error * 2 * typical / 3
                if earlier:
                    gains += [(speeding[j] / 4 * 2 / (3 * typical * least[j]), earlier[j])]
                    constant += speeding[j] / 4 * typical**2 / 3
                else:
                    constant += speeding[j] / 4 * max(map(abs, self._range(store.flow[before, j]))) ** 2
                linear.require([(1.0, upper[j]), (-1.0, lower[j]), (-1.0, losses[j]), *gains], -constant)
            for k in store.cells:
                change = [(-1 / self._step, stored[t, k]), (1 / self._step, stored[before, k])]
                linear.require([(1.0, lower[k - 1]), (-1.0, upper[k]), *change], 0.0)
            earlier = losses
        for k in store.cells if time_of(self._case).schedule.periodic else ():
            linear.require([(1.0, stored[0, k]), (-1.0, stored[self._times[-1], k])], 0.0, 0.0)

    def _cell_flux(self, flow: Form, pressure: Any) -> Form:
        low, high = self._level(pressure)
        return self._flux(flow, (low - self._levels.error, high + self._levels.error))

    def _stored(self, store: Block, t: float, k: int) -> Form:
        """Bound the work stored.

        It is convex in the mass, so it gains at most the new level times the gas gained.
        """
        linear, levels, volume = self._linear, self._levels, store.cell_volume
        mass = linear.of(store.mass[t, k])
        low, high = (end / volume for end in linear.range_of(mass))
        if t or t in self._model.at:  # only there does the gas law tie the mass to a pressure
            low, high = max(low, levels.densities[0]), min(high, levels.densities[1])
        elif time_of(self._case).schedule.periodic:
            low, high = levels.densities
        if not levels.densities[0] * (1 - 1e-6) <= low <= high <= levels.densities[1] * (1 + 1e-6):
            raise ArithmeticError("the start lies outside the limits")
        linear.require([(1 / volume, mass)], low, high)
        ends = levels.stored(np.array([low, high])).tolist()
        stored = linear.column(volume * (min(ends) - (high - low) * (levels.top + 1)), volume * max(ends))
        slope = (ends[1] - ends[0]) / (high - low) if high > low * (1 + 1e-6) else None
        if slope is not None:
            linear.require([(-1 / volume, stored), (slope / volume, mass)], slope * low - ends[0])
        if (key := ("stored", volume)) not in self._pools:
            at = np.linspace(*levels.densities, 60)
            slopes = levels.of_density(at)
            weights = np.column_stack([np.ones(len(at)), -slopes]) / volume
            self._pools[key] = Pool(weights, levels.stored(at) - slopes * at, levels.densities[1] / 10)
        self._pools[key].places.append((stored, mass))
        return stored
