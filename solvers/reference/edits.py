"""A user's edits, evaluated at simulated points: the added rows and limits, and a changed objective."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from linepack.data.arrays import Array
from linepack.models.as_built import AsBuilt, as_built
from linepack.solvers.algebra.batches import Columns, batch_value, inputs_of
from linepack.solvers.algebra.changes import Change, find_changes
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.statements import Relation
from linepack.solvers.reference.space import SearchSpace
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.controls import Controls, Readings

_ROUNDING = 1e-9  # of a row's size


class UnsimulatedError(Exception):
    """The simulator cannot follow an edit. The message is a clause that says why."""


def require_laws(problem: Problem) -> None:
    """Raise `UnsimulatedError` unless the model has a case, and still has all its equations."""
    if problem.case is None:
        raise UnsimulatedError("it has no case to simulate")
    if replaced := [name for name, laws in vars(problem.model.laws).items() if laws]:
        raise UnsimulatedError(f"the laws of the {replaced[0].replace('_', ' ')} are replaced")
    built = as_built(problem.model) or AsBuilt()
    if lost := [path for path in built.loosened if path not in built.variables]:
        raise UnsimulatedError(f"{built.name_of(lost[0])} is changed or dropped")


class _Limit(NamedTuple):
    name: str
    relation: Relation
    size: float


class SimulatedEdits:
    """The edits of a built model that one simulator can follow. Raises `UnsimulatedError` at any other."""

    def __init__(self, problem: Problem, space: SearchSpace) -> None:
        self._problem, self._follows = problem, {id(variable) for variable in space.follows}
        self._limits: list[_Limit] = []
        built = as_built(problem.model)
        changes = find_changes(problem.model) if built else []
        self._has_objective = any(change.part is problem.objective for change in changes)
        require_laws(problem)
        if built:
            self._limits = [*self._variable_limits(changes, built), *self._rows(changes, space)]
        if self:
            genes = np.ones((1, len(space.bits)))
            space.evaluate(genes)
            self._check_known(_by_part(space.readings(genes)))

    def __bool__(self) -> bool:
        """Return whether there is anything to evaluate."""
        return self._has_objective or bool(self._limits)

    def judge(self, simulated: Readings, costs: Array, violations: Array) -> tuple[Array, Array]:
        """Return the simulator's costs and violations as the edits change them."""
        readings = _by_part(simulated)
        # The inner variables of a stopped unit may have any value, so they break no limit of their own.
        columns = {
            key: np.where(np.isnan(readings[key]), idle, readings[key]) for key, idle in self._idle.items()
        }
        excess = np.zeros(len(costs))
        for (_, (low, body, high), size), inputs in zip(self._limits, self._inputs, strict=False):
            value = batch_value(body, columns)
            beyond = np.nan_to_num(np.fmax(low - value, value - high) / size, nan=1.0, posinf=1.0)
            is_idle = np.all([np.isnan(readings[key]) + np.zeros(len(costs)) for key in inputs], axis=0)
            excess += np.where((beyond > _ROUNDING) & ~(is_idle & bool(inputs)), beyond, 0.0)
        if self._has_objective:
            objective = np.broadcast_to(batch_value(self._problem.statements.cost, columns), costs.shape)
            costs = int(self._problem.objective.sense) * objective
        is_number = np.isfinite(costs + excess)
        return np.where(is_number, costs, 0.0), violations + np.minimum(excess, 1.0) + ~is_number

    def over(self, space: SearchSpace) -> SearchSpace:
        """Return the space with these edits in its scores."""

        def evaluate(genes: Array) -> tuple[Array, Array]:
            costs, violations = space.evaluate(genes)
            return self.judge(space.readings(genes), costs, violations)

        def controls(genes: Array) -> Controls:
            cost = float(evaluate(genes[None])[0][0])
            return space.controls(genes)._replace(objective=int(self._problem.objective.sense) * cost)

        return replace(space, evaluate=evaluate, controls=controls) if self else space

    def _variable_limits(self, changes: list[Change], built: AsBuilt) -> Iterator[_Limit]:
        problem = self._problem
        for path in built.loosened:
            if id(built.variables[path].variable) not in self._follows:
                raise UnsimulatedError(f"{built.name_of(path)} is moved beyond the case's limits")
        for part, how, *_ in changes:
            if how == "relaxed" or (how == "freed" and id(part) not in self._follows):
                raise UnsimulatedError(f"{part.name} is {how}")
            if how == "changed" and part.ctype is pyo.Expression:
                raise UnsimulatedError(f"{part.name} is changed")
            is_read = id(part) in self._follows and (part.fixed or part.is_integer())
            if how in ("fixed", "bounded") and not is_read:
                low, high = problem.draft.limits(part)
                yield _Limit(part.name, Relation(low, part, high), problem.sizes[problem.index(part)])

    def _rows(self, changes: list[Change], space: SearchSpace) -> Iterator[_Limit]:
        problem = self._problem
        own = {id(change.part) for change in changes}
        if (shared := problem.model.component("same_decision")) is not None:
            if not space.shares_decisions:
                raise UnsimulatedError("the scenarios share operating decisions")
            own |= set(map(id, shared.values()))
        sizes = dict(zip(map(id, problem.constraints), problem.row_sizes, strict=True))
        for component, kind, guards, relations in problem.statements.stated:
            if id(component) in own:
                if kind != "Constraint" or guards:
                    raise UnsimulatedError(f"{component.name} needs binaries of its own")
                yield from (_Limit(component.name, one, sizes.get(id(component), 1.0)) for one in relations)

    def _check_known(self, readings: Columns) -> None:
        """Note what each limit and the objective read, and refuse what the simulator has no value for."""
        problem = self._problem
        bodies = [limit.relation.body for limit in self._limits]
        self._inputs: list[list[int]] = []
        self._idle: dict[int, float] = {}
        for body in bodies + [problem.statements.cost] * self._has_objective:
            inputs = list(inputs_of(body, readings))
            for one in inputs:
                if id(one) in readings:
                    start = problem.value(problem.start, one) if one.is_variable_type() else _value_of(one)
                    self._idle[id(one)] = start
                elif not one.fixed or one is body:
                    raise UnsimulatedError(f"the simulator has no value for {one.name}")
            self._inputs.append([id(one) for one in inputs if id(one) in readings])
        for name, (low, body, high), _ in self._limits:
            moving = (one for one in inputs_of(body, ()) if one is body or not one.fixed)
            if low == high and not all(one.is_integer() for one in moving):
                raise UnsimulatedError(f"{name} is held to one value, which no drawn point meets")


def _by_part(readings: Readings) -> Columns:
    return {id(part): np.asarray(values, dtype=float) for part, values in readings}


def _value_of(expression: Any) -> float:
    number = pyo.value(expression, exception=False)
    return math.nan if number is None else float(number)


def followed_edits(run: Run, space: SearchSpace) -> SimulatedEdits | None:
    """Return the edits for a method that has only the simulator, or warn that it searches without them."""
    try:
        return SimulatedEdits(run.problem, space)
    except UnsimulatedError as error:
        run.warn(f"The simulator cannot follow the edits, as {error}. So {run.method} searched without them.")
        return None


def as_edited(run: Run, space: SearchSpace) -> SearchSpace:
    """Return the space with the edits in its scores, if its simulator can follow them."""
    edits = followed_edits(run, space)
    return edits.over(space) if edits else space
