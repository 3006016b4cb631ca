"""A piece's modes: one small program for each choice of the units that run."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.bounds.decomposition.loops.layout import FlatTape
from linepack.solvers.bounds.decomposition.pieces import ProgramPiece
from linepack.solvers.bounds.decomposition.taping import taped
from linepack.solvers.kernel.expression import (
    Node,
    is_linear,
    linear,
    linear_split,
    substitute,
    variables_in,
)
from linepack.solvers.kernel.program import TOLERANCE, Point, Program, Row

_MOST_MODES = 300  # beyond it, the integers that are left are split like any other variable
_WIDEST_RATIO = 100.0  # between a variable and its copy, which magnifies the rows' margin
_SAME = 1e-12


@dataclass(frozen=True, eq=False)
class Mode:
    """A relaxation of the piece. Variable numbers are the program's; the tape's start with the ports."""

    rows: tuple[Row, ...]
    columns: list[int]
    lower: Point  # the columns' own limits
    upper: Point
    known: dict[int, Node]  # the other variables that it decides, from the columns
    tape: FlatTape
    low: Point  # the first box
    high: Point


def modes_of(
    piece: ProgramPiece,
    ports: Sequence[int],
    program: Program,
    switches: Sequence[Switch],
    limits: tuple[Point, Point],
    centre: Point,
    margin: float,
) -> list[Mode]:
    """Return modes that between them hold every solution of the piece within `limits`."""
    own = sorted({*ports, *piece.cost, *(index for row in piece.rows for index in variables_in(row.body))})
    lower, upper = np.zeros(len(program.lower)), np.ones(len(program.lower))
    lower[own] = np.where(program.integer, limits[0], program.lower)[own]
    upper[own] = np.where(program.integer, limits[1], program.upper)[own]
    whole = Program(
        lower, upper, program.integer, tuple(piece.rows), linear((w, i) for i, w in piece.cost.items())
    )
    switches = [switch for switch in switches if not switch.own.isdisjoint(own)]
    modes = []
    for choice in _choices(whole, piece.choices):
        with suppress(InfeasibleError):
            chosen = presolve(whole, choice)
            idle = {
                i
                for s in switches
                if not (choice.get(s.on, 1) and program.upper[s.on])
                for i in s.own.difference(s.shared, ports)
            }
            # A stopped unit's machines hold a running point of their own, which costs nothing.
            rows = tuple(row for row in chosen.rows if idle.isdisjoint(variables_in(row.body)))
            modes.append(_mode(replace(chosen, rows=rows), own, ports, limits, centre, margin))
    return modes


def _choices(program: Program, integers: list[int]) -> list[dict[int, float]]:
    """List the values of the integers that the rows among integers allow."""
    logic = [
        row for row in program.rows if is_linear(row.body) and program.integer[variables_in(row.body)].all()
    ]
    choices: list[dict[int, float]] = [{}]
    for index in integers:
        if not (program.upper[index] - program.lower[index] + 1) * len(choices) <= _MOST_MODES:
            continue
        rows = [row for row in logic if index in variables_in(row.body)]
        values = range(round(program.lower[index]), round(program.upper[index]) + 1)
        wider = (choice | {index: float(value)} for choice in choices for value in values)
        choices = [choice for choice in wider if all(_may_hold(row, choice, program) for row in rows)]
    return choices


def _may_hold(row: Row, choice: dict[int, float], program: Program) -> bool:
    least, terms = linear_split(row.body)
    most = least
    for weight, index in terms:
        ends = [weight * choice.get(index, limit[index]) for limit in (program.lower, program.upper)]
        least, most = least + min(ends), most + max(ends)
    return not (least > row.upper + TOLERANCE or most < row.lower - TOLERANCE)


def _mode(
    program: Program,
    own: list[int],
    ports: Sequence[int],
    limits: tuple[Point, Point],
    centre: Point,
    margin: float,
) -> Mode:
    program, copies = _without_copies(_with_pairs_joined(program), set(ports))
    columns = [*ports, *(index for index in program.used if index not in ports)]
    tape, low, high = taped(program, columns, centre, margin)
    # Where the two ranges miss one another by a rounding, the mode's own stands.
    count = len(columns)
    least, most = np.maximum(low[:count], limits[0][columns]), np.minimum(high[:count], limits[1][columns])
    if (least > most + TOLERANCE).any():
        raise InfeasibleError
    low[:count], high[:count] = np.minimum(least, most), np.maximum(least, most)
    for position, index in enumerate(ports):  # a value that this mode fixes has lost its row's margin
        if program.lower[index] == program.upper[index] and not program.integer[index]:
            low[position], high[position] = low[position] - margin, high[position] + margin
    fixed = {i: float(program.lower[i]) for i in own if program.lower[i] == program.upper[i]}
    # What is left in no row may take any value within its limits, and its copies follow that one.
    loose = {i for node in copies.values() for i in variables_in(node)}.difference(columns)
    chosen = {i: float(np.clip(0.5, program.lower[i], program.upper[i])) for i in loose}
    known = fixed | chosen | {index: substitute(node, chosen) for index, node in copies.items()}
    lower, upper = program.lower[columns], program.upper[columns]
    return Mode(program.rows, columns, lower, upper, known, tape, low, high)


def _with_pairs_joined(program: Program) -> Program:
    """Two inequalities that hold one linear form between them become one row."""
    rows: dict[object, Row] = {}
    for position, row in enumerate(program.rows):
        if not is_linear(row.body):
            rows[position] = row
            continue
        constant, terms = linear_split(row.body)
        terms = sorted(terms, key=lambda term: term[1])
        sign = 1.0 if terms[0][0] > 0 else -1.0
        body = linear((sign * weight, index) for weight, index in terms)
        low, high = sorted(sign * (limit - constant) for limit in (row.lower, row.upper))
        if first := rows.get(body):
            low, high = max(low, first.lower), min(high, first.upper)
            if low > high + TOLERANCE:
                raise InfeasibleError
        rows[body] = (
            Row(body, low, low) if abs(high - low) < _SAME else Row(body, min(low, high), max(low, high))
        )
    return replace(program, rows=tuple(rows.values()))


def _without_copies(program: Program, kept: set[int]) -> tuple[Program, dict[int, Node]]:
    """Drop each variable that an equation makes a multiple of another, plus a constant."""
    lower, upper = program.lower.copy(), program.upper.copy()
    uses = Counter(
        index for row in program.rows if not is_linear(row.body) for index in variables_in(row.body)
    )
    copies: dict[int, Node] = {}
    rows = list(program.rows)
    while True:
        left, count = [], len(copies)
        for row in rows:
            if row.lower != row.upper or not is_linear(row.body):
                left.append(row)
                continue
            constant, terms = linear_split(substitute(row.body, copies))
            pair = sorted(((i in kept or program.integer[i], uses[i], -i, w) for w, i in terms))
            if (
                len(pair) != 2
                or pair[0][0]
                or not 1 / _WIDEST_RATIO < abs(pair[1][3] / pair[0][3]) < _WIDEST_RATIO
            ):
                left.append(row)
                continue
            copy, source = -pair[0][2], -pair[1][2]
            ratio, shift = -pair[1][3] / pair[0][3], (row.lower - constant) / pair[0][3]
            ends = sorted((end - shift) / ratio for end in (lower[copy], upper[copy]))
            low, high = max(lower[source], ends[0]), min(upper[source], ends[1])
            if low > high - TOLERANCE or program.integer[source]:  # so tight that the margin may decide
                left.append(row)
                continue
            lower[source], upper[source] = low, high
            replacement = {copy: linear([(ratio, source)], shift)}
            copies = {index: substitute(node, replacement) for index, node in copies.items()} | replacement
        rows = left
        if len(copies) == count:
            break
    rows = [row._replace(body=substitute(row.body, copies)) for row in rows]
    if any(isinstance(b, float) and not low - TOLERANCE <= b <= high + TOLERANCE for b, low, high, _ in rows):
        raise InfeasibleError
    rows = [row for row in rows if not isinstance(row.body, float)]
    return Program(lower, upper, program.integer, tuple(rows), substitute(program.objective, copies)), copies
