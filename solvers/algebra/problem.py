"""The user's model as it stands, read into a program, with the way back to its variables."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from linepack.data import Case, InputError
from linepack.models.objective import active_objective
from linepack.solvers.algebra.expression import Node, scaled, split, substitute, var
from linepack.solvers.algebra.from_pyomo import SUPPORTED, UnsupportedError, read_expression
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.algebra.program import Point, Program, Row
from linepack.solvers.algebra.scaling import infer_sizes, row_size

Values = Iterable[tuple[Any, float]]  # Pyomo variables and their values, in the model's units

# Components that hold no conditions of their own. Any other active one would be ignored, so it is refused.
_READ_OR_HARMLESS = {
    *("Block", "Var", "Constraint", "Objective", "Expression", "Param", "Set", "RangeSet", "SetOf"),
    *("Suffix", "Port", "ContinuousSet", "BuildAction", "BuildCheck", "ExternalFunction"),
}


class Problem:
    """Program variable i is `variables[i]` over `sizes[i]`; the cost is the objective over `cost_size`."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.case: Case | None = getattr(model, "case", None)
        self.objective = active_objective(model)
        _refuse_other_components(model)
        self.constraints: list[Any] = list(model.component_data_objects(pyo.Constraint, active=True))
        self.variables: list[Any] = []
        self._index_by_id: dict[int, int] = {}
        self._nodes: list[Node] = []
        self._sizes: list[float] = []
        self._unsized: dict[int, float] = {}
        self._declared = model.component("scaling_factor") or pyo.ComponentMap()
        for variable in model.component_data_objects(pyo.Var):  # a kind may ask for those of inactive blocks
            self._read_variable(variable)
        self._read_program()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._index_by_id = {id(variable): index for index, variable in enumerate(self.variables)}

    @cached_property
    def program(self) -> Program:
        """The presolved program. Raises `InfeasibleError` if fixed values alone break a constraint."""
        return presolve(self.as_written)

    def read_fixed_values(self) -> None:
        """Follow the model to another case, for which only the values of its fixed variables have changed."""
        self.case = self.model.case
        lower, upper = self._scaled_limits()
        self.as_written: Program = replace(self.as_written, lower=lower, upper=upper)
        self.__dict__.pop("program", None)

    def _scaled_limits(self) -> Point:
        return np.array([_limits(variable) for variable in self.variables]).reshape(-1, 2).T / self.sizes

    def index(self, variable: Any) -> int:
        return self._index_by_id[id(variable)]

    def scaled_values(self, values: Values) -> dict[int, float]:
        return {self.index(v): float(value) / float(self.sizes[self.index(v)]) for v, value in values}

    def point(self, values: Values = ()) -> Point:
        """The starting point, changed by these values."""
        point = self.start.copy()
        for index, value in self.scaled_values(values).items():
            point[index] = value
        return self.as_written.clipped(point)

    def value(self, point: Point, variable: Any) -> float:
        return float(point[self.index(variable)] * self.sizes[self.index(variable)])

    def load(self, point: Point) -> None:
        """Give the model's free variables this point's values."""
        for variable, value in zip(
            self.variables, (point[: len(self.sizes)] * self.sizes).tolist(), strict=True
        ):
            if not variable.fixed:
                low, high = _bounds(variable)
                # Scaling there and back must not push a value off its bound.
                nearest = min(max(value, low), high)
                variable.set_value(
                    nearest if math.isclose(nearest, value, rel_tol=1e-14) else value + 0.0, True
                )

    @contextmanager
    def values_kept(self) -> Iterator[None]:
        """Put the model's values back afterwards."""
        values = [variable.value for variable in self.variables]
        try:
            yield
        finally:
            for variable, value in zip(self.variables, values, strict=True):
                if variable.value is not value:
                    variable.set_value(value, skip_validation=True)

    def describe(self, conflict: InfeasibleError) -> str:
        if conflict.origin >= 0:
            return f"With the fixed values, {self.constraints[conflict.origin].name} cannot hold."
        if conflict.variable < 0:
            return "The objective is undefined at the fixed values."
        variable = self.variables[conflict.variable]
        fixed = f" but is fixed at {variable.value:g}" if variable.fixed else ""
        low, high = _bounds(variable)
        return f"{variable.name} must be from {low:g} to {high:g}{fixed}."

    def _read_variable(self, variable: Any) -> Node:
        if id(variable) not in self._index_by_id:
            index = self._index_by_id[id(variable)] = len(self.variables)
            size = 1.0
            if variable.fixed and (variable.value is None or not math.isfinite(variable.value)):
                raise InputError(f"{variable.name} is fixed at {variable.value}, which is not a number")
            if not (variable.is_integer() or variable.is_continuous() or variable.fixed):
                raise InputError(f"{variable.name} is neither continuous nor integer; choose with binaries")
            if variable.is_integer():
                pass
            elif self._declared.get(variable):
                size = 1 / abs(self._declared[variable])
            elif variable.fixed and variable.value:
                size = abs(variable.value)
            else:
                self._unsized[index] = max(map(abs, _bounds(variable))) or 1.0
            self.variables.append(variable)
            self._sizes.append(size)
            self._nodes.append(scaled(size, var(index)))
        return self._nodes[self._index_by_id[id(variable)]]

    def _read(self, component: Any, expression: Any) -> Node:
        try:
            return read_expression(expression, self._read_variable)
        except UnsupportedError as error:
            raise InputError(
                f"{component.name} uses {error}; the solvers take arithmetic and {SUPPORTED}"
            ) from None
        except (ArithmeticError, ValueError) as error:
            raise InputError(f"{component.name} cannot be evaluated: {error}") from None

    def _read_program(self) -> None:
        rows = []
        for origin, constraint in enumerate(self.constraints):
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            rows.append(Row(self._read(constraint, body), *_finite_or_not(low, high), origin))
        objective = self._read(self.objective, self.objective.expr)
        if self._unsized:
            sides = [max((abs(x) for x in row[1:3] if math.isfinite(x)), default=0.0) for row in rows]
            inferred = infer_sizes(
                [(row.body, side) for row, side in zip(rows, sides, strict=True)], self._unsized
            )
            resized = {index: scaled(size, var(index)) for index, size in inferred.items()}
            rows = [row._replace(body=substitute(row.body, resized)) for row in rows]
            objective = substitute(objective, resized)
            self._sizes = [inferred.get(index, size) for index, size in enumerate(self._sizes)]

        integer = [variable.is_integer() for variable in self.variables]
        zeros = {index: 0.0 for index, v in enumerate(self.variables) if v.fixed and not v.value}
        self.sizes = np.array(self._sizes)
        self.row_sizes = [row_size(row, integer, zeros) for row in rows]
        largest = max((abs(weight) for weight, _ in split(objective)[1]), default=1.0)
        # An objective of a handy size is left alone, so that solvers' logs show it as it is.
        self.cost_size = (1.0 if 0.5 <= largest <= 50 else largest) * int(self.objective.sense)
        lower, upper = self._scaled_limits()
        self.as_written = Program(
            lower=lower,
            upper=upper,
            integer=np.array(integer, dtype=bool),
            rows=tuple(
                Row(scaled(1 / size, row.body), row.lower / size, row.upper / size, row.origin)
                for row, size in zip(rows, self.row_sizes, strict=True)
            ),
            objective=scaled(1 / self.cost_size, objective),
        )
        given = np.array([math.nan if v.value is None else v.value for v in self.variables]) / self.sizes
        self.start = self.as_written.clipped(np.where(np.isfinite(given), given, 0.5))


def _finite_or_not(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def _bounds(variable: Any) -> tuple[float, float]:
    return _finite_or_not(*variable.bounds)


def _limits(variable: Any) -> tuple[float, float]:
    """The bounds, closed onto a fixed value. They cross if that value is outside them."""
    low, high = _bounds(variable)
    return (max(low, variable.value), min(high, variable.value)) if variable.fixed else (low, high)


def _refuse_other_components(model: Any) -> None:
    for component in model.component_objects(active=True):
        kind = component.ctype.__name__
        if kind not in _READ_OR_HARMLESS:
            raise InputError(
                f"{component.name} is a {kind}, which the solvers cannot take; "
                "turn it into constraints with Pyomo's TransformationFactory first"
            )
