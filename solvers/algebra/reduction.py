"""Removing the variables that equations fix or tie to one other. The feasible points stay the same.

In a network this merges the ends of short pipes, fixes the flow on every bridge, leaves one flow for pipes
in series, and one pressure for each tree. It sees only rows, so it holds for an edited model.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from linepack.solvers.algebra.elimination import ONE, Form, alike, eliminate
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.kernel.expression import (
    Compound,
    Node,
    Terms,
    is_linear,
    linear,
    scaled,
    split,
    substitute,
    value_at,
    variables_in,
    weighted_sum,
)
from linepack.solvers.kernel.program import TOLERANCE, Point, Program, Row

_CANCELLED = 1e-12  # of the terms that were added
_MOST_ROUNDS = 12
_MOST_MAGNIFIED = 1e4  # a definition with a greater factor would turn rounding into limits


@dataclass(frozen=True)
class Reduction:
    """A program with fewer variables.

    `program` keeps the positions of the variables, and no longer uses those in `definitions`.
    """

    program: Program
    definitions: tuple[tuple[int, Node], ...]

    def restore(self, point: Point) -> Point:
        """Work out the removed variables at a point of the reduced program."""
        values = self.program.clipped(point).tolist()
        for index, node in reversed(self.definitions):
            values[index] = value_at(node, values)
        return np.array(values)


def reduce_program(
    program: Program, fixed: Mapping[int, float] | None = None, spared: Collection[int] = ()
) -> Reduction:
    """Eliminate the variables that equations define, except those `spared`.

    Raises `InfeasibleError`, as `presolve` does.
    """
    program = presolve(program, fixed)
    definitions: list[tuple[int, Node]] = []
    for _ in range(_MOST_ROUNDS):
        count = len(definitions)
        program = _without_parallel_rows(program)
        for squares in (False, True):
            found, implied = _definitions(program, squares, spared)
            if found or implied:
                with suppress(OverflowError):  # a value that is not known rules nothing out
                    program = presolve(_without(program, found, implied))
                    definitions += found.items()
        if len(definitions) == count:
            break
    return Reduction(program, tuple(definitions))


def _without_parallel_rows(program: Program) -> Program:
    """Keep one row for each linear form. The two inequalities of an open valve become one equation."""
    rows: dict[object, Row] = {}
    for position, row in enumerate(program.rows):
        constant, terms = split(row.body)
        if not is_linear(row.body):
            rows[position] = row
            continue
        terms = tuple(sorted(terms, key=lambda term: term[1]))
        factor = _signed_size(terms)
        shape = tuple((float(f"{weight / factor:.12e}"), part) for weight, part in terms)
        first = rows.setdefault(shape, row)
        if first is not row:
            offset, first_terms = split(first.body)
            ratio = _signed_size(first_terms) / factor
            low, high = sorted((limit - constant) * ratio + offset for limit in (row.lower, row.upper))
            low, high = max(low, first.lower), min(high, first.upper)
            if low > high + TOLERANCE * max(1, abs(ratio)):
                raise InfeasibleError(origin=row.origin)
            rows[shape] = first._replace(lower=low, upper=high if high > low + _CANCELLED else low)
    return replace(program, rows=tuple(rows.values()))


def _signed_size(terms: Terms) -> float:
    """Return the largest weight, with the sign of the first variable's."""
    return math.copysign(max(abs(weight) for weight, _ in terms), min(terms, key=lambda term: term[1])[0])


def _is_linear_in_unknowns(body: Node, program: Program, squares: bool) -> bool:
    for _, part in split(body)[1]:
        base = part[1] if squares and part[0] == "pow" and part[2] == 2 else part
        if base[0] != "var" or (base is not part and not program.lower[base[1]] >= 0):
            return False
    return True


