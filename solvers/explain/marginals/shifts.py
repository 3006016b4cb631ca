"""How a model's rows and limits move with a value of its case: build it again, and compare at the solution.

So a value counts wherever the model uses it.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr.visitor import identify_variables

from linepack.data import Case, InputError, load_case
from linepack.data.kinds.network import NetworkCase
from linepack.data.schema.scenarios import ScenarioCase
from linepack.models import build_model
from linepack.models.as_built import as_built
from linepack.models.objective import is_edited
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.statements import gather
from linepack.solvers.explain.marginals.inputs import Input
from linepack.solvers.explain.marginals.tangent import Ends, Linearisation, Shift

_ROUNDING = 1e-14  # of a scaled row or variable
_SAME = 1e-9


class _Reading(NamedTuple):
    """The distance of each row's limits from its value, and each variable's limits, by name."""

    rows: dict[str, Ends]
    variables: dict[str, Ends]
    fixed: set[str]
    objective: float
    unsolved: set[str]  # the variables in these rows that the solution has no value for


class Shifts:
    """The shifts that changes of a case cause in its program.

    The model must hold the solution. What the user has changed in it no longer follows the case.
    """

    def __init__(self, problem: Problem, tangent: Linearisation, case: Case) -> None:
        self._problem, self._case = problem, case
        own = problem.variables[: problem.draft.own_count]
        self._values = {variable.name: variable.value for variable in own}
        self._rows = {problem.constraints[row].name: row for row in tangent.rows}
        self._variables = {own[index].name: index for index in tangent.variables if index < len(own)}
        self._base = base = self._read(build_model(case, laws=problem.model.laws))
        present = self._read(problem.model)
        self._rows = {
            name: row
            for name, row in self._rows.items()
            if _alike(base.rows.get(name), present.rows.get(name), _SAME * problem.row_sizes[row]) == (1, 1)
        }
        self._refixed = {
            self._variables[name]: (base.variables[name][0], present.variables[name][0])
            for name in base.fixed & present.fixed
            if base.variables[name] != present.variables[name]
        }
        self._follows = {
            name: (1, 1)
            if name in base.fixed & present.fixed
            else _alike(base.variables.get(name), present.variables[name], 0.0)
            for name in self._variables
        }

    def value_solved(self, one: Input, step: float) -> float:
        """Return an input's value. Where the user has fixed its variable anew, that is the value."""
        shift = self.of({one: step}) if self._refixed else None
        for index, (written, solved) in self._refixed.items():
            if shift and any(shift.variables.get(index, ())):
                power = 1 if math.isclose(written, one.value) else 2 if one.unit == "Pa" else 0
                if power and math.isclose(written, one.value**power):  # a pressure may be held as its square
                    return float(solved ** (1 / power))
        return one.value

    def of(self, changes: Mapping[Input, float]) -> Shift | None:
        """Return the shift for these changes, or None if the case does not take them."""
        problem, base = self._problem, self._base
        try:
            case = load_case(self._case, {one.path: one.written(change) for one, change in changes.items()})
            # Other values move a fit of constants, such as a design's, as they move the real gas.
            is_refitted = (built := as_built(problem.model)) and built.case is not problem.model.case
            if isinstance(case, NetworkCase) or is_refitted or all(one.type == "limit" for one in changes):
                case = _with_gas_of(self._case, case)
            moved = self._read(build_model(case, laws=problem.model.laws))
        except InputError:
            return None
        if moved.unsolved - base.unsolved:  # such as the share of a gas that could not get there before
            return None
        rows = {
            row: _moves(base.rows[name], moved.rows.get(name), problem.row_sizes[row], (1, 1))
            for name, row in self._rows.items()
        }
        variables = {
            index: _moves(base.variables[name], moved.variables.get(name), problem.sizes[index], follows)
            for name, index in self._variables.items()
            if any(follows := self._follows[name])
        }
        cost = 0.0 if is_edited(problem.model) else (moved.objective - base.objective) / problem.cost_size
        return Shift(rows, variables, cost if abs(cost) > _ROUNDING else 0.0)

    def _read(self, model: Any) -> _Reading:
        statements, reading = gather(model), _Reading({}, {}, set(), 0.0, set())
        unsolved = ComponentSet()
        for variable in statements.variables:
            name = variable.name
            if name in self._variables:
                fixed = variable.fixed
                reading.variables[name] = (variable.value,) * 2 if fixed else statements.bounds(variable)
                reading.fixed.update([name] * fixed)
            if name in self._values:
                variable.set_value(self._values[name], skip_validation=True)
            elif not variable.fixed:
                unsolved.add(variable)
        for statement in statements.stated:
            if len(statement.relations) == 1 and (name := statement.component.name) in self._rows:
                low, body, high = statement.relations[0]
                number = _value(body)
                reading.rows[name] = low - number, high - number
                if unsolved:
                    reading.unsolved.update(one.name for one in identify_variables(body) if one in unsolved)
        return reading._replace(objective=_value(statements.cost))


def _with_gas_of(original: Case, case: Case) -> Case:
    """Keep the gas's fit. Its range follows the case's limits, so a new fit would give each one a worth."""
    held = case.model_copy(update={"gas": original.gas}) if hasattr(original, "gas") else case
    if isinstance(held, ScenarioCase) and isinstance(original, ScenarioCase):
        scenarios = original._scenario_cases
        held._scenario_cases = {
            name: own.model_copy(update={"gas": scenarios[name].gas})
            for name, own in held._scenario_cases.items()
        }
    return held


def _value(expression: Any) -> float:
    try:
        return float(pyo.value(expression))
    except (ArithmeticError, ValueError, TypeError):
        return math.nan


def _alike(first: Ends | None, second: Ends | None, tolerance: float) -> tuple[int, ...]:
    if first is None or second is None:
        return 0, 0
    return tuple(int(a == b or abs(a - b) <= tolerance) for a, b in zip(first, second, strict=True))


def _moves(before: Ends, after: Ends | None, size: float, follows: tuple[int, ...]) -> Ends:
    moves = ((b - a) / size * own for a, b, own in zip(before, after or before, follows, strict=True))
    low, high = (float(move) if _ROUNDING < abs(move) < math.inf else 0.0 for move in moves)
    return low, high
