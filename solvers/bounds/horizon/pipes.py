"""A pipe over the day: the hulls of its faces, and the rows that join them to its cells and their past."""

import math
from collections.abc import Iterator
from functools import partial

from linepack.data.kinds.network.arcs import Pipe
from linepack.data.kinds.network.transient.section import time_of
from linepack.solvers.bounds.horizon.friction import Face, Moments, Resistance, face_patch
from linepack.solvers.bounds.horizon.relaxation import ONE, Form, combined
from linepack.solvers.bounds.horizon.spots import Spot, Spots, Stream, around, pooled

_ROOM = 1e-3  # around a face's second level, so that samples find a narrow range
_LEVEL = 0.15  # a level's typical size
_USUAL, _STRAYING = 0.3, 0.2  # of the typical flow


class PipeRows:
    """One pipe's part of the relaxation. `ends` are the spots of its two nodes, by time."""

    def __init__(
        self, spots: Spots, spec: Pipe, ends: tuple[dict[float, Spot], dict[float, Spot]], trickle: float
    ) -> None:
        self._spots, self._spec, self._trickle = spots, spec, trickle
        self._linear, self._levels = linear, levels = spots.linear, spots.levels
        self._model = model = linear.problem.model
        self._store = store = model.pipe[spec.id]
        self._count, self._times, section = len(store.cells), list(model.at), time_of(model.case)
        self._step, self._is_periodic = float(section.step), section.schedule.periodic
        self._before = dict(zip(model.time, [0, *model.time], strict=False))
        self._points = [ends[0], *map(self._cell, store.cells), ends[1]]
        self._flows = {key: linear.limits(flow) for key, flow in store.flow.items()}
        self._fastest = {key: max(map(abs, limits)) for key, limits in self._flows.items()}
        if not (greatest := max(self._fastest.values())) < 1e9:
            raise ArithmeticError("a flow has no limit")
        self._resistance = Resistance(spec, model.case.gas, greatest, trickle)
        usual = [linear.usual(store.flow[t, j]) for t in self._times for j in store.faces]
        self._typical = max(*map(abs, usual), greatest / 50, trickle)
        self._usual = around(usual, _USUAL * self._typical)
        # ρ v² is at most this times the flow's square over the pressure.
        self._convection = levels.greatest_z * levels.flow_work / spec.area**2
        self._faces = {(t, j): face for j in store.faces for t, face in self._add_face(j)}

    def add(self) -> Iterator[Stream]:
        """Add the rows, and yield what arrives at the two nodes."""
        for t in self._times:
            for k in self._store.cells:
                self._balance_cell(t, k)
            for j in self._store.faces:
                self._limit_speeding(t, j)
            for j, node in ((0, self._spec.start), (self._count, self._spec.end)):
                face, usual = self._faces[t, j], self._linear.usual(self._store.flow[t, j])
                flow, flux = (combined([(-1.0, own)]) for own in (face.flow, face.flux))
                spread = _STRAYING * self._typical
                yield Stream(node, t, flow, flux, face.flow_squared, -self._sign(j) * usual, spread)

    def _sign(self, j: int) -> int:
        """Return the way in which a face is seen. The last is seen from its node, whose limits are exact."""
        return -1 if j == self._count else 1

    def _length(self, j: int) -> float:
        return self._spec.length / self._count * (0.5 if j in (0, self._count) else 1.0)

    def _cell(self, k: int) -> dict[float, Spot]:
        linear, store, error = self._linear, self._store, self._levels.error
        spots = self._spots.over_time({t: store.pressure[t, k] for t in self._times})
        if 0 not in spots and not self._is_periodic:  # a given start has no gas law
            low, high = (mass / store.cell_volume for mass in linear.limits(store.mass[0, k]))
            spots[0] = self._spots.within(limits := self._levels.of_densities((low, high)), limits)
        for t, spot in spots.items():
            density = 1 / store.cell_volume, linear.of(store.mass[t, k])
            linear.require([density, (-1.0, spot.density)], -error, error)
        return {0: spots[self._times[-1]]} | spots

    def _add_face(self, j: int) -> Iterator[tuple[float, Moments]]:
        linear, spec, store, sign = self._linear, self._spec, self._store, self._sign(j)
        first, second = self._points[j : j + 2][::sign]
        length, flows = self._length(j), pooled({t: self._flows[t, j] for t in self._times})
        rise = sign * length / spec.length * self._model.case.rise(spec)

        def speeding(t: float) -> float:
            fastest = max(self._fastest[t, i] for i in self._around(j))
            least = self._levels.middling * math.exp(min(first[t].limits[0], second[t].limits[0]))
            inertia = length / spec.area * max(map(abs, linear.limits(store.flow_rate[t, j])))
            return inertia + self._convection * fastest**2 / least

        most = max(map(speeding, self._times))
        usual = min(sign * end for end in self._usual), max(sign * end for end in self._usual)
        for t in self._times:
            low, high = sorted(sign * end for end in flows[t])
            limits = (
                first[t].limits,
                around(second[t].limits, _ROOM),
                (low, high),
                most,
            )
            face = Face(self._resistance, length, rise, j in (0, self._count), *limits)
            own = Moments(*linear.place(face, partial(face_patch, face, self._levels, first[t].usual, usual)))
            self._spots.tie(first[t], own.level, own.level_squared)
            level, squared = [(1.0, own.level), (-1.0, own.fall)], [(1.0, own.level_squared)]
            self._spots.tie(second[t], combined(level), combined([*squared, (-1.0, own.fall_of_square)]))
            linear.equate(combined([(sign, own.flow)]), linear.of(store.flow[t, j]))
            yield t, own

    def _around(self, j: int) -> tuple[int, int, int]:
        return max(j - 1, 0), j, min(j + 1, self._count)

    def _balance_cell(self, t: float, k: int) -> None:
        """Multiply continuity by the cell's level.

        The work stored is convex in the mass, so it gains at most the new level times the gas gained.
        """
        before, after, spots = self._faces[t, k - 1], self._faces[t, k], self._points[k]
        kept = [(1.0, before.flux), (-1.0, before.loss), (-self._sign(k), after.flux)]
        kept += [(-1.0, after.loss)] * (k == self._count)
        if t:
            rate = self._store.cell_volume / self._step
            gained = [(-rate, spots[t].stored), (rate, spots[self._before[t]].stored)]
            # Both densities' errors count times the level's size, and twice that is at most u²/w + w.
            error = rate * self._levels.error
            self._linear.require([*kept, *gained, (error / _LEVEL, spots[t].squared)], -error * _LEVEL)
        elif self._linear.limits(self._store.mass_rate[0, k]) == (0, 0):
            self._linear.require(kept, 0.0, 0.0)
            self._linear.equate(before.flow_squared, after.flow_squared)

    def _limit_speeding(self, t: float, j: int) -> None:
        """Limit s: the inertia of a change in flow, plus ρ v² after the face, less ρ v² before it.

        The flow in ρ v² is the mean of two faces', so its square is at most the mean of their squares.
        """
        linear, store, sign, half = self._linear, self._store, self._sign(j), self._convection / 2
        upper, own, lower = (self._faces[t, i] for i in self._around(j))
        per_rate, rate = self._length(j) / self._spec.area, linear.of(store.flow_rate[t, j])
        before, after = ([(half, own.momentum), (half, side.momentum)] for side in (upper, lower))
        linear.require([(sign, own.speeding), (-per_rate, rate), *before], 0.0)
        linear.require([(-sign, own.speeding), (per_rate, rate), *after], 0.0)
        if not t and linear.range_of(rate) != (0, 0):
            return
        inertia, old = per_rate / self._step * bool(t), self._old_square(t, j)
        # The flow times its change is at least half the change of its square.
        kinetic = [(-inertia / 2, own.flow_squared), (inertia / 2, old)]
        carried = [(half * 4 / 3, own.energy), (half * 2 / 3, upper.energy), (half * 2 / 3, lower.energy)]
        linear.require([(1.0, own.speeding_flux), *kinetic, *carried], 0.0)

    def _old_square(self, t: float, j: int) -> Form:
        if (before := self._before[t]) in self._times:
            return self._faces[before, j].flow_squared
        if self._is_periodic:
            return self._faces[self._times[-1], j].flow_squared
        return combined([(self._fastest[0, j] ** 2, ONE)])
