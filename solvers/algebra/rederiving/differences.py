"""What a user has done to a built model: the limits that are moved, and the rows that need no longer hold."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import identify_variables
from pyomo.core.expr.numeric_expr import UnaryFunctionExpression
from pyomo.core.expr.numvalue import NumericConstant
from pyomo.core.expr.relational_expr import EqualityExpression

from linepack.models.as_built import AsBuilt, Declared
from linepack.models.standing import UNLIMITED, Edit, Limits, Path, clipped
from linepack.solvers.algebra.from_pyomo import UnsupportedError, read_expression
from linepack.solvers.algebra.statements import Relation, Statements
from linepack.solvers.kernel.expression import Compound, Node, split, var, variables_in, weighted_sum
from linepack.solvers.kernel.fbbt.box import Box
from linepack.solvers.kernel.program import Row

ROUNDING = 1e-9


class Reading:
    """Some rows as nodes, over variables that are numbered as they are met."""

    def __init__(self, constant: Callable[[Any], bool]) -> None:
        self.variables: list[Any] = []  # None stands for what a node cannot say, and may be anything
        self._constant, self._places = constant, pyo.ComponentMap()

    def place(self, variable: Any) -> int:
        if variable not in self._places:
            self._places[variable] = len(self.variables)
            self.variables.append(variable)
        return int(self._places[variable])

    def row(self, relation: Relation) -> Row:
        try:
            body = read_expression(relation.body, self._variable, self._unknown)
        except (UnsupportedError, ArithmeticError, ValueError):  # reading the model reports it
            body = self._unknown(None)
        return Row(body, relation.low, relation.high)

    def box(self, limits: Callable[[Any], Limits]) -> Box:
        ends = [UNLIMITED if one is None else limits(one) for one in self.variables]
        return Box((low for low, _ in ends), (high for _, high in ends), [False] * len(ends))

    def _variable(self, variable: Any) -> Node:
        return float(variable.value) if self._constant(variable) else var(self.place(variable))

    def _unknown(self, _: Any) -> Node:
        self.variables.append(None)
        return var(len(self.variables) - 1)


class Differences:
    """How a model's rows and limits differ from those that it was built with."""

    def __init__(self, built: AsBuilt, statements: Statements) -> None:
        self.built, self._statements = built, statements
        self.paths = {id(one.variable): path for path, one in built.variables.items()}
        touched = {id(built.expressions[path].part): path for path in touched_parts(built)}
        named = {key for key, path in touched.items() if built.expressions[path].part.ctype is pyo.Expression}
        self._through_named = {
            path for path, one in built.expressions.items() if named and _holds_any(one.expression, named)
        }
        touched |= {id(built.expressions[path].part): path for path in self._through_named}
        kept = {id(one.part) for one in built.expressions.values()} - touched.keys()
        # What holds only in a disjunct says nothing of the other points.
        self.own_rows = [
            relation
            for one in statements.stated
            if id(one.component) not in kept and not one.guards
            for relation in one.relations
        ]
        self.own_rows_with: defaultdict[int, list[Relation]] = defaultdict(list)
        for relation in self.own_rows:
            for variable in identify_variables(relation.body):
                self.own_rows_with[id(variable)].append(relation)

        self._reading = reading = Reading(self.is_constant)
        self._rows = [reading.row(relation) for relation in self.own_rows]
        gone = {
            path: reading.row(relation_of(built.expressions[path].expression))
            for path in touched.values()
            if built.expressions[path].part.ctype is pyo.Constraint
        }
        self._box = reading.box(self.own_limits)
        self._box.propagate(self._rows, set(range(len(reading.variables))))
        self.lost = dict(self._lost(gone))
        self.edits = {path: self._edit(one) for path, one in built.variables.items() if is_moved(one)}

    @property
    def loosened(self) -> list[Path]:
        """The rows and variables that allow a point which the derived bounds might cut off."""
        moved = (
            path for path, edit in self.edits.items() if _reaches_beyond(edit, self.built.variables[path])
        )
        return [*self.lost, *moved]

    def is_constant(self, variable: Any) -> bool:
        return bool(variable.fixed) and variable.value is not None and id(variable) not in self.paths

    def own_limits(self, variable: Any) -> Limits:
        """Return the limits that the user has set."""
        if variable.fixed and variable.value is not None:
            return variable.value, variable.value
        low, high = self._statements.bounds(variable)
        if (path := self.paths.get(id(variable))) is None or variable.is_integer():
            return low, high
        (lb, ub), built = variable.bounds, self.built.variables[path].bounds
        return -math.inf if lb == built[0] else low, math.inf if ub == built[1] else high

    def _edit(self, declared: Declared) -> Edit:
        """Describe a variable's edit. A limit that was moved into a constraint is still there."""
        variable, was_fixed = declared.variable, declared.value is not None
        implied, place = UNLIMITED, self._reading.place(variable)
        if not variable.fixed and place < len(self._box.lower):
            implied = self._box.lower[place], self._box.upper[place]
        ends = clipped(self._statements.bounds(variable), implied)
        low, high = (
            None if now == built or (built is not None and math.isclose(end, built)) else end
            for end, now, built in zip(ends, variable.bounds, declared.bounds, strict=True)
        )
        return Edit(low, high, variable.value if variable.fixed else None, was_fixed, implied)

    def _lost(self, gone: Mapping[Path, Row]) -> Iterator[tuple[Path, Limits]]:
        """Find the rows that no longer hold. One that is only rescaled, tightened or moved still does."""
        holding = defaultdict(list)
        for row in self._rows:
            for index in variables_in(row.body):
                holding[index].append(row)
        for path, old in gone.items():
            rivals = (row for index in variables_in(old.body)[:1] for row in holding[index])
            ranges = [] if path in self._through_named else [self._range(old.body, row) for row in rivals]
            low, high = max([-math.inf, *(r[0] for r in ranges)]), min([math.inf, *(r[1] for r in ranges)])
            rounding = ROUNDING * abs(split(old.body)[0])
            if low < old.lower - rounding or high > old.upper + rounding:
                yield path, (low, high)

    def _range(self, body: Node, row: Row) -> Limits:
        """Enclose the body where the row holds, by taking the multiple of the row that cancels a term."""
        (constant, terms), (other_constant, others) = _merged(body), _merged(row.body)
        if (shared := next((part for part in terms if others.get(part)), None)) is None:
            return UNLIMITED
        factor = terms[shared] / others[shared]
        rest = [
            (weight, part)
            for part in terms | others
            if abs(weight := terms.get(part, 0.0) - factor * others.get(part, 0.0))
            > ROUNDING * abs(terms.get(part, 0.0))
        ]
        low, high = self._box.range_of(weighted_sum(rest, constant - factor * other_constant))
        least, greatest = sorted((factor * row.lower, factor * row.upper))
        return low + least, high + greatest


