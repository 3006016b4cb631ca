"""How far each limit's quantity strays within a step from its value at the end, as rows of the program.

Under a step's settings the pipes go from the state before it to the state after. Linearised, whatever strays
on the way does so in proportion to the difference of those two. So each row adds that linear term to a limit,
for one time within the step, and a constant for what replays have shown the term to miss.
"""

from collections.abc import Hashable

import numpy as np

from linepack.data.arrays import Array, Indices
from linepack.solvers.heuristics.schedules.limits import SIDES, TIMES, UNIT_GAIN, Limits
from linepack.solvers.kernel.expression import linear, var, weighted_sum
from linepack.solvers.kernel.program import Point, Row
from linepack.solvers.simulation.transient.plans import Operation
from linepack.solvers.simulation.transient.replay import SHORTEST, Trace

_MOST_GAIN = 3.0
_NEGLIGIBLE = 0.01  # of a row's greatest term, at the usual changes
_MOST_TERMS = 16  # of a row; more would tie distant pipes together in Ipopt's factorisation
_STILL, _FAR = 1e-6, 0.03  # scaled


class Drift:
    """The rows that make one setting of the binaries hold. They learn from each replay."""

    def __init__(self, limits: Limits) -> None:
        self._limits, step = limits, limits.layout.section.step
        self._ends = np.geomspace(min(SHORTEST, step / 2), step, TIMES)
        self._slopes: dict[float, tuple[Indices, Array]] = {}
        self._missed = np.where(limits.of_nodes, limits.missed, 0.0)
        self._gains = (limits.gains + np.where(limits.of_units, UNIT_GAIN, 1.0)) / 2
        self._kept = np.zeros(limits.missed.shape, dtype=bool)
        self._broken = np.zeros(limits.ends.shape, dtype=bool)  # in any replay
        self.caution = dict.fromkeys(limits.steps, 1.0)  # a factor on each step's pads

    def linearise(self, point: Point, operation: Operation) -> None:
        """Work out the linear terms about a schedule."""
        shares = np.diff(self._ends, prepend=0) / self._ends[-1]
        for t, numbers, slopes in self._limits.slopes(point, operation, shares):
            terms = np.abs(slopes) * self._limits.usual_changes(point, self._limits.steps[t])
            least = np.sort(terms, axis=2)[..., -_MOST_TERMS:][..., :1]
            slopes[
                terms < np.maximum(least, _NEGLIGIBLE * terms.max(axis=(0, 2), keepdims=True, initial=0))
            ] = 0
            self._slopes[t] = numbers, slopes

    def _predicted(self, point: Point, t: float) -> Array:
        step = self._limits.steps[t]
        return self._slopes[t][1] @ (step.per_rate * point[step.rates])

    def learn(self, point: Point, trace: Trace) -> float:
        """Note what the linear terms miss of a replay, and return the most by which it breaks a limit.

        A unit or a flow that strays far does so more than in proportion, in any step. So that raises the gain
        of all limits of its kind. What is then still missing is a constant. It never shrinks for a limit that
        was broken, or the next schedule could break it again.
        """
        limits, levels, excess = self._limits, self._limits.levels(point), 0.0
        was_broken = self._broken.copy()
        edges, found = np.sqrt(self._ends[1:] * self._ends[:-1]), {}
        for t, (times, replayed) in limits.strays(point, trace).items():
            numbers, places = self._slopes[t][0], np.searchsorted(edges, times - t + self._ends[-1])
            strays = SIDES * (replayed[:, None, np.isin(limits.steps[t].limits, numbers)] - levels[numbers])
            room = SIDES * (limits.ends[:, numbers] - levels[numbers])
            predicted, furthest = SIDES * self._predicted(point, t)[:, None], strays.max(axis=0)
            excess = max(excess, (furthest - room).max(initial=0.0))
            self._broken[:, numbers] |= furthest > room
            is_far = (
                (limits.kinds[numbers] >= 0)
                & (furthest > np.maximum(room / 2, _FAR))
                & (furthest < _MOST_GAIN * predicted.max(axis=0))
            )
            for side, place in zip(*np.nonzero(is_far), strict=True):
                alike = limits.kinds == limits.kinds[numbers[place]]
                self._gains[side, alike] = np.maximum(
                    self._gains[side, alike], furthest[side, place] / predicted[:, side, place].max()
                )
            found[t] = (
                numbers,
                predicted,
                np.array([strays[places == k].max(axis=0, initial=-np.inf) for k in range(TIMES)]),
            )
        for numbers, predicted, strays in found.values():
            missed = np.nan_to_num(strays - self._gains[:, numbers] * predicted, neginf=0.0)
            missed = np.where(limits.of_units[numbers], np.maximum(missed, 0), missed)
            least = np.where(was_broken[:, numbers], self._missed[:, :, numbers], -np.inf)
            self._missed[:, :, numbers] = np.maximum(missed, least)
        limits.gains, limits.missed = self._gains.copy(), self._missed.copy()
        return excess

    def rows(self, point: Point, pad: float) -> tuple[dict[Hashable, Row], float]:
        """Return the rows of the limits that are near, and how far the point breaks any that is new.

        Each has a `pad`, as a share of how far its quantity may well stray.
        """
        limits, levels, rows, overlooked = (
            self._limits,
            self._limits.levels(point),
            dict[Hashable, Row](),
            0.0,
        )
        for t, (numbers, slopes) in self._slopes.items():
            step = limits.steps[t]
            usual = (reaches := np.abs(slopes) @ limits.usual_changes(point, step)).max(axis=0)
            missed, gains = self._missed[:, :, numbers], self._gains[:, numbers]
            strays = SIDES * gains * self._predicted(point, t)[:, None] + missed
            reach = np.abs(strays).max(axis=(0, 1))
            pads = pad * self.caution[t] * np.minimum(np.maximum(usual, reach), 10 * reach + usual / 10)
            room = SIDES * (limits.ends[:, numbers] - levels[numbers]) - strays - pads
            wanted = (room < (usual + reach) / 2) & (np.maximum(usual, reach) > _STILL)
            wanted &= (
                (room < 2 * pads) | (room == room.min(axis=0)) | (reaches == reaches.max(axis=0))[:, None]
            )
            beyond = (-room - pads)[wanted & ~self._kept[:, :, numbers]]
            overlooked = max(overlooked, beyond.max(initial=0.0))
            self._kept[:, :, numbers] |= wanted
            for k, side, place in np.argwhere(self._kept[:, :, numbers]).tolist():
                key = k, side, (number := int(numbers[place]))
                own, sign = np.flatnonzero(slopes[k, place]), float(SIDES[side, 0])
                weights = gains[side, place] * slopes[k, place, own]
                change = linear(zip(weights * step.per_rate[own], step.rates[own].tolist(), strict=True))
                level = var(key[2]) if number < limits.count else limits.rows[number - limits.count].body
                most = sign * limits.ends[side, number] - missed[k, side, place] - pads[place]
                rows[key] = Row(weighted_sum([(sign, level), (sign, change)]), -np.inf, float(most))
        return rows, overlooked
