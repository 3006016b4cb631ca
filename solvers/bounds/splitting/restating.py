"""The same program with further variables, in the form that the proofs are quick on.

An absolute value becomes linear rows, which Ipopt can converge on. A nonlinear term of one unit becomes a
variable of that unit, so that its cover bounds the term too. A sum over several units inside a function
becomes a variable, so that alike units are still seen to be alike.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.kernel.expression import (
    Compound,
    Function,
    Node,
    Variable,
    is_linear,
    linear,
    scaled,
    split,
    substitute,
    value_at,
    var,
    variables_in,
    weighted_sum,
    with_arguments,
)
from linepack.solvers.kernel.fbbt.box import Box
from linepack.solvers.kernel.program import Point, Program, Row

_LARGEST_WEIGHT = 10.0  # a term's range by intervals may be far too wide to scale it by
_LARGEST_BIG_M = 1e4  # beyond it, a binary's tolerance would let the two sides of a kink mix


class Restatement(NamedTuple):
    program: Program
    owners: dict[int, int]  # the `on` of each added variable's unit, if it has one
    definitions: list[tuple[Node, bool]]  # each added variable's value, or for a binary whether that is > 0

    def lifted(self, point: Point) -> Point:
        """Return a point of the original, with values for the added variables."""
        values = point[: len(self.program.lower) - len(self.definitions)].tolist()
        for node, is_sign in self.definitions:
            value = value_at(node, values)
            values.append(float(value > 0) if is_sign else value if math.isfinite(value) else 0.0)
        return np.array(values)


def restate(program: Program, switches: list[Switch]) -> Restatement | None:
    """Give the user's nonlinear terms variables of their own. Return None if there are no such terms."""
    state = _Restating(program, switches)
    objective = state.rewritten(program.objective, -math.inf, 0.0)
    rows = [state.row(row) for row in program.rows]
    if not state.definitions:
        return None
    restated = replace(program, rows=tuple(rows), objective=objective).extended(state.rows, state.variables)
    return Restatement(restated, state.owners, state.definitions)