def is_moved(declared: Declared) -> bool:
    """Tell whether a variable's bounds or fixed value differ from those that it was built with."""
    variable = declared.variable
    is_refixed = (variable.value if variable.fixed else None) != declared.value
    if variable.is_integer():  # no bound follows from a switch, unless the case had settled it
        return bool(is_refixed) and declared.value is not None
    return bool(is_refixed or variable.bounds != declared.bounds)


def _reaches_beyond(edit: Edit, declared: Declared) -> bool:
    low, high = declared.bounds
    ends = [end for end in (edit.low, edit.high, edit.value) if end is not None]
    return (edit.was_fixed and edit.value != declared.value) or any(
        (low is not None and end < low) or (high is not None and end > high) for end in ends
    )


def touched_parts(built: AsBuilt) -> list[Path]:
    """Find the rows and named expressions that are changed, deactivated or deleted."""
    live = {(): True}
    for path, part in built.others.items():
        if path:
            live[path] = live[path[:-2]] and is_live(part)  # type: ignore[index]
    return [
        path
        for path, (part, expression) in built.expressions.items()
        if not (live[path[:-2]] and is_live(part) and is_same(part.expr, expression, {}))  # type: ignore[index]
    ]


def is_same(first: Any, second: Any, twins: Mapping[int, Any]) -> bool:
    """Tell whether two expressions are written alike. `twins` has the second's parts, by the first's `id`."""
    if twins.get(id(first), first) is second:
        return True
    if _is_number(first) or _is_number(second):
        return _is_number(first) and _is_number(second) and pyo.value(first) == pyo.value(second)
    if type(first) is not type(second) or not first.is_expression_type() or first.is_named_expression_type():
        return False
    return (
        first.nargs() == second.nargs()
        and (not isinstance(first, UnaryFunctionExpression) or first.getname() == second.getname())
        and all(is_same(one, other, twins) for one, other in zip(first.args, second.args, strict=True))
    )


def relation_of(expression: Any) -> Relation:
    """Turn a Pyomo equation or inequality into a body with limits."""
    if expression.nargs() == 3:
        low, body, high = expression.args
        return Relation(pyo.value(low), body, pyo.value(high))
    left, right = expression.args
    return Relation(0.0 if isinstance(expression, EqualityExpression) else -math.inf, left - right, 0.0)


def _is_number(part: Any) -> bool:
    return part.__class__ in native_types or isinstance(part, NumericConstant)


def is_live(part: Any) -> bool:
    """Tell whether a part is active, and still in a block."""
    return (
        part.parent_component() is not None
        and part.parent_block() is not None
        and bool(getattr(part, "active", True))
    )


def _holds_any(expression: Any, parts: set[int]) -> bool:
    if expression.__class__ in native_types or not expression.is_expression_type():
        return False
    return id(expression) in parts or any(_holds_any(argument, parts) for argument in expression.args)


def _merged(node: Node) -> tuple[float, dict[Compound, float]]:
    constant, terms = split(node)
    weights: dict[Compound, float] = {}
    for weight, part in terms:
        weights[part] = weights.get(part, 0.0) + weight
    return constant, {part: weight for part, weight in weights.items() if weight}
