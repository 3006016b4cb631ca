"""The law that is fitted to a chart, as coefficients. The model and the simulator each evaluate it."""

from typing import NamedTuple

Across = tuple[float, ...]
"""A function of r, the speed over the top speed: the coefficients of 1, r, and each bend's hinge."""


class Bend(NamedTuple):
    """A smoothed kink in speed: √((r − at)² + rounding²) stands for |r − at|, so that Ipopt can pass it."""

    at: float
    rounding: float


class Surface(NamedTuple):
    """The sum of coefficient(r) u^power, where u runs from 0 at surge to 1 at stonewall.

    A negative power p stands for (1 - u)^-p.
    """

    powers: tuple[int, ...]
    coefficients: tuple[Across, ...]
    span: tuple[float, float]  # it holds every value on the chart


class ChartLaw(NamedTuple):
    """A chart's surge, stonewall, head and efficiency as smooth functions of speed and position."""

    top_speed: float  # rpm
    bends: tuple[Bend, ...]  # one for each line between the slowest and the fastest
    surge: Across  # flow over r [m3/s]
    stonewall: Across
    head: Surface  # over r² [J/kg]
    efficiency: Surface
    flows: tuple[float, float]  # it holds every flow on the chart [m3/s]
