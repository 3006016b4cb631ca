"""A few equations as a list of steps, to narrow many boxes at once and to linearise over them.

Boxes run along the last axis of every array.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from linepack.data.arrays import Array, Mask, Numbers
from linepack.solvers.algebra.expression import Compound, Function, Node, Terms, nonlinear_variables_in
from linepack.solvers.bounds.enclosures import intervals
from linepack.solvers.bounds.enclosures.intervals import ROUNDING, Interval
from linepack.solvers.bounds.enclosures.ordering import Stage

# A node whose arguments are the positions of earlier steps.
Step = (
    tuple[Literal["var"], int]
    | tuple[Literal["sum"], float, tuple[tuple[float, int], ...]]
    | tuple[Literal["mul"], int, int]
    | tuple[Literal["pow"], int, float]
    | tuple[Function, int]
)

_FARTHEST_VERTEX = 4.0  # of a parabola; beyond it, completing the square would cancel digits


class Affine(NamedTuple):
    """In each box, value = centre + slopes . d, give or take `error`, with d from -1 to 1 across the box."""

    centre: Array
    slopes: Array
    error: Array

    @property
    def reach(self) -> Array:
        return np.abs(self.slopes).sum(axis=0) + self.error


class Tape:
    """The equations `node = 0`, give or take `margin`. The first `count` steps are the variables."""

    def __init__(self, equations: Sequence[Node], count: int, margin: float = 0.0) -> None:
        self.count, self._margin = count, margin
        self.steps: list[Step] = [("var", index) for index in range(count)]
        self._positions = {step: position for position, step in enumerate(self.steps)}
        self._uses: list[tuple[int, ...]] = [(index,) for index in range(count)]
        self._below: list[set[int]] = [set() for _ in range(count)]  # the steps that each one needs
        self.outputs = [self._record(equation) for equation in equations]
        self.nonlinear = sorted(set().union(*(nonlinear_variables_in(equation) for equation in equations)))

    def _record(self, node: Node) -> int:
        assert not isinstance(node, float)
        step: Step
        if node[0] == "var":
            return node[1]
        if node[0] == "sum":
            constant, terms = _with_completed_squares(node[1], node[2])
            step = ("sum", constant, tuple((weight, self._record(part)) for weight, part in terms))
        elif node[0] == "div":
            step = ("mul", self._record(node[1]), self._record(("pow", node[2], -1.0)))
        elif node[0] == "mul":
            step = ("mul", self._record(node[1]), self._record(node[2]))
        elif node[0] == "pow":
            step = ("pow", self._record(node[1]), node[2])
        else:
            step = (node[0], self._record(node[1]))
        if step not in self._positions:
            self._positions[step] = len(self.steps)
            self.steps.append(step)
            operands = _operands(step)
            folds = step[0] == "pow" and step[2] == 2 and step[1] >= self.count
            self._uses.append(tuple(i for operand in operands for i in self._uses[operand]) * (1 + folds))
            self._below.append({self._positions[step]}.union(*(self._below[each] for each in operands)))
        return self._positions[step]

    @property
    def uses(self) -> tuple[tuple[int, ...], ...]:
        """Each equation's variables, as often as they occur. A squared sum has two branches: twice."""
        return tuple(self._uses[output] for output in self.outputs)

    def narrow(self, low: Array, high: Array, stages: Sequence[Stage] = ()) -> tuple[Array, Array, Mask]:
        """Propagate intervals up and down the steps: all at once, or stage by stage.

        Returns the boxes and which may still hold a solution.
        """
        # Every operand is widened in proportion to its size, which pays for what cancels in a sum.
        ranges = list(zip(*intervals.outward(low, high), strict=True))
        ranges += [(-np.inf, np.inf)] * (len(self.steps) - self.count)
        alive = np.ones(low.shape[1], dtype=bool)
        for equation, unknowns in stages:
            output = self.outputs[equation]
            alive &= self._revise(ranges, sorted(self._below[output]), [output], unknowns)
        if not stages:
            everything = range(self.count, len(self.steps))
            alive = self._revise(ranges, everything, self.outputs, frozenset(range(self.count)))
        narrowed = np.array(ranges[: self.count]).transpose(1, 0, 2)
        lows, highs = intervals.intersect((narrowed[0], narrowed[1]), (low, high))
        return lows, highs, alive & (lows <= highs).all(axis=0)

    def _revise(
        self, ranges: list[Interval], positions: Sequence[int], outputs: list[int], unknowns: frozenset[int]
    ) -> Mask:
        """Narrow the unknowns to what lets the outputs be zero. False for each box where they cannot be."""
        for position in positions:
            ranges[position] = intervals.outward(*_forward(self.steps[position], ranges))
        for output in outputs:
            ranges[output] = intervals.intersect(ranges[output], (-self._margin, self._margin))
        for position in reversed(positions):
            step = self.steps[position]
            for place, operand in enumerate(_operands(step)):
                if not unknowns.isdisjoint(self._uses[operand]):
                    allowed = intervals.outward(*_backward(step, place, ranges[position], ranges))
                    ranges[operand] = intervals.intersect(ranges[operand], allowed)
        lows, highs = np.array([ranges[position] for position in (*positions, *outputs)]).transpose(1, 0, 2)
        return (lows <= highs).all(axis=0)

    def linearise(self, centre: Array, radius: Array) -> Affine:
        """The equations over each box. The error falls with the square of the box's size."""
        slopes, rounding = np.eye(self.count)[:, :, None] * radius, ROUNDING * (np.abs(centre) + radius)
        forms = [Affine(centre[index], slopes[index], rounding[index]) for index in range(self.count)]
        for step in self.steps[self.count :]:
            forms.append(_affine(step, forms))
        centres, slopes, errors = map(np.array, zip(*(forms[output] for output in self.outputs), strict=True))
        return Affine(centres, slopes, errors + self._margin)