def _definitions(
    program: Program, squares: bool, spared: Collection[int]
) -> tuple[dict[int, Node], set[int]]:
    """Find variables in terms of others, and the rows that are implied.

    With `squares`, x² is an unknown too.
    """
    usable = {
        position: row
        for position, row in enumerate(program.rows)
        if row.lower == row.upper and _is_linear_in_unknowns(row.body, program, squares)
    }
    if squares and all(is_linear(row.body) for row in usable.values()):
        return {}, set()
    numbers: dict[Compound, int] = {}
    equations: dict[int, Form] = {}
    for position, row in usable.items():
        constant, terms = split(row.body)
        equation = equations[position] = {ONE: constant - row.lower}
        for weight, part in _merged(terms):
            equation[numbers.setdefault(part, len(numbers))] = weight
    parts = list(numbers)
    squared = {part[1] for part in parts if part[0] == "pow"}
    forms, implied = eliminate(list(equations.values()))

    found: dict[int, Node] = {}
    for group in alike(forms):
        members = [
            (parts[unknown], factor, offset)
            for unknown, factor, offset in group
            if parts[unknown] not in squared
            and not program.integer[index := variables_in(parts[unknown])[0]]
            and index not in spared
        ]
        # The largest factor stays, so that no error grows on the way back.
        kept = max(members, key=lambda member: (member[0][0] == "pow", abs(member[1])), default=None)
        squares_seen: dict[float, tuple[Compound, float]] = {}
        for part, factor, offset in members if kept else ():
            assert kept is not None
            ratio = factor and factor / kept[1]
            shift = offset - ratio * kept[2]
            if part[0] == "var":
                if (not factor or part is not kept[0]) and abs(ratio) <= _MOST_MAGNIFIED:
                    found[part[1]] = weighted_sum([(ratio, kept[0])], shift)
            elif factor and part is not kept[0]:
                level = round(shift / ratio, 13)
                base, base_ratio = (
                    (kept[0], 1.0) if not level else squares_seen.setdefault(level, (part, ratio))
                )
                if base is not part and ratio / base_ratio > 0:
                    (own,), (other,) = variables_in(part), variables_in(base)
                    found[own] = linear([(math.sqrt(ratio / base_ratio), other)])
    positions = list(equations)
    return found, {positions[number] for number in implied}


def _merged(terms: Iterable[tuple[float, Compound]]) -> list[tuple[float, Compound]]:
    """Add like terms. Only what cancels is dropped: a tiny weight may stand before a huge term."""
    weights: dict[Compound, list[float]] = {}
    for weight, part in terms:
        weights.setdefault(part, []).append(weight)
    return [
        (sum(own), part) for part, own in weights.items() if abs(sum(own)) > _CANCELLED * max(map(abs, own))
    ]


def _without(program: Program, found: dict[int, Node], implied: set[int]) -> Program:
    lower, upper = program.lower.copy(), program.upper.copy()
    for index, node in found.items():
        offset, terms = split(node)
        if not terms:
            if not lower[index] - TOLERANCE <= offset <= upper[index] + TOLERANCE:
                raise InfeasibleError(variable=index)
            lower[index] = upper[index] = min(max(offset, lower[index]), upper[index])
            continue
        ((factor, part),) = terms
        low, high = sorted(((lower[index] - offset) / factor, (upper[index] - offset) / factor))
        if part[0] == "pow":
            low, high = math.sqrt(max(low, 0)), math.copysign(math.sqrt(abs(high)), high)
        (kept,) = variables_in(part)
        slack = TOLERANCE / max(abs(factor), 1)
        if low > upper[kept] + slack or high < lower[kept] - slack:
            raise InfeasibleError(variable=index)
        was = lower[kept], upper[kept]
        lower[kept], upper[kept] = (min(max(limit, was[0]), was[1]) for limit in (low, high))

    def rewritten(row: Row) -> Row:
        if found.keys().isdisjoint(variables_in(row.body)):
            return row
        constant, terms = split(row.body)
        try:  # term by term, so that `_merged` sees what cancels
            parts = [split(scaled(weight, substitute(part, found))) for weight, part in terms]
        except (ZeroDivisionError, ValueError):
            raise InfeasibleError(origin=row.origin) from None
        merged = _merged(term for _, own in parts for term in own)
        return row._replace(body=weighted_sum(merged, constant + sum(offset for offset, _ in parts)))

    rows = tuple(rewritten(row) for position, row in enumerate(program.rows) if position not in implied)
    try:
        objective = substitute(program.objective, found)
    except (ZeroDivisionError, ValueError):
        raise InfeasibleError from None
    return replace(program, lower=lower, upper=upper, rows=rows, objective=objective)
