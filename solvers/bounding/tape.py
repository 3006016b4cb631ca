"""A few equations as a list of steps, to narrow many boxes at once and to linearise over them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from linepack.solvers.algebra.expression import Node, nonlinear_variables_in
from linepack.solvers.bounding import intervals
from linepack.solvers.bounding.intervals import ROUNDING, Interval

Array = Any  # of floats; boxes run along the last axis


class Affine(NamedTuple):
    """In each box, value = centre + slopes . d, give or take `error`, with d from -1 to 1 across the box."""

    centre: Array
    slopes: Array
    error: Array

    @property
    def reach(self) -> Array:
        return np.abs(self.slopes).sum(axis=0) + self.error


class Tape:
    """The equations `node = 0` in `count` variables. The first steps are the variables themselves."""

    def __init__(self, equations: Sequence[Node], count: int) -> None:
        self.count = count
        self.steps: list[tuple[Any, ...]] = [("var", index) for index in range(count)]
        self._positions = {step: position for position, step in enumerate(self.steps)}
        self.outputs = [self._record(equation) for equation in equations]
        self.nonlinear = sorted(set().union(*(nonlinear_variables_in(equation) for equation in equations)))

    def _record(self, node: Node) -> int:
        step: tuple[Any, ...]
        if node[0] == "var":
            return node[1]
        if node[0] == "sum":
            step = ("sum", node[1], tuple((weight, self._record(part)) for weight, part in node[2]))
        elif node[0] == "div":
            step = ("mul", self._record(node[1]), self._record(("pow", node[2], -1.0)))
        elif node[0] == "mul":
            step = ("mul", self._record(node[1]), self._record(node[2]))
        else:
            step = (node[0], self._record(node[1]), *node[2:])
        if step not in self._positions:
            self._positions[step] = len(self.steps)
            self.steps.append(step)
        return self._positions[step]

    def narrow(self, low: Array, high: Array) -> tuple[Array, Array, Array]:
        """Propagate intervals up and down the steps.

        Returns the boxes and which may still hold a solution.
        """
        ranges: list[Interval] = list(zip(low, high, strict=True))
        for step in self.steps[self.count :]:
            ranges.append(intervals.outward(*_forward(step, ranges)))
        for output in self.outputs:
            ranges[output] = intervals.intersect(ranges[output], (0.0, 0.0))
        for position in range(len(self.steps) - 1, self.count - 1, -1):
            for operand, allowed in _backward(self.steps[position], ranges[position], ranges):
                ranges[operand] = intervals.intersect(ranges[operand], intervals.outward(*allowed))
        lows, highs = np.array([ends[0] for ends in ranges]), np.array([ends[1] for ends in ranges])
        return lows[: self.count], highs[: self.count], (lows <= highs).all(axis=0)

    def linearise(self, centre: Array, radius: Array) -> Affine:
        """The equations over each box. The error falls with the square of the box's size."""
        boxes = centre.shape[1]
        slopes = np.eye(self.count)[:, :, None] * radius
        forms = [Affine(centre[index], slopes[index], np.zeros(boxes)) for index in range(self.count)]
        for step in self.steps[self.count :]:
            forms.append(_affine(step, forms))
        return Affine(
            *(np.array(part) for part in zip(*(forms[output] for output in self.outputs), strict=True))
        )


def _forward(step: tuple[Any, ...], ranges: list[Interval]) -> Interval:
    if step[0] == "sum":
        low = high = step[1]
        for weight, operand in step[2]:
            term = intervals.times_number(weight, ranges[operand])
            low, high = low + term[0], high + term[1]
        return low, high
    operand = ranges[step[1]]
    match step[0]:
        case "mul":
            return intervals.multiply(operand, ranges[step[2]])
        case "pow":
            return intervals.power(operand, step[2])
        case "exp":
            return intervals.exponential(operand)
        case "log":
            return intervals.logarithm(operand)
        case "abs":
            return intervals.magnitude(operand)
    middle, radius = getattr(np, step[0])((operand[0] + operand[1]) / 2), (operand[1] - operand[0]) / 2
    return np.fmax(middle - radius, -1.0), np.fmin(middle + radius, 1.0)  # sine or cosine: slopes up to 1


def _backward(step: tuple[Any, ...], result: Interval, ranges: list[Interval]) -> list[tuple[int, Interval]]:
    """What each operand must be for the step to give `result`."""
    match step[0]:
        case "sum":
            terms = [intervals.times_number(weight, ranges[operand]) for weight, operand in step[2]]
            allowed = []
            for own, (weight, operand) in enumerate(step[2]):
                low, high = result[0] - step[1], result[1] - step[1]
                for term in terms[:own] + terms[own + 1 :]:
                    low, high = low - term[1], high - term[0]
                if abs(weight) < 0.01:  # dividing by it magnifies the rounding
                    low, high = intervals.outward(low, high)
                allowed.append((operand, intervals.times_number(1 / weight, (low, high))))
            return allowed
        case "mul":
            return [(own, intervals.divide(result, ranges[other])) for own, other in (step[1:], step[:0:-1])]
        case "pow":
            return [(step[1], intervals.root(result, step[2], ranges[step[1]]))]
        case "exp":
            return [(step[1], intervals.logarithm(result))]
        case "log":
            return [(step[1], intervals.exponential(result))]
        case "abs":
            return [(step[1], intervals.with_magnitude(result, ranges[step[1]]))]
    return []


def _affine(step: tuple[Any, ...], forms: list[Affine]) -> Affine:
    if step[0] == "sum":
        centre, slopes, error = step[1], 0.0, ROUNDING * (1 + sum(abs(weight) for weight, _ in step[2]))
        for weight, operand in step[2]:
            term = forms[operand]
            centre, slopes = centre + weight * term.centre, slopes + weight * term.slopes
            error = error + abs(weight) * term.error
        return Affine(centre, slopes, error)
    a = forms[step[1]]
    if step[0] == "mul":
        b = forms[step[2]]
        error = np.abs(a.centre) * b.error + np.abs(b.centre) * a.error + a.reach * b.reach
        centre, slopes = a.centre * b.centre, a.centre * b.slopes + b.centre * a.slopes
    else:
        centre, slope, remainder = _taylor(step, a.centre, a.reach)
        slopes, error = slope * a.slopes, np.abs(slope) * a.error + remainder
    return Affine(centre, slopes, error + ROUNDING * (1 + np.abs(centre) + error))


def _taylor(step: tuple[Any, ...], x: Array, reach: Array) -> tuple[Array, Array, Array]:
    """A function's value and slope at x, and its greatest distance from that tangent within `reach`."""
    match step[0]:
        case "pow":
            p = step[2]
            value, slope = x**p, p * x ** (p - 1)
            # The second derivative is greatest in size nearest to zero, or farthest from it.
            worst = np.abs(x) + reach if p >= 2 else np.maximum(np.abs(x) - reach, 0.0)
            curvature = abs(p * (p - 1)) * worst ** (p - 2)
        case "exp":
            value, slope, curvature = np.exp(x), np.exp(x), np.exp(x + reach)
        case "log":
            value, slope, curvature = np.log(x), 1 / x, 1 / np.maximum(x - reach, 0.0) ** 2
        case "sin":
            value, slope, curvature = np.sin(x), np.cos(x), 1.0
        case "cos":
            value, slope, curvature = np.cos(x), -np.sin(x), 1.0
        case _:
            return np.abs(x), np.where(x < 0, -1.0, 1.0), 2 * np.maximum(reach - np.abs(x), 0.0)
    return value, slope, curvature * reach**2 / 2