def _with_completed_squares(constant: float, terms: Terms) -> tuple[float, Terms]:
    """a x² + b x as a (x + b / 2a)² less a constant. Intervals are exact where x occurs only once."""
    rewritten = list(terms)
    for a, square in terms:
        if square[0] == "pow" and square[2] == 2 and square[1][0] == "var":
            b = next((weight for weight, part in rewritten if part == square[1]), 0.0)
            if 0 < abs(b) <= _FARTHEST_VERTEX * abs(2 * a):
                rewritten.remove((b, square[1]))
                shifted: Compound = ("sum", b / (2 * a), ((1.0, square[1]),))
                rewritten[rewritten.index((a, square))] = (a, ("pow", shifted, 2.0))
                constant -= b * b / (4 * a)
    return constant, tuple(rewritten)


def _operands(step: Step) -> Sequence[int]:
    if step[0] == "sum":
        return [operand for _, operand in step[2]]
    return step[1:] if step[0] == "mul" else step[1:2]


def _forward(step: Step, ranges: list[Interval]) -> Interval:
    if step[0] == "sum":
        low: Numbers = step[1]
        high = low
        for weight, operand in step[2]:
            term = intervals.times_number(weight, ranges[operand])
            low, high = low + term[0], high + term[1]
        return low, high
    match step[0]:
        case "mul":
            return intervals.multiply(ranges[step[1]], ranges[step[2]])
        case "pow":
            return intervals.power(ranges[step[1]], step[2])
    return intervals.image(step[0], ranges[step[1]])


def _backward(step: Step, place: int, result: Interval, ranges: list[Interval]) -> Interval:
    """What the operand in this place must be for the step to give `result`."""
    match step[0]:
        case "sum":
            low, high = result[0] - step[1], result[1] - step[1]
            for weight, operand in step[2][:place] + step[2][place + 1 :]:
                term = intervals.times_number(weight, ranges[operand])
                low, high = low - term[1], high - term[0]
            weight = step[2][place][0]
            if abs(weight) < 0.01:  # dividing by it magnifies the rounding
                low, high = intervals.outward(low, high)
            return intervals.times_number(1 / weight, (low, high))
        case "mul":
            own, other = (step[2], step[1]) if place else (step[1], step[2])
            return intervals.cofactor(result, ranges[other], ranges[own])
        case "pow":
            return intervals.root(result, step[2], ranges[step[1]])
    return intervals.preimage(step[0], result, ranges[step[1]])


def _affine(step: Step, forms: list[Affine]) -> Affine:
    if step[0] == "sum":
        rounding = ROUNDING * (1 + sum(abs(weight) for weight, _ in step[2]))
        centre, slopes, error = np.array(step[1]), np.array(0.0), np.array(rounding)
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


def _taylor(step: Step, x: Array, reach: Array) -> tuple[Array, Array, Array]:
    """A function's value and slope at x, and its greatest distance from that tangent within `reach`."""
    match step[0]:
        case "pow":
            p = step[2]
            value, slope = x**p, p * x ** (p - 1)
            # The second derivative is greatest in size nearest to zero, or farthest from it.
            worst = np.abs(x) + reach if p >= 2 else np.maximum(np.abs(x) - reach, 0.0)
            if p < 2:  # in this order, so that a huge `worst` cannot make it underflow
                return value, slope, abs(p * (p - 1)) * worst**p * (reach / worst) ** 2 / 2
            curvature = p * (p - 1) * worst ** (p - 2)
        case "exp":
            value, slope, curvature = np.exp(x), np.exp(x), np.exp(x + reach)
        case "log":
            return np.log(x), 1 / x, (reach / np.maximum(x - reach, 0.0)) ** 2 / 2
        case "tanh":
            value = np.tanh(x)
            slope = 1 / np.cosh(x) ** 2
            # The second derivative is -2 tanh / cosh², and never above 0.77 in size.
            curvature = np.minimum(2 / np.cosh(np.maximum(np.abs(x) - reach, 0.0)) ** 2, 0.77)
        case "sin":
            value, slope, curvature = np.sin(x), np.cos(x), np.ones_like(x)
        case "cos":
            value, slope, curvature = np.cos(x), -np.sin(x), np.ones_like(x)
        case "abs":
            return np.abs(x), np.where(x < 0, -1.0, 1.0), 2 * np.maximum(reach - np.abs(x), 0.0)
        case _:
            return 0 * x, 0 * x, np.full_like(x, np.inf)
    return value, slope, curvature * reach**2 / 2
