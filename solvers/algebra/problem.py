"""The user's model as it stands, read into a program, with the way back to its variables."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from linepack.data.arrays import Mask
from linepack.models.building import built_case, collector_paused
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.algebra.reading import read_model
from linepack.solvers.algebra.rederiving.following import follow_edits
from linepack.solvers.algebra.scaling import infer_sizes, row_size
from linepack.solvers.algebra.signs import Signs
from linepack.solvers.algebra.statements import gather
from linepack.solvers.algebra.steps import without_overflow
from linepack.solvers.algebra.tallies import Tally, with_tallies, without_tallies
from linepack.solvers.kernel.expression import Node, scaled, split, substitute, var
from linepack.solvers.kernel.fbbt.box import Box
from linepack.solvers.kernel.program import Point, Program, Row

Values = Iterable[tuple[Any, float]]  # Pyomo variables and their values, in the model's units

_ZERO = 1e-6  # in the objective's units, or of its smallest term if that is below 1
_LAST_DIGITS = 1e-14
_ROOM = 1e-6  # around a derived limit, so that no point rests on it


@dataclass(frozen=True)
class Scales:
    """The sizes and limits that may change from one round of a solve to the next, in the model's units."""

    sizes: Mapping[int, float] = field(default_factory=dict)  # of the variables that declare none, or poorly
    row_sizes: Mapping[int, float] = field(default_factory=dict)  # the most that each may be
    cost_size: float = 0.0  # 0: that of the objective's largest term
    limits: Mapping[int, tuple[float, float]] = field(default_factory=dict)  # that hold an optimum


