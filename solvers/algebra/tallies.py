"""Setting aside the rows that restrict nothing: those that always hold, and those that only keep a tally."""

import math
from collections import Counter
from collections.abc import Set as AbstractSet
from dataclasses import replace
from typing import NamedTuple

from linepack.solvers.kernel.expression import (
    Node,
    is_linear,
    nonlinear_variables_in,
    split,
    value_at,
    variables_in,
    weighted_sum,
)
from linepack.solvers.kernel.fbbt.box import Box
from linepack.solvers.kernel.program import Point, Program, Row

_ROUNDING = 1e-9


class Tally(NamedTuple):
    """A variable that can always make its row, `weight · variable + rest`, hold."""

    variable: int
    weight: float
    rest: Node
    row: Row


def without_tallies(program: Program, box: Box, candidates: AbstractSet[int]) -> tuple[Program, list[Tally]]:
    """Set aside the rows that restrict nothing.

    `box` holds the limits that the rows imply, which the program must keep. Fewer rows keep any bound.
    """
    rows = [row for row in program.rows if is_linear(row.body) or not _always_holds(row, box)]
    tallies: list[Tally] = []
    candidates = candidates - set(variables_in(program.objective))
    mine = [candidates & set(variables_in(row.body)) for row in rows] if candidates else []
    counts = Counter(index for own in mine for index in own)
    pending = [position for position, own in enumerate(mine) if own]
    dropped: set[int] = set()
    while True:
        count = len(dropped)
        for position in reversed(pending):
            alone = sorted(index for index in mine[position] if counts[index] == 1)
            if alone and (tally := _tally(rows[position], alone, box)):
                tallies.append(tally)
                dropped.add(position)
                counts.subtract(mine[position])
        if len(dropped) == count:
            break
        pending = [position for position in pending if position not in dropped]
    kept = tuple(row for position, row in enumerate(rows) if position not in dropped)
    return replace(program, rows=kept) if len(kept) < len(program.rows) else program, tallies


def with_tallies(point: Point, tallies: list[Tally], program: Program) -> Point:
    """Set each tally to the value nearest to zero that its row allows."""
    if not tallies:
        return point
    values, completed = point.tolist(), point.copy()
    for variable, weight, rest, row in reversed(tallies):
        if math.isfinite(others := value_at(rest, values)):
            low, high = sorted((limit - others) / weight for limit in (row.lower, row.upper))
            wanted = min(max(0.0, low), high)
            completed[variable] = values[variable] = float(
                min(max(wanted, program.lower[variable]), program.upper[variable])
            )
    return completed


def _always_holds(row: Row, box: Box) -> bool:
    if row.lower == row.upper:
        return False
    low, high = box.range_of(row.body)
    return row.lower <= low and high <= row.upper and box.is_defined(row.body)


def _tally(row: Row, alone: list[int], box: Box) -> Tally | None:
    constant, terms = split(row.body)
    curved = nonlinear_variables_in(row.body)
    for weight, part in terms:
        if part[0] == "var" and part[1] in alone and part[1] not in curved and not box.integer[part[1]]:
            rest = weighted_sum([term for term in terms if term[1] != part], constant)
            low, high = box.range_of(rest)
            least, most = sorted(weight * end for end in (box.lower[part[1]], box.upper[part[1]]))
            # The variable's own limits may come from this very row, and then they just meet it.
            can_fall = row.upper == math.inf or least == -math.inf or high + least <= row.upper + _ROUNDING
            can_rise = row.lower == -math.inf or most == math.inf or low + most >= row.lower - _ROUNDING
            if can_fall and can_rise and box.is_defined(rest):
                return Tally(part[1], weight, rest, row)
    return None
