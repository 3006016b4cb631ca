"""FBBT and affine forms for a few equations, over many boxes at once.

Boxes run along the last axis of every array.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Mask, Numbers
from linepack.solvers.kernel import intervals
from linepack.solvers.kernel.expression import Compound, Node, Terms, nonlinear_variables_in, split
from linepack.solvers.kernel.intervals import Interval
from linepack.solvers.kernel.rounding import ROUNDING, outward
from linepack.solvers.kernel.tape import Step, Tape, Weighted, operands

_FARTHEST_VERTEX = 4.0  # of a parabola; beyond it, completing the square would cancel digits


class Stage(NamedTuple):
    """An equation, and the variables that it is to tighten."""

    equation: int
    unknowns: frozenset[int]


class Affine(NamedTuple):
    """An affine form: in each box, value = centre + slopes . d ± `error`, with d from -1 to 1 across it."""

    centre: Array
    slopes: Array
    error: Array

    @property
    def reach(self) -> Array:
        """The farthest that the value can lie from the centre."""
        return np.abs(self.slopes).sum(axis=0) + self.error


class EquationSystem(Tape):
    """A tape of the equations `node = 0`, each of which holds within `margin`."""

    def __init__(self, equations: Sequence[Node], count: int, margin: float = 0.0) -> None:
        super().__init__(count)
        self._margin = margin
        self.outputs = [self.record(node) for node in equations if not isinstance(node, float)]
        assert len(self.outputs) == len(equations)
        self.nonlinear = sorted(set().union(*(nonlinear_variables_in(equation) for equation in equations)))
        self._uses: list[tuple[int, ...]] = [(index,) for index in range(count)]
        self._below: list[set[int]] = [set() for _ in range(count)]  # the steps that each one needs
        for position, step in enumerate(self.steps[count:], count):
            folds = step[0] == "apply" and step[2].number == 2 and step[1] >= count
            self._uses.append(tuple(i for each in operands(step) for i in self._uses[each]) * (1 + folds))
            self._below.append({position}.union(*(self._below[each] for each in operands(step))))

    def terms(self, node: Node) -> tuple[float, Weighted]:
        """Record a sum with its squares completed."""
        return super().terms(("sum", *_with_completed_squares(*split(node))))

    @property
    def uses(self) -> tuple[tuple[int, ...], ...]:
        """Each equation's variables, as often as they occur. Those of a squared sum count twice."""
        return tuple(self._uses[output] for output in self.outputs)

    def narrow(self, low: Array, high: Array, stages: Sequence[Stage] = ()) -> tuple[Array, Array, Mask]:
        """Propagate intervals up and down the steps: all at once, or stage by stage.

        Returns the boxes and which may still hold a solution.
        """
        # Every operand is widened in proportion to its size, which pays for what cancels in a sum.
        ranges = list(zip(*outward(low, high), strict=True))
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
            ranges[position] = outward(*_forward(self.steps[position], ranges))
        for output in outputs:
            ranges[output] = intervals.intersect(ranges[output], (-self._margin, self._margin))
        for position in reversed(positions):
            step = self.steps[position]
            for place, operand in enumerate(operands(step)):
                if not unknowns.isdisjoint(self._uses[operand]):
                    allowed = outward(*_backward(step, place, ranges[position], ranges))
                    ranges[operand] = intervals.intersect(ranges[operand], allowed)
        lows, highs = np.array([ranges[position] for position in (*positions, *outputs)]).transpose(1, 0, 2)
        return (lows <= highs).all(axis=0)

    def linearise(self, centre: Array, radius: Array) -> Affine:
        """Return the equations' affine forms, whose error falls with the square of a box's size."""
        slopes, rounding = np.eye(self.count)[:, :, None] * radius, ROUNDING * (np.abs(centre) + radius)
        forms = [Affine(centre[index], slopes[index], rounding[index]) for index in range(self.count)]
        for step in self.steps[self.count :]:
            forms.append(_affine(step, forms))
        centres, slopes, errors = map(np.array, zip(*(forms[output] for output in self.outputs), strict=True))
        return Affine(centres, slopes, errors + self._margin)


def _with_completed_squares(constant: float, terms: Terms) -> tuple[float, Terms]:
    """Write a x² + b x as a (x + b / 2a)² less a constant, whose interval is exact."""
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


def _forward(step: Step, ranges: list[Interval]) -> Interval:
    if step[0] == "sum":
        low: Numbers = step[1]
        high = low
        for weight, operand in step[2]:
            term = intervals.times_number(weight, ranges[operand])
            low, high = low + term[0], high + term[1]
        return low, high
    if step[0] == "apply":
        return step[2].image(ranges[step[1]])
    return intervals.multiply(*(ranges[operand] for operand in operands(step)))


def _backward(step: Step, place: int, result: Interval, ranges: list[Interval]) -> Interval:
    """Enclose what the operand in this place must be for the step to give `result`."""
    if step[0] == "sum":
        low, high = result[0] - step[1], result[1] - step[1]
        for weight, operand in step[2][:place] + step[2][place + 1 :]:
            term = intervals.times_number(weight, ranges[operand])
            low, high = low - term[1], high - term[0]
        weight = step[2][place][0]
        if abs(weight) < 0.01:  # dividing by it magnifies the rounding
            low, high = outward(low, high)
        return intervals.times_number(1 / weight, (low, high))
    if step[0] == "apply":
        return step[2].preimage(result, ranges[step[1]])
    factors = operands(step)
    return intervals.cofactor(result, ranges[factors[1 - place]], ranges[factors[place]])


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
    if step[0] == "apply":
        centre, slope = step[2].value(a.centre), step[2].slope(a.centre)
        slopes, error = slope * a.slopes, np.abs(slope) * a.error + step[2].remainder(a.centre, a.reach)
    else:
        b = forms[operands(step)[1]]
        error = np.abs(a.centre) * b.error + np.abs(b.centre) * a.error + a.reach * b.reach
        centre, slopes = a.centre * b.centre, a.centre * b.slopes + b.centre * a.slopes
    return Affine(centre, slopes, error + ROUNDING * (1 + np.abs(centre) + error))
