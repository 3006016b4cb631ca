"""The reference equation's values on a grid over a region."""

from itertools import product
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.data.physics.gas_fit import Range, Region
from linepack.data.real_gas.gerg import Gerg

USUAL_EFFICIENCY = 0.8  # at which the rise in temperature is fitted
_LEAST_RATIO = 1.01


class States(NamedTuple):
    pressure: Array
    temperature: Array
    compressibility: Array
    heat_capacity: Array
    enthalpy: Array


class Compressions(NamedTuple):
    pressure: Array  # at suction, as is the temperature
    temperature: Array
    ratio: Array
    head: Array
    temperature_rise: Array


def states_in(region: Region, reference: Gerg) -> States:
    points = product(spread(region.pressures, 25), spread(region.temperatures, 13))
    states = ((p, reference.state(p, t)) for p, t in points)
    rows = [(p, one.temperature, one.compressibility, one.heat_capacity, one.enthalpy) for p, one in states]
    return States(*np.array(rows).T)


def compressions_in(region: Region, reference: Gerg) -> Compressions | None:
    """Sample compressions over the region, or return None if it leaves no room for one."""
    rows = [(*one, *reference.compress(*one, USUAL_EFFICIENCY)) for one in compression_grid(region)]
    return Compressions(*np.array(rows).T) if rows else None


def compression_grid(region: Region) -> list[tuple[float, float, float]]:
    """Return suction pressures, temperatures and ratios over the region."""
    low, high = region.pressures
    least = min(max(region.ratios[0], _LEAST_RATIO), region.ratios[1])
    high = min(high, region.highest_discharge / least)
    if region.ratios[1] <= 1 or high < low * (1 - 1e-12):
        return []
    # From this suction pressure the greatest ratio reaches the highest discharge: a corner of the region.
    corner = min(max(region.highest_discharge / region.ratios[1], low), high)
    return [
        (p, t, ratio)
        for p, t in product(sorted({*spread((low, high), 11), corner}), spread(region.temperatures, 7))
        for ratio in spread((least, min(region.ratios[1], region.highest_discharge / p)), 6)
    ]


def spread(limits: Range, count: int) -> list[float]:
    """Return Chebyshev-spaced points, which crowd near the ends, where a polynomial errs most."""
    low, high = limits
    if high <= low * (1 + 1e-12):
        return [float(low)]
    return (low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2).tolist()
