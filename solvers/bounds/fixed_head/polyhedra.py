"""The model with each switched block's equations replaced by proven polyhedra."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linepack.solvers.bounds.blocks.hulls import Piece, first_pieces
from linepack.solvers.bounds.blocks.switched import Equations, Switch, rows_outside
from linepack.solvers.bounds.blocks.symmetry import order_rows
from linepack.solvers.kernel.expression import linear
from linepack.solvers.kernel.program import Point, Program, Row, margin_within

_SMALLEST = 1e-7
_LARGEST = 1e7  # a row with a greater coefficient is left out, since SCIP would misjudge it


class _Choice(NamedTuple):
    """A block running in one piece: its binary, and its copies of the shared variables."""

    switch: Switch
    piece: Piece
    binary: int
    copies: list[int]


class PolyhedralRelaxation:
    """A relaxation in which each unit's curve is a union of polyhedra, with a binary for each.

    The exception is order: of interchangeable units the first are made to run, which keeps an optimum.
    """

    def __init__(
        self, program: Program, switches: list[Switch], tolerance: float, in_time: Callable[[], object]
    ) -> None:
        self.program, self._margin = program, margin_within(tolerance)
        self._pieces: dict[Equations | None, list[Piece]] = {None: []}
        self.switches: list[Switch] = []
        for switch in switches:
            if (
                switch.running not in self._pieces
                and (pieces := first_pieces(switch, tolerance, in_time)) is not None
            ):
                self._pieces[switch.running] = pieces
            if switch.running in self._pieces:
                self.switches.append(switch)
        self._rest = replace(program, rows=rows_outside(program, self.switches))
        self._order = list(order_rows(self.switches, self._rest))
        self._choices: list[_Choice] = []

    def master(self) -> Program:
        """Return the master problem, which is a MILP unless the rest of the model is nonlinear."""
        master = self._with_polyhedra(self._rest.loosened(self._margin))
        return master.extended(self._order)

    def strengthened(self) -> Program:
        """Return the whole program, with the polyhedra as cuts."""
        return self._with_polyhedra(self.program)

    def lifted(self, point: Point, program: Program) -> Point:
        """Return a feasible point of the model as one of `program`, the last that was built."""
        point = program.clipped(point)
        for switch in self.switches:
            choices = [choice for choice in self._choices if choice.switch is switch]
            if choices and point[switch.on] > 0.5:
                values = point[switch.shared]
                chosen = min(
                    choices, key=lambda c: np.maximum(c.piece.low - values, values - c.piece.high).max()
                )
                point[chosen.binary], point[chosen.copies] = 1.0, values
        return point

    def completed(self, point: Point) -> Point:
        """Return a point of the last master, with each running block at its nearest operating point."""
        completed = point[: len(self.program.lower)].copy()
        for switch, piece, _, copies in self._taken(point):
            switch.move_onto(piece.cover, point[copies], completed)
        return completed

    def refine(self, point: Point, tolerance: float) -> bool:
        """Cut off a point of the last master. Return False if every running block is on its curve."""
        changed = False
        for switch, piece, _, copies in self._taken(point):
            pieces = self._pieces[switch.running]
            if piece in pieces and (replacements := piece.refined(point[copies], tolerance)) is not None:
                position = pieces.index(piece)
                pieces[position : position + 1] = replacements
                changed = True
        return changed

    def _taken(self, point: Point) -> list[_Choice]:
        return [choice for choice in self._choices if point[choice.binary] > 0.5]

    def _with_polyhedra(self, program: Program) -> Program:
        added: list[tuple[float, float, bool]] = []

        def new_variable(low: float, high: float, integer: bool = False) -> int:
            added.append((low, high, integer))
            return len(program.lower) + len(added) - 1

        self._choices = []
        rows: list[Row] = []
        for switch in self.switches:
            choices = self._choices_of(switch, new_variable)
            self._choices += choices
            rows += _linking_rows(switch, choices)
            for choice in choices:
                rows += _piece_rows(choice)
        return program.extended(rows, added)

    def _choices_of(self, switch: Switch, new_variable: Callable[..., int]) -> list[_Choice]:
        pieces = self._pieces[switch.running]
        off = switch.when_off or [(0.0, 0.0)] * len(switch.shared)
        choices = []
        for piece in pieces:
            alone = len(pieces) == 1
            copies = [
                index if alone and limits == (0, 0) else new_variable(min(low, 0), max(high, 0))
                for index, limits, low, high in zip(switch.shared, off, piece.low, piece.high, strict=True)
            ]
            choices.append(_Choice(switch, piece, switch.on if alone else new_variable(0, 1, True), copies))
        return choices


def _linking_rows(switch: Switch, choices: list[_Choice]) -> Iterator[Row]:
    """Yield the disjunction's hull: a running block is in one piece, and its copies add up."""
    if [choice.binary for choice in choices] != [switch.on]:
        yield Row(linear([(-1, switch.on), *((1, choice.binary) for choice in choices)]), 0.0, 0.0)
    if switch.when_off is None:
        yield Row(linear([(1, switch.on)]), 1.0, 1.0)
    for position, index in enumerate(switch.shared):
        copies = [choice.copies[position] for choice in choices]
        if copies != [index]:
            low, high = switch.when_off[position] if switch.when_off else (0.0, 0.0)
            rest = [(1.0, index), *((-1.0, copy) for copy in copies)]
            if abs(low) < _LARGEST:
                yield Row(linear([*rest, (low, switch.on)]), low, low if low == high else math.inf)
            if low != high and abs(high) < _LARGEST:
                yield Row(linear([*rest, (high, switch.on)]), -math.inf, high)


def _piece_rows(choice: _Choice) -> Iterator[Row]:
    _, piece, binary, copies = choice
    for copy, low, high in zip(copies, piece.low.tolist(), piece.high.tolist(), strict=True):
        yield _while_chosen([(1.0, copy)], low, binary)
        yield _while_chosen([(-1.0, copy)], -high, binary)
    for weights, bound in piece.cuts:
        yield _while_chosen([*zip(weights.tolist(), copies, strict=True)], bound, binary)


def _while_chosen(terms: list[tuple[float, int]], bound: float, binary: int) -> Row:
    """Return a row that binds only the chosen piece. A binary's tiny weight would mislead SCIP."""
    if abs(bound) < _SMALLEST:
        return Row(linear(terms), min(bound, 0.0), math.inf)
    return Row(linear([*terms, (-bound, binary)]), 0.0, math.inf)
