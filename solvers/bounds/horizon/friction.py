"""Planes below what friction destroys at a face: flow times the level that the gas loses there."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.data.kinds.network.arcs import Pipe
from linepack.models.kinds.network.pipe_laws import least_resistance
from linepack.models.kinds.network.setting import Setting
from linepack.solvers.bounds.horizon.levels import Levels

_LEVELS = 160
_FLOWS = np.r_[0, np.geomspace(0.02, 1, 48)]  # shares of the greatest
_TANGENTS = np.geomspace(0.03, 1, 30)
STEEPNESS = -2.0, -4.0, -10.0, -40.0, 0.0, 10.0  # a plane's slope in the level, over the loss; −2 touches


class Planes(NamedTuple):
    """Planes below friction.

    The loss is at least `weights . (flow, flow times mean level) + offsets`, and `least` times |flow|³.
    """

    weights: Array
    offsets: Array
    least: float
    greatest: float  # loss


def resistances(spec: Pipe, setting: Setting, greatest_flow: float) -> Array:
    """Return the least of the law over the flow squared, for each slab of flow."""
    slabs = pairwise((_FLOWS * greatest_flow).tolist())
    return np.array([least_resistance(spec, setting.case.gas, *slab) for slab in slabs])


def planes(levels: Levels, resistance: Array, greatest_flow: float, inertia: float) -> Planes:
    """Find planes below a cell's friction.

    `resistance` is times the temperature and the length. Inertia moves the level by `inertia` at most.
    Friction alone takes the level down by Z r(flow) / (2 p²) · Δ / sinh Δ. Here p is the geometric mean of
    the two pressures and Δ the whole fall. In each cell of a grid, that is at least `kappa` flow².
    """
    edges, flows = np.linspace(-levels.error, levels.top + levels.error, _LEVELS + 1), _FLOWS * greatest_flow
    low, high = edges[:-1, None] - levels.error, edges[1:, None] + levels.error
    steepest = levels.greatest_z * resistance * flows[1:] ** 2 / (2 * levels.least**2) * np.exp(-2 * low)
    fall = np.minimum(steepest * (1 + 1e-6) + inertia, levels.top)
    z = levels.least_z(low - fall / 2, high + fall / 2)
    kappa = z * resistance / (2 * levels.least**2) * np.exp(-2 * high) * fall / np.sinh(fall)

    weights = []
    for row in np.linspace(0, _LEVELS - 1, 7).astype(int):
        for flow in _TANGENTS * greatest_flow:
            loss = kappa[row, np.searchsorted(flows[1:], flow * (1 - 1e-9))] * flow**2
            weights += [(3 * loss - steep * loss * edges[row], steep * loss) for steep in STEEPNESS]
    offsets = []
    for by_flow, by_level in weights:
        gain = np.abs(by_flow + by_level * np.array([edges[:-1], edges[1:]])).max(axis=0)[:, None]
        flow = np.clip(np.sqrt(gain / (3 * kappa)), flows[:-1], flows[1:])
        offsets.append((kappa * flow**3 - gain * flow).min())
    forward = np.array(weights)
    greatest = greatest_flow * (levels.top + inertia + 2 * levels.error)
    return Planes(np.vstack([forward, -forward]), np.tile(offsets, 2), float(kappa.min()), greatest)