class Problem:
    """A Pyomo model read into a scaled program.

    Program variable i is `variables[i]` over `sizes[i]`; the cost is the objective over `cost_size`. Row i of
    `as_written` comes from `constraints[i]`. The variables beyond the model's own are auxiliary.
    """

    @collector_paused()
    def __init__(self, model: Any) -> None:
        follow_edits(model)
        self.model, self.case = model, built_case(model)
        self.statements = gather(model)
        self.objective = self.statements.objective
        self.draft, self._objective = read_model(self.statements)
        self.variables, self.constraints = self.draft.variables, self.draft.sources
        self._read_limits()
        box, unit = self.draft.box, self.draft.sizes
        if self.draft.loose:
            box.propagate(self.draft.rows, self.draft.loose)
        self._rows = [row._replace(body=without_overflow(row.body, box)) for row in self.draft.rows]
        self._objective = without_overflow(self._objective, box)
        ranges = {index: (box.lower[index], box.upper[index]) for index in self.draft.unsized}
        derived = {i: (box.lower[i] * unit[i], box.upper[i] * unit[i]) for i in self.draft.loose}
        self._scale(Scales(infer_sizes(self._rows, ranges) if ranges else {}, limits=derived))
        weights = [abs(weight) for weight, _ in split(self.as_written.objective)[1]]
        self.least_term = min(weights, default=1.0) * abs(self.cost_size)
        self.zero = _ZERO * min(1.0, self.least_term)  # an objective this near to zero counts as zero

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.draft.index_variables()

    def rescaled(self, scales: Scales, start: Point) -> "Problem":
        """Return the same model for solvers to see in other scales. `start` is a point of this one."""
        other = copy.copy(self)
        other._scale(scales)
        other.start = other.as_written.clipped(start * self.sizes / other.sizes)
        return other

    @cached_property
    def _presolved(self) -> tuple[Program, list[Tally], Box]:
        program = presolve(self.as_written)
        lower, upper = program.lower.copy(), program.upper.copy()
        for index, (low, high) in self.scales.limits.items():
            if lower[index] < upper[index]:
                ends = np.clip(np.array([low, high]) / self.sizes[index], lower[index], upper[index])
                lower[index], upper[index] = ends
        box = Box(lower, upper, program.integer)
        program, tallies = without_tallies(program, box, self.draft.loose)
        if self.scales.limits:
            roomy = replace(program, lower=lower, upper=upper).with_wider_limits(_ROOM)
            lower, upper = np.maximum(roomy.lower, program.lower), np.minimum(roomy.upper, program.upper)
            program = presolve(replace(program, lower=lower, upper=upper))
        return program, tallies, box

    @cached_property
    def program(self) -> Program:
        """The program that the solvers get: presolved, with derived limits, and without idle rows.

        Raises `InfeasibleError` if fixed values alone break a constraint.
        """
        return self._presolved[0]

    @cached_property
    def signs(self) -> Signs | None:
        """The proof that the cost is never negative, or None if there is none."""
        program, _, box = self._presolved
        try:
            signs = Signs(program, box, self.as_written)
        except (ArithmeticError, ValueError):
            return None
        return signs if signs.never_negative else None

    @property
    def least_cost(self) -> float:
        """A bound from the variables' limits, and from the signs of the cost's terms."""
        least = self._presolved[2].range_of(self._presolved[0].objective)[0]
        return 0.0 if least < 0 and self.signs else least

    def completed(self, point: Point) -> Point:
        """Complete a point of `program` to one of `as_written`."""
        point = self.as_written.rounded(point)
        if not self.draft.loose:
            return point
        try:
            program, tallies, _ = self._presolved
        except InfeasibleError:
            return point
        unused = np.ones(len(point), dtype=bool)
        unused[program.used] = False
        return with_tallies(np.where(unused, program.clipped(point), point), tallies, program)

    def read_fixed_values(self) -> None:
        """Follow the model to another case, for which only the values of its fixed variables have changed."""
        draft = self.draft
        if draft.loose or draft.folded or len(self.variables) > draft.own_count:
            self.__dict__ = Problem(self.model).__dict__  # the reading itself rests on those values
            return
        self.case = self.model.case
        self._read_limits()
        lower, upper = self._limits / self.sizes
        self.as_written: Program = replace(self.as_written, lower=lower, upper=upper)
        self._forget_presolve()

    def index(self, variable: Any) -> int:
        """Return a Pyomo variable's position in the program."""
        return self.draft.positions[id(variable)]

    def scaled_values(self, values: Values) -> dict[int, float]:
        """Scale values of Pyomo variables, and return them by position."""
        return {self.index(v): float(value) / float(self.sizes[self.index(v)]) for v, value in values}

    def point(self, values: Values = ()) -> Point:
        """Return the starting point, changed by these values."""
        point = self.start.copy()
        for index, value in self.scaled_values(values).items():
            point[index] = value
        return self.as_written.clipped(point)

    def value(self, point: Point, variable: Any) -> float:
        """Return a Pyomo variable's value at a point, in the model's units."""
        return float(point[self.index(variable)] * self.sizes[self.index(variable)])

    def unscaled(self, point: Point) -> list[float]:
        """Return each variable's value in the model's units.

        Scaling there and back pushes none off its bound, and leaves equal values equal.
        """
        values = point[: len(self.sizes)] * self.sizes
        held = np.array(self.draft.box.integer, dtype=bool)
        for limit in self._limits:
            rests = np.isclose(values, limit, rtol=_LAST_DIGITS, atol=0)
            values, held = np.where(rests, limit, values), held | rests
        values = _equal_where_close(values, held)
        return [
            variable.value if variable.fixed else value + 0.0
            for variable, value in zip(self.variables, values.tolist(), strict=True)
        ]

    def load(self, point: Point) -> None:
        """Give the model's free variables this point's values."""
        self.load_values(self.unscaled(point))

    def load_values(self, values: list[float]) -> None:
        """Give the model's free variables these values, which are in the model's units."""
        for variable, value in zip(self.variables, values, strict=True):
            if not variable.fixed:
                variable.set_value(value, True)
        for boolean, binary in self._booleans():
            if not boolean.fixed:
                boolean.set_value(binary.value > 0.5)

    @contextmanager
    def values_kept(self) -> Iterator[None]:
        """Put the model's values back afterwards."""
        variables = [*self.variables, *(boolean for boolean, _ in self._booleans())]
        values = [variable.value for variable in variables]
        try:
            yield
        finally:
            for variable, value in zip(variables, values, strict=True):
                if variable.value is not value:
                    variable.set_value(value, skip_validation=True)

    def describe(self, conflict: InfeasibleError) -> str:
        """Explain a conflict that presolve found, in the model's own names."""
        if conflict.origin >= 0:
            return f"With the fixed values, {self.constraints[conflict.origin].name} cannot hold."
        if conflict.variable < 0:
            return "The objective is undefined at the fixed values."
        variable = self.variables[conflict.variable]
        fixed = f" but is fixed at {variable.value:g}" if variable.fixed else ""
        low, high = self.statements.bounds(variable)
        return f"{variable.name} must be from {low:g} to {high:g}{fixed}."

    def _booleans(self) -> list[tuple[Any, Any]]:
        tied = ((boolean, boolean.get_associated_binary()) for boolean in self.statements.booleans)
        return [
            *self.draft.binary_of.items(),
            *(pair for pair in tied if id(pair[1]) in self.draft.positions),
        ]

    def _forget_presolve(self) -> None:
        for name in ("_presolved", "program", "signs"):
            self.__dict__.pop(name, None)

    def _read_limits(self) -> None:
        self._limits = np.array([self.draft.limits(one) for one in self.variables]).reshape(-1, 2).T

    def _scale(self, scales: Scales) -> None:
        self.scales = scales
        self._forget_presolve()
        draft, rows, objective = self.draft, self._rows, self._objective
        self.sizes = np.array([scales.sizes.get(index, size) for index, size in enumerate(draft.sizes)])
        resized: dict[int, Node] = {
            index: scaled(size / draft.sizes[index], var(index))
            for index, size in scales.sizes.items()
            if size != draft.sizes[index]
        }
        if resized:
            rows = [row._replace(body=substitute(row.body, resized)) for row in rows]
            objective = substitute(objective, resized)
        integer = draft.box.integer
        zeros = {index: 0.0 for index, v in enumerate(self.variables) if v.fixed and not v.value}
        self.row_sizes = [
            min(row_size(row, integer, zeros), scales.row_sizes.get(row.origin, math.inf)) for row in rows
        ]
        # A motor's fuel is held at zero, and its size means nothing.
        held = {var(index) for index in np.flatnonzero(~self._limits.any(axis=0)).tolist()}
        largest = max((abs(weight) for weight, part in split(objective)[1] if part not in held), default=1.0)
        # An objective of a handy size is left alone, so that solvers' logs show it as it is.
        size = scales.cost_size or largest
        self.cost_size = (1.0 if 0.5 <= size <= 50 else size) * int(self.objective.sense)
        lower, upper = self._limits / self.sizes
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


def _equal_where_close(values: Point, held: Mask) -> Point:
    """Make values equal that differ only in their last digits. Those that are `held` stay."""
    order = np.argsort(values)
    ranked = values[order]
    is_first = ~np.isclose(ranked, np.append(math.nan, ranked[:-1]), rtol=_LAST_DIGITS, atol=0)
    groups, shared = np.empty(len(values), dtype=int), ranked[is_first]
    groups[order] = np.cumsum(is_first) - 1
    shared[groups[held]] = values[held]
    return np.where(held, values, shared[groups])
