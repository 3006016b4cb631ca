"""Numbers that global solvers misread: they take a tiny weight for zero, and a huge value for infinity."""

import math
from dataclasses import replace
from typing import NamedTuple

from linepack.solvers.kernel.expression import Node, parts_of, scaled, split, weighted_sum
from linepack.solvers.kernel.fbbt.box import Box, magnitude
from linepack.solvers.kernel.operators import OPERATORS
from linepack.solvers.kernel.program import Program, Row

_TINY, _NEGLIGIBLE, _HUGE = 1e-8, 1e-9, 1e15
_OVERFLOWING = {name for name, operator in OPERATORS.items() if operator.overflows}
_GREATEST_LIFT = 1e6  # of a whole row, to bring its least weight up


class Doubt(NamedTuple):
    """A reason not to take a solver's bound, and the row that gives it."""

    origin: int  # of the row, or -1 for the objective
    cause: str


def doubt_about(program: Program) -> Doubt | None:
    """Say why no solver's bound on this program is to be taken, if there is a reason."""
    box = Box(program.lower, program.upper, program.integer)
    for row in (Row(program.objective, -math.inf, math.inf), *program.rows):
        constant, terms = split(row.body)
        sides = (side - constant for side in (row.lower, row.upper) if math.isfinite(side))
        if not all(abs(number) < _HUGE for number in (*sides, *(weight for weight, _ in terms))):
            if not _is_met(row, box):
                return Doubt(row.origin, "a number that solvers take for infinity")
        elif _least_weight(row.body, box) < _TINY / (
            _GREATEST_LIFT if row.body is not program.objective else 1
        ):
            return Doubt(row.origin, "terms whose sizes lie too far apart")
        inner = (part for _, term in terms for part in parts_of(term) if part is not term)
        if any(part[0] in _OVERFLOWING and box.range_of(part)[1] > _HUGE for part in inner):
            return Doubt(row.origin, "an exponential that can overflow")
    return None


def without_tiny_weights(program: Program) -> Program:
    """Drop the terms that can never matter, and scale up a row that has another tiny weight."""
    box = Box(program.lower, program.upper, program.integer)

    def lifted(row: Row) -> Row:
        constant, terms = split(row.body)
        if all(abs(weight) >= _TINY for weight, _ in terms):
            return row
        kept = [term for term in terms if _matters(*term, box)] or list(terms)
        factor = min(max(_TINY / min(abs(weight) for weight, _ in kept), 1.0), _GREATEST_LIFT)
        body = scaled(factor, weighted_sum(kept, constant))
        return Row(body, factor * row.lower, factor * row.upper, row.origin)

    return replace(program, rows=tuple(map(lifted, program.rows)))


def _is_met(row: Row, box: Box) -> bool:
    low, high = box.range_of(row.body)
    return (math.isfinite(row.lower) or math.isfinite(row.upper)) and row.lower <= low and high <= row.upper


def _matters(weight: float, part: Node, box: Box) -> bool:
    return abs(weight) >= _TINY or abs(weight) * magnitude(box.range_of(part)) > _NEGLIGIBLE


def _least_weight(body: Node, box: Box) -> float:
    """Return the least weight among the terms that can matter beyond a solver's tolerance."""
    tiny = [(abs(weight), part) for weight, part in split(body)[1] if abs(weight) < _TINY]
    return min((w for w, part in tiny if w * magnitude(box.range_of(part)) > 100 * _NEGLIGIBLE), default=1.0)