class _Restating:
    def __init__(self, program: Program, switches: list[Switch]) -> None:
        self._box, self._count = Box(program.lower, program.upper, program.integer), len(program.lower)
        self.variables: list[tuple[float, float, bool]] = []
        self.rows: list[Row] = []
        self.owners: dict[int, int] = {}
        self.definitions: list[tuple[Node, bool]] = []
        self._unit_of = {index: switch for switch in switches for index in (switch.on, *switch.own)}
        self._laws = {id(row) for switch in switches for row in switch.rows}
        self._named: dict[object, Variable] = {}

    def row(self, row: Row) -> Row:
        if is_linear(row.body):
            return row
        body = self.rewritten(row.body, row.lower, row.upper, is_law=id(row) in self._laws)
        return row if body is row.body else row._replace(body=body)

    def rewritten(self, body: Node, lower: float, upper: float, *, is_law: bool = False) -> Node:
        """Return the body of a row with these limits; the very same object if nothing in it changes."""
        constant, terms = split(body)
        kept: list[tuple[float, Node]] = []
        by_unit: dict[Switch, list[tuple[float, Node]]] = defaultdict(list)
        if is_law and any(part[0] not in ("var", "abs") for _, part in terms):
            return body
        for weight, part in terms:
            if part[0] == "abs":
                may_exceed = lower == -math.inf if weight > 0 else upper == math.inf
                kept.append((weight, self._absolute(part, may_exceed=may_exceed)))
            elif part[0] == "var":
                kept.append((weight, part))
            elif unit := self._unit_for(part):
                by_unit[unit].append((weight, part))
            else:
                kept.append((weight, self._with_totals(part)))
        if not by_unit and tuple(kept) == terms:
            return body
        kept += [(1.0, self._in_unit(unit, own)) for unit, own in by_unit.items()]
        return weighted_sum(kept, constant)

    def _new(self, node: Node, limits: tuple[float, float], *, is_sign: bool = False) -> Variable:
        self.variables.append((*limits, is_sign))
        self.definitions.append((node, is_sign))
        return var(self._count + len(self.variables) - 1)

    def _require(self, terms: list[tuple[float, Node]], lower: float, upper: float) -> None:
        self.rows.append(Row(weighted_sum(terms), lower, upper))

    def _absolute(self, term: tuple[Function, Compound], *, may_exceed: bool) -> Node:
        """Linearise an absolute value. With `may_exceed`, a greater one only harms, so needs no binary."""
        if (term, may_exceed) in self._named:
            return self._named[term, may_exceed]
        low, high = self._box.range_of(term[1])
        one_sided, largest = low >= 0 or high <= 0, max(-low, high)
        if not (may_exceed or one_sided or largest < _LARGEST_BIG_M):
            return term
        inner = self.rewritten(term[1], 0.0, 0.0)
        if one_sided:
            return scaled(1.0 if low >= 0 else -1.0, inner)
        size = self._named[term, may_exceed] = self._new(term, (0.0, largest))
        for sign in (1.0, -1.0):
            self._require([(1.0, size), (sign, inner)], 0.0, math.inf)
        if not may_exceed:
            positive = self._new(term[1], (0.0, 1.0), is_sign=True)
            self._require([(1.0, size), (-1.0, inner), (-2 * low, positive)], -math.inf, -2 * low)
            self._require([(1.0, size), (1.0, inner), (-2 * high, positive)], -math.inf, 0.0)
        return size

    def _unit_for(self, term: Node) -> Switch | None:
        """Return the unit whose variables alone make the term, if being off leaves the term one value."""
        units = {self._unit_of.get(index) for index in variables_in(term)}
        unit = units.pop() if len(units) == 1 else None
        return unit if unit and unit.running and _when_off(term, unit) is not None else None

    def _in_unit(self, unit: Switch, terms: list[tuple[float, Node]]) -> Node:
        """Return the terms, through a new variable of the unit that is zero when it is off."""
        size = max(abs(weight) for weight, _ in terms)
        low, high = self._box.range_of(weighted_sum(terms))
        if 0 < high - low < math.inf:  # covers take every variable to be about 1
            size = min(high - low, max(size, _LARGEST_WEIGHT))
        total = weighted_sum((weight / size, part) for weight, part in terms)
        at_rest = _when_off(total, unit) or 0.0
        if total not in self._named:
            rise = weighted_sum([(1.0, total)], -at_rest)
            new = self._named[total] = self._new(rise, self._box.range_of(rise))
            self.owners[new[1]] = unit.on
            self._require([(1.0, new), (-1.0, rise)], 0.0, 0.0)
        return linear([(size, self._named[total][1])], size * at_rest)

    def _with_totals(self, node: Node) -> Node:
        """Return the node, with a variable for each sum in it that runs over several units."""
        if isinstance(node, float) or node[0] == "var":
            return node
        if node[0] == "abs":
            return self._absolute(node, may_exceed=False) if self._units_in(node) else node
        if node[0] != "sum":
            return with_arguments(node, lambda _, __, part: self._with_totals(part))
        if self._units_in(node) < 2:
            return node
        if node not in self._named:
            body = self.rewritten(node, 0.0, 0.0)
            self._named[node] = self._new(node, self._box.range_of(node))
            self._require([(1.0, self._named[node]), (-1.0, body)], 0.0, 0.0)
        return self._named[node]

    def _units_in(self, node: Node) -> int:
        return len({self._unit_of[index] for index in variables_in(node) if index in self._unit_of})


def _when_off(term: Node, unit: Switch) -> float | None:
    """Return the term's value while the unit is off: 0 if it never is, None if it is not one number."""
    fixed: Mapping[int, Node] = {index: low for index, (low, high) in unit.off_limits.items() if low == high}
    try:
        value = substitute(term, fixed) if unit.off_limits else 0.0
    except (ArithmeticError, ValueError):
        return None
    return value if isinstance(value, float) and math.isfinite(value) else None
