"""A face of a pipe: the flows and the two levels that its law of momentum allows.

With D the fall in level less gravity's share l, and s the pressure that speeds the gas up, that law is
1 − exp(−2 D) = exp(l) (sinh(l)/l Z T L r(flow) + (p₁ + p₂) s) / p₁².
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy.special import exprel

from linepack.data.arrays import Array, Mask
from linepack.data.kinds.network.arcs import Pipe
from linepack.data.physics.correlations import GRAVITY
from linepack.data.schema.gas import Gas
from linepack.models.kinds.network.pipe_laws import least_resistance
from linepack.models.variables import Expression, Limits
from linepack.solvers.bounds.horizon.levels import Levels
from linepack.solvers.bounds.horizon.patches import Formulas, Patch, grid
from linepack.solvers.bounds.horizon.relaxation import Form
from linepack.solvers.kernel.intervals import Interval, intersect, magnitude, multiply

_SLABS = 120
_TURBULENT = 1.01e4  # Reynolds number
_SMOOTHED = 1 + 3e-4  # the most that rounding its corner adds to a law, from a hundred trickles on


class Resistance:
    """A pipe's law: the signed square of the flow times a factor within limits, give or take `creep`."""

    def __init__(self, spec: Pipe, gas: Gas, greatest: float, trickle: float) -> None:
        slow = max(_TURBULENT * spec.area * gas.viscosity / spec.diameter, 100 * trickle)
        self._flows = np.geomspace(slow, max(greatest, 2 * slow), _SLABS)
        # From `slow` on, the factor falls as the flow grows.
        self._least = np.array([least_resistance(spec, gas, flow, flow) for flow in self._flows.tolist()])
        self._slowest = least_resistance(spec, gas, 0.0, slow)
        self.creep = float(self._least[0] * _SMOOTHED * slow**2)

    def factor(self, flows: Interval) -> tuple[Interval, Mask]:
        """Return the factor's limits, and where the flow may be so slow that `creep` counts."""
        first, last = (np.searchsorted(self._flows, end) for end in magnitude(flows))
        least = self._least[np.minimum(last, _SLABS - 1)]
        least = np.where(first > 0, least, np.minimum(least, self._slowest))
        return (least, _SMOOTHED * self._least[np.maximum(first - 1, 0)]), first == 0


class Face(NamedTuple):
    """A face, seen from one of the two points beside it. Flow and fall count towards the other."""

    resistance: Resistance
    length: float
    rise: float
    at_node: bool  # the first point is a node, and takes the other's Z
    first: Limits  # of the level
    second: Limits
    flows: Limits
    speeding: float  # the most that s may be, either way [Pa]


class Moments(NamedTuple):
    """The columns of a face."""

    level: Form
    level_squared: Form
    fall: Form
    fall_of_square: Form
    flow: Form
    flux: Form  # the flow times the level
    loss: Form  # the flow times the fall
    flow_squared: Form
    speeding: Form
    speeding_flux: Form  # the flow times s
    momentum: Form  # the flow's square over the lower pressure
    energy: Form  # that times the flow's size


@cache
def _formulas() -> Formulas:
    def terms(
        level: Expression, flow: Expression, speeding: Expression, *factors: Expression
    ) -> list[Expression]:
        rest, by_friction, by_speeding, thinness, sign = factors
        size, inverse = sign * flow, pyo.exp(-level)
        fall = rest + by_friction * (flow * size * pyo.exp(-2 * level)) + by_speeding * (speeding * inverse)
        momentum = thinness * (flow**2 * inverse)
        return [
            *(level, level**2, fall, 2 * level * fall - fall**2),
            *(flow, flow * level, flow * fall, flow**2),
            *(speeding, flow * speeding, momentum, momentum * size),
        ]

    return Formulas(8, terms)


def face_patch(face: Face, levels: Levels, usual_levels: Limits, usual_flows: Limits) -> Patch:
    low, high = face.flows
    flows = np.union1d(grid(face.flows, 7, usual_flows, 7), [np.clip(0.0, low, high)])
    edges = grid(face.first, 5, usual_levels, 5), flows, np.unique([-face.speeding, 0.0, face.speeding])
    return Patch(_formulas(), edges, partial(_factors, face, levels), straight=[2])


def _factors(
    face: Face, levels: Levels, level: Interval, flow: Interval, speeding: Interval
) -> tuple[list[Interval], Mask]:
    """Enclose the factors of D. Each pass narrows the second level, on which they depend a little."""
    factor, is_slow = face.resistance.factor(flow)
    creep: Array = np.where(is_slow, face.resistance.creep, 0.0)
    square: Interval = (flow[0] * np.abs(flow[0]), flow[1] * np.abs(flow[1]))
    law = _plus(multiply(factor, square), (-creep, creep))
    inverse, own_z = _exp(level, -1), levels.z(level)
    fall: Interval = level[0] - face.second[1], level[1] - face.second[0]
    alive: Mask = np.ones_like(is_slow)
    for _ in range(3):
        z = levels.z(intersect((level[0] - fall[1], level[1] - fall[0]), face.second))
        if not face.at_node:
            z = (z[0] + own_z[0]) / 2, (z[1] + own_z[1]) / 2
        lift = multiply((GRAVITY * face.rise / levels.flow_work,) * 2, (1 / z[1], 1 / z[0]))
        # exp(l) sinh(l)/l is exprel(2 l). The model's series for it is a little less.
        per_law = levels.temperature * face.length / levels.middling**2
        series = 1 - np.maximum(*map(np.abs, lift)) ** 8 / 3e5
        by_law = per_law * z[0] * exprel(2 * lift[0]) * series, per_law * z[1] * exprel(2 * lift[1])
        by_speeding = multiply(_exp(lift, 1), _plus(_exp(fall, -1), (1.0, 1.0)))
        by_speeding = by_speeding[0] / levels.middling, by_speeding[1] / levels.middling
        right = multiply(
            inverse, _plus(multiply(multiply(by_law, inverse), law), multiply(by_speeding, speeding))
        )
        own = -np.log1p(-np.minimum(right[0], 1)) / 2 - 1e-12, -np.log1p(-np.minimum(right[1], 1)) / 2 + 1e-12
        fall = intersect(fall, _plus(own, lift))
        alive &= fall[0] <= fall[1]
    # D is the right side times this, which grows with D.
    share = 0.5 / exprel(-2 * (fall[0] - lift[1])), 0.5 / exprel(-2 * (fall[1] - lift[0]))
    by_law = multiply(share, by_law)
    creep = creep * by_law[1] * inverse[1] ** 2
    thinness = _exp((np.maximum(fall[0], 0), np.maximum(fall[1], 0)), 1)
    return [
        _plus(lift, (-creep, creep)),
        multiply(by_law, factor),
        multiply(share, by_speeding),
        (thinness[0] / levels.middling, thinness[1] / levels.middling),
        _sign(flow),
    ], alive


def _plus(a: Interval, b: Interval) -> Interval:
    return a[0] + b[0], a[1] + b[1]


def _exp(a: Interval, sign: int) -> tuple[Array, Array]:
    return (np.exp(a[0]), np.exp(a[1])) if sign > 0 else (np.exp(-a[1]), np.exp(-a[0]))


def _sign(a: Interval) -> Interval:
    """Return the sign within boxes, none of which reaches across zero."""
    sign = np.sign(a[0] + a[1])
    return sign, sign
