"""From a model's statements to rows. What a node cannot say gets variables and rows of its own."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from typing import Any

from pyomo.common.numeric_types import value
from pyomo.core.expr import logical_expr, numeric_expr
from pyomo.core.expr.visitor import identify_variables

from linepack.data.errors import InputError
from linepack.solvers.algebra.conditions import Conditions, difference, negation, total
from linepack.solvers.algebra.draft import Draft
from linepack.solvers.algebra.from_pyomo import SUPPORTED, UnsupportedError, read_expression
from linepack.solvers.algebra.statements import Statement, Statements
from linepack.solvers.kernel.expression import (
    Node,
    Variable,
    function,
    nonlinear_variables_in,
    power,
    product,
    scaled,
    split,
    weighted_sum,
)
from linepack.solvers.kernel.intervals import Range
from linepack.solvers.kernel.program import Row

_MOST_EXPONENTS = 40
_NEAR_ZERO = 1e-7  # of a base's greatest value: below it, the power is only enclosed
_BY_INTEGER = "add an integer variable n, and limit the argument by n and n + 1"
_ADVICE = {
    "floor": _BY_INTEGER,
    "ceil": _BY_INTEGER,
    **{
        f"a{name}": f"add a bounded variable y with {name}(y) equal to the argument, and use y"
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
}


def read_model(statements: Statements) -> tuple[Draft, Node]:
    """Read the rows and the objective.

    Plain constraints come first, since the rest need the limits they imply.
    """
    reader = _Reader(statements)
    draft = reader.draft
    for statement in [one for one in statements.stated if not reader.read_if_plain(one)]:
        reader.derive_limits()
        with reader.naming(statement.component):
            reader.read_statement(statement)
    reader.derive_limits()
    with reader.naming(statements.objective):
        objective = reader.read(statements.cost)
    for boolean in statements.booleans:
        if boolean.fixed and boolean.get_associated_binary() is not None:
            draft.read_boolean(boolean)
    reader.pin_maxima(scaled(float(statements.objective.sense), objective))
    return draft, objective


class _Reader:
    def __init__(self, statements: Statements) -> None:
        self.draft = Draft(statements)
        self._conditions = Conditions(self.draft, self.read)
        self._derived = False
        self._others: dict[tuple[int, Node], tuple[Any, Node]] = {}
        self._maxima: list[tuple[Node, list[Node], range, Any]] = []

    @contextmanager
    def naming(self, component: Any) -> Iterator[None]:
        self.draft.source = component
        try:
            yield
        except InputError:
            raise
        except UnsupportedError as error:
            advice = error.advice or _ADVICE.get(str(error), f"the solvers take arithmetic and {SUPPORTED}")
            raise InputError(f"{component.name} uses {error}; {advice}") from None
        except (ArithmeticError, ValueError, TypeError) as error:
            raise InputError(f"{component.name} cannot be evaluated: {error}") from None
        except RecursionError:
            raise InputError(f"{component.name} is nested too deeply; give its parts variables") from None

    def read(self, expression: Any) -> Node:
        return read_expression(expression, self.draft.read_variable, self._read_other)

    def read_if_plain(self, statement: Statement) -> bool:
        if statement.guards or statement.kind != "Constraint":
            return False
        try:
            bodies = [read_expression(one.body, self.draft.read_variable) for one in statement.relations]
        except (UnsupportedError, ArithmeticError, ValueError, TypeError, RecursionError):
            return False  # the second reading names the fault, if it is one
        self.draft.source = statement.component
        for body, relation in zip(bodies, statement.relations, strict=True):
            self.draft.add_row(body, relation.low, relation.high)
        return True

    def derive_limits(self) -> None:
        """Derive limits from the plain rows, and from the hull of each disjunction's choices."""
        draft, box = self.draft, self.draft.box
        if self._derived or not draft.loose:
            return
        self._derived = True
        box.propagate(draft.rows, draft.loose)
        for statement in draft.statements.stated:
            if statement.kind == "Disjunction" and not statement.guards:
                choices = [(box.copy(), self._rows_of(one)) for one in statement.component.disjuncts]
                possible = [own for own, rows in choices if own.propagate(rows, draft.loose)]
                for index in draft.loose if possible else ():
                    box.lower[index] = min(own.lower[index] for own in possible)
                    box.upper[index] = max(own.upper[index] for own in possible)

    def _rows_of(self, disjunct: Any) -> list[Row]:
        def known(variable: Any) -> Node:
            if id(variable) not in self.draft.positions:
                raise UnsupportedError("a variable of no block")
            return self.draft.read_variable(variable)

        rows = []
        for statement in self.draft.statements.stated:
            if len(statement.guards) == 1 and statement.guards[0] is disjunct.binary_indicator_var:
                for low, body, high in statement.relations:
                    try:
                        rows.append(Row(read_expression(body, known), low, high))
                    except (UnsupportedError, ArithmeticError, ValueError, TypeError, RecursionError):
                        continue  # fewer rows imply less
        return rows

    def read_statement(self, statement: Statement) -> None:
        conditions, component = self._conditions, statement.component
        with conditions.only_if(conditions.all_of([self.read(binary) for binary in statement.guards])):
            for low, body, high in statement.relations:
                conditions.require(conditions.guard, conditions.read_guarded(body), low, high)
            if statement.kind == "LogicalConstraint":
                conditions.assert_true(component.expr)
            elif statement.kind == "SOSConstraint":
                self._read_sos(component)
            elif statement.kind == "Disjunction":
                self._read_disjunction(statement)

    def _read_disjunction(self, statement: Statement) -> None:
        """Read a disjunction.

        An inner one binds only under its guard; elsewhere a choice is false unless it is asked for.
        """
        guard, disjunction = self._conditions.guard, statement.component
        choices = [self.read(one.binary_indicator_var) for one in disjunction.disjuncts]
        idle = [
            choice
            for choice, disjunct in zip(choices, disjunction.disjuncts, strict=True)
            if not statement.guards or not self._is_asked_for(disjunct, statement)
        ]
        if disjunction.xor and len(idle) == len(choices):
            self.draft.add_row(difference(total(choices), guard), 0.0, 0.0)
            return
        self._conditions.require(guard, total(choices), 1.0, 1.0 if disjunction.xor else math.inf)
        for choice in idle if statement.guards else ():
            self.draft.add_row(difference(choice, guard), -math.inf, 0.0)

    def _is_asked_for(self, disjunct: Any, listing: Statement) -> bool:
        """Tell whether its indicator is held true, or matters to anything that binds without its parent."""
        binary, boolean = disjunct.binary_indicator_var, disjunct.indicator_var
        users = (*self._users[id(binary)], *self._users[id(boolean)])
        return (
            self.draft.limits(binary)[0] > 0
            or (boolean.fixed and bool(boolean.value))
            or any(all(guard is not listing.guards[-1] for guard in guards) for guards in users)
        )

    @cached_property
    def _users(self) -> dict[int, list[tuple[Any, ...]]]:
        """The guards of each statement that has a variable, by the variable's id. The objective has none."""
        statements, users = self.draft.statements, defaultdict(list)
        for variable in identify_variables(statements.cost):
            users[id(variable)].append(())
        for component, kind, guards, relations in statements.stated:
            parts = [relation.body for relation in relations]
            if kind == "LogicalConstraint":
                parts = [component.expr]
            elif kind == "SOSConstraint":
                parts = list(component.get_variables())
            elif kind == "Disjunction":
                parts = [one.binary_indicator_var for one in component.disjuncts]
            for variable in chain.from_iterable(map(identify_variables, parts)):
                users[id(variable)].append(guards)
        return users

    def _read_sos(self, sos: Any) -> None:
        """Read an SOS as windows of neighbours, of which one is open. Members outside it are zero."""
        conditions = self._conditions
        members = [self.read(variable) for variable, _ in sorted(sos.get_items(), key=lambda item: item[1])]
        windows = [conditions.binary() for _ in range(len(members) - sos.level + 1)]
        if len(windows) > 1:
            self.draft.add_row(total(windows), 1.0, 1.0)
            for position, member in enumerate(members):
                outside = negation(total(windows[max(position - sos.level + 1, 0) : position + 1]))
                conditions.require(conditions.all_of([conditions.guard, outside]), member, 0.0, 0.0)

    def _read_other(self, expression: Any) -> Node:
        """Read a part that needs more than a node, once however often it occurs."""
        key = id(expression), self._conditions.guard
        if key not in self._others:
            self._others[key] = expression, self._read_new(expression)
        return self._others[key][1]

    def _read_new(self, expression: Any) -> Node:
        if isinstance(expression, numeric_expr.Expr_ifExpression):
            return self._read_choice(*expression.args)
        if isinstance(expression, numeric_expr.MaxExpression | numeric_expr.MinExpression):
            sign = 1.0 if isinstance(expression, numeric_expr.MaxExpression) else -1.0
            arguments = [scaled(sign, self._conditions.read_guarded(one)) for one in expression.args]
            return scaled(sign, self._greatest(arguments))
        if isinstance(expression, numeric_expr.PowExpression):
            return self._read_power(*expression.args)
        if isinstance(expression, logical_expr.CountIfExpression):
            return total([self._conditions.truth(argument) for argument in expression.args])
        if isinstance(expression, numeric_expr.NumericExpression) or not expression.is_expression_type():
            raise UnsupportedError(expression.getname())
        return self._conditions.truth(expression)

    def _fixed_value(self, expression: Any) -> float | None:
        if not hasattr(expression, "is_fixed") or not expression.is_fixed():
            return None
        self.draft.folded.update((one, one.value) for one in identify_variables(expression))
        return float(value(expression))

    def _read_choice(self, condition: Any, then: Any, otherwise: Any) -> Node:
        conditions = self._conditions
        holds = self._fixed_value(condition)
        truth = conditions.truth(condition) if holds is None else float(bool(holds))
        if isinstance(truth, float):
            return self.read(then if truth else otherwise)
        branches = []
        for taken, expression in ((truth, then), (negation(truth), otherwise)):
            with conditions.only_if(taken):
                branches.append((taken, conditions.read_guarded(expression)))
        return self._one_of(branches)

    def _one_of(self, branches: list[tuple[Node, Node]]) -> Node:
        """Return the value of the branch whose truth is 1."""
        if all(isinstance(node, float) for _, node in branches):
            return total([product(node, truth) for truth, node in branches])
        lows, highs = zip(*(self.draft.box.range_of(node) for _, node in branches), strict=True)
        chosen = self.draft.add_variable((min(lows), max(highs)))
        for truth, node in branches:
            self._conditions.require(truth, difference(chosen, node), 0.0, 0.0)
        return chosen

    def _greatest(self, arguments: list[Node]) -> Node:
        lows, highs = zip(*map(self.draft.box.range_of, arguments), strict=True)
        greatest, first = self.draft.add_variable((max(lows), max(highs))), len(self.draft.rows)
        for argument in arguments:
            self.draft.add_row(difference(greatest, argument), 0.0, math.inf)
        self._maxima.append((greatest, arguments, range(first, len(self.draft.rows)), self.draft.source))
        return greatest

    def pin_maxima(self, cost: Node) -> None:
        """Hold each maximum to one of its arguments, unless nothing gains from its being greater."""
        for greatest, arguments, own_rows, source in reversed(self._maxima):
            rows = [row for row in self.draft.rows if row.origin not in own_rows]
            if any(_gains_from(row, greatest) for row in (*rows, Row(cost, -math.inf, 0.0))):
                self.draft.source = source
                picks, first = [self._conditions.binary() for _ in arguments], len(self.draft.rows)
                self.draft.add_row(total(picks), 1.0, 1.0)
                for pick, argument in zip(picks, arguments, strict=True):
                    self._conditions.require(pick, difference(greatest, argument), -math.inf, 0.0)
                self.draft.maxima.append((own_rows, range(first, len(self.draft.rows))))

    def _read_power(self, base_expression: Any, exponent_expression: Any) -> Node:
        """Read a variable exponent, as exp(n log x) only where x is positive, since that forbids the rest."""
        conditions, box = self._conditions, self.draft.box
        base, exponent = (
            conditions.read_guarded(base_expression),
            conditions.read_guarded(exponent_expression),
        )
        bases, exponents = box.range_of(base), box.range_of(exponent)
        if bases[0] > 0:
            return function("exp", product(exponent, function("log", base)))
        if (number := self._fixed_value(exponent_expression)) is not None:
            return power(base, number)
        if conditions.is_whole(exponent) and exponents[1] - exponents[0] <= _MOST_EXPONENTS:
            offset = split(exponent)[0] % 1
            steps = range(math.ceil(exponents[0] - offset), math.floor(exponents[1] - offset) + 1)
            return self._power_by_exponent(base, exponent, [step + offset for step in steps])
        if bases[0] < -1e-9 * abs(bases[1]):
            raise UnsupportedError(
                "a power whose exponent is a variable and whose base may be negative",
                f"bound the base from 0, or make the exponent an integer of at most {_MOST_EXPONENTS} values",
            )
        return self._power_from_zero(base, exponent, bases[1], exponents)

    def _power_by_exponent(self, base: Node, exponent: Node, numbers: list[float]) -> Node:
        conditions = self._conditions
        picks = [conditions.binary() for _ in numbers]
        self.draft.add_row(total(picks), 1.0, 1.0)
        self.draft.add_row(difference(exponent, weighted_sum(zip(numbers, picks, strict=True))), 0.0, 0.0)
        branches = []
        for pick, number in zip(picks, numbers, strict=True):
            with conditions.only_if(pick):
                branches.append((pick, conditions.defined(power(base, number))))
        return self._one_of(branches)

    def _power_from_zero(self, base: Node, exponent: Node, greatest: float, exponents: Range) -> Node:
        conditions, draft = self._conditions, self.draft
        least = min(_NEAR_ZERO * (greatest if 0 < greatest < math.inf else 1.0), 0.5)
        positive, stand_in = conditions.binary(), draft.add_variable((least, max(greatest, least)))
        conditions.require(positive, difference(stand_in, base), 0.0, 0.0)
        conditions.require(negation(positive), base, -math.inf, least)
        small = draft.add_variable((0.0, least ** exponents[0] if exponents[0] >= 0 else math.inf))
        raised = function("exp", product(exponent, function("log", stand_in)))
        return self._one_of([(positive, raised), (negation(positive), small)])


def _gains_from(row: Row, variable: Variable) -> bool:
    """Tell whether a greater value of this variable may help the row to hold."""
    weight = sum(weight for weight, part in split(row.body)[1] if part == variable)
    return (
        variable[1] in nonlinear_variables_in(row.body)
        or (weight > 0 and row.lower > -math.inf)
        or (weight < 0 and row.upper < math.inf)
    )
