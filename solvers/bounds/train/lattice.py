"""The least cost of a given choice of stages in a real gas, by dynamic programming on a lattice of pressures.

Within a cell, a stage's cost is at least its bilinear interpolant less (M1 d1² + M2 d2²)/8, where M bounds
the second derivative and d is the spacing in each of its two pressures. A sum of such interpolants is least
at a corner. So the cheapest path over the lattice, with those errors taken off and each limit eased by what
one cell can change, is a bound. Pressures that cannot beat the best cost are dropped, and the rest cut finer.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Mask
from linepack.data.physics.gas_fit import GasFit, Term
from linepack.solvers.bounds.majorants import Majorant, compression_variables, polynomial
from linepack.solvers.bounds.train.chains import CandidateStage, Train
from linepack.solvers.kernel.program import DESIGN_MARGIN

_FEWEST_POINTS, _MOST_POINTS, _MOST_PASSES = 24, 400, 30
_ROUNDING = 1e-10


class _Step(NamedTuple):
    """A built stage, with the temperature of its suction and the drop in the cooler after it."""

    stage: CandidateStage
    temperature: float
    drop: float


def least_cost(train: Train, fit: GasFit, built: Mask, cutoff: float, gap: float) -> tuple[float, float]:
    """Return a bound, and the cost of the best path or else `cutoff`. They end within the gap if they can.

    With a gap of 1 there is only one pass.
    """
    stages = [stage for stage, is_built in zip(train.candidates, built, strict=True) if is_built]
    if not stages:
        return (0.0, 0.0) if train.discharge_pressure[0] <= train.suction_pressure[1] else (math.inf, cutoff)
    inlets = [train.suction_temperature[0], *(stage.cooled_to for stage in stages[:-1])]
    steps = list(map(_Step, stages, inlets, [*(stage.drop for stage in stages[:-1]), 0.0]))
    ends = [train.suction_pressure, *[train.pressures] * (len(stages) - 1), train.discharge_pressure]
    windows, count = np.log(ends), _FEWEST_POINTS
    fixed, bound = sum(stage.fixed_price for stage in stages), -math.inf
    for _ in range(_MOST_PASSES):
        grids = [np.linspace(low, high, count if high > low else 1) for low, high in windows]
        tables = [_costs(train, fit, step, *grids[n : n + 2]) for n, step in enumerate(steps)]
        through = [fixed + costs for costs in _through([least for least, _ in tables])]
        bound = max(bound, min(float(through[0].min()), cutoff))
        if bound >= cutoff:
            break
        # This only steers the refinement: whatever is dropped costs at least `cutoff`.
        cutoff = min(cutoff, fixed + float(_through([met for _, met in tables])[0].min()))
        narrower = np.array([_window(*pair, cutoff) for pair in zip(grids, through, strict=True)])
        stalled = np.ptp(narrower, axis=1).sum() > 0.7 * np.ptp(windows, axis=1).sum()
        if gap >= 1 or bound >= cutoff * (1 - gap) or (stalled and count >= _MOST_POINTS):
            break
        windows, count = narrower, min(count * (1 + stalled), _MOST_POINTS)
    return bound, cutoff


def _through(costs: Sequence[Array]) -> list[Array]:
    """Return, for each lattice point of each pressure, the cost of the cheapest path through it."""
    before, after = [np.zeros(len(costs[0]))], [np.zeros(costs[-1].shape[1])]
    for forward, backward in zip(costs, reversed(costs), strict=True):
        before.append((before[-1][:, None] + forward).min(axis=0))
        after.append((backward + after[-1]).min(axis=1))
    return [one + other for one, other in zip(before, reversed(after), strict=True)]


def _window(grid: Array, costs: Array, cutoff: float) -> tuple[float, float]:
    kept = np.flatnonzero(costs <= max(cutoff, costs.min()))
    return grid[max(kept[0] - 1, 0)], grid[min(kept[-1] + 1, len(grid) - 1)]


def _costs(train: Train, fit: GasFit, step: _Step, first: Array, second: Array) -> tuple[Array, Array]:
    """Return the stage's eased cost for each pair of points, and its true cost where it keeps its limits."""
    stage, spacing = step.stage, np.array([np.ptp(one) / max(len(one) - 1, 1) for one in (first, second)])
    spacing = spacing[:, None, None]
    log_ratio, work, warming = _compression(train, fit, step, (first[:, None], second[None]), spacing)
    near, met = np.ones((2, len(first), len(second)), dtype=bool)
    for figure, (low, high) in (
        (log_ratio, np.log(stage.ratio)),
        (work, stage.rise),
        (warming, (-math.inf, stage.hottest - step.temperature)),
    ):
        room = (figure.slope * spacing).sum(axis=0) + DESIGN_MARGIN * (1 + figure.size)
        # NaN fails each of these tests, and so rules nothing out.
        near &= ~((figure.value < low - room) | (figure.value > high + room))
        met &= (figure.value >= low) & (figure.value <= high)
    least = work.value - (work.bend * spacing**2).sum(axis=0) / 8 - _ROUNDING * work.size
    least = np.nan_to_num(stage.price * least, nan=-1e100, neginf=-1e100)
    return np.where(near, least, np.inf), np.where(met, stage.price * work.value, np.inf)


def _compression(
    train: Train, fit: GasFit, step: _Step, logs: tuple[Array, Array], spacing: Array
) -> tuple[Majorant, Majorant, Majorant]:
    """Return the logarithm of the ratio, the power over `Train`'s heat rate, and the rise in temperature."""
    variables, exponent = (
        compression_variables(fit, step.temperature, logs, spacing, step.drop),
        train.exponent,
    )
    log_ratio, heating = variables[-1], step.stage.heating
    steepest = exponent * np.exp(exponent * (log_ratio.value + spacing.sum()))
    slope, bend = steepest * log_ratio.slope, steepest * (exponent + log_ratio.bend)
    lift = Majorant.around(np.expm1(exponent * log_ratio.value), slope, bend, spacing)
    lift = lift.times(polynomial((Term(1.0), *fit.head_correction), variables))
    work = lift.times(polynomial(fit.compressibility, variables))
    warming = lift.times(polynomial((Term(fit.loss_heating * heating), *fit.heating_terms), variables))
    kelvins = Majorant.constant(step.temperature * heating), Majorant.constant(step.temperature / exponent)
    return log_ratio, work.times(kelvins[0]), warming.times(kelvins[1])
