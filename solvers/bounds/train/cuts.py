"""A train's laws stated again in logarithms, where they are convex, as cuts for SCIP."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import EqualityExpression

from linepack.models.gas import isentropic_exponent
from linepack.solvers.algebra.from_pyomo import read_expression
from linepack.solvers.algebra.presolve import presolve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import scaled, split, var
from linepack.solvers.kernel.program import Program, Row

_TANGENTS = 12


class Logarithms:
    """A variable for the logarithm of each stage's pressures, and the rows that the laws imply for them."""

    def __init__(self, problem: Problem, pressures: list[Any]) -> None:
        self._problem, self._pressures = problem, pressures
        self._model, self._case = problem.model, problem.model.case
        self._scratch = pyo.ConcreteModel()
        self._scratch.log = pyo.Var(range(len(pressures)))
        self._log = {id(pressure): self._scratch.log[n] for n, pressure in enumerate(pressures)}

    @classmethod
    def of(cls, problem: Problem) -> "Logarithms | None":
        """Return None unless pressures and temperatures are bounded and positive, and ratios at least 1."""
        stages, program = list(problem.model.stage.values()), problem.program
        pressures = [pressure for b in stages for pressure in (b.suction_pressure, b.discharge_pressure)]
        positive = [problem.index(v) for v in (*pressures, stages[0].suction_temperature)]
        if (program.lower[positive] <= 0).any() or np.isinf(program.upper[positive]).any():
            return None
        return (
            cls(problem, pressures)
            if all(problem.value(program.lower, b.ratio) >= 1 for b in stages)
            else None
        )

    def values_at(self, point: Any) -> list[float]:
        return [
            math.log(self._problem.value(point, p) / self._case.duty.suction_pressure)
            for p in self._pressures
        ]

    def strengthened(self, *, ordered: bool) -> Program:
        """Return the program with these cuts. If `ordered`, like stages in a row are built in order."""
        program = self._problem.program
        limits = zip(self.values_at(program.lower), self.values_at(program.upper), strict=True)
        relations = [
            *self._links(),
            *self._stage_cuts(),
            *self._cooler_cuts(),
            *(self._order() if ordered else ()),
        ]
        return presolve(program.extended(map(self._row, relations), [(*ends, False) for ends in limits]))

    def _links(self) -> Iterator[Any]:
        for pressure in self._pressures:
            yield self._log[id(pressure)] == pyo.log(pressure / float(self._case.duty.suction_pressure))

    def _stage_cuts(self) -> Iterator[Any]:
        case, program = self._case, self._problem.program
        exponent, first = isentropic_exponent(case.gas.heat_capacity_ratio), case.single_stages[0].id
        coolest = self._problem.value(program.lower, self._model.stage[first].suction_temperature)
        whole = math.log(case.duty.discharge_pressure / case.duty.suction_pressure)
        for spec in case.single_stages:
            block = self._model.stage[spec.id]
            lift = self._log[id(block.discharge_pressure)] - self._log[id(block.suction_pressure)]
            work = block.power * spec.efficiency * exponent / case.flow_work
            yield lift >= math.log(spec.min_ratio) * block.built
            if (greatest := self._problem.value(program.upper, block.ratio)) < math.inf:
                yield lift <= math.log(greatest) * block.built
            yield work >= block.suction_temperature * (pyo.exp(exponent * lift) - 1)
            # Tangents that vanish with the stage. A built one takes gas from the inlet or from a cooler.
            for touch in (exponent * whole * np.geomspace(0.05, 1, _TANGENTS)).tolist():
                slope = math.exp(touch)
                yield work >= coolest * (slope * exponent * lift + (slope * (1 - touch) - 1) * block.built)
            coolest = min(coolest, case.cooled_to(spec))

    def _cooler_cuts(self) -> Iterator[Any]:
        case, program = self._case, self._problem.program
        for spec, following in pairwise(case.single_stages):
            pressure = self._model.stage[spec.id].discharge_pressure
            inlet, outlet = (
                self._log[id(pressure)],
                self._log[id(self._model.stage[following.id].suction_pressure)],
            )
            if not spec.drop:
                yield outlet == inlet
                continue
            used, lowest = self._model.cooler[spec.id].used, self._problem.value(program.lower, pressure)
            lost = spec.drop / case.duty.suction_pressure * pyo.exp(-inlet)
            yield outlet <= inlet
            yield pyo.exp(outlet - inlet) + lost <= 1 + spec.drop / lowest * (1 - used)

    def _order(self) -> Iterator[Any]:
        for spec, following in pairwise(self._case.single_stages):
            if spec.model_copy(update={"id": following.id}) == following:
                yield self._model.stage[spec.id].built >= self._model.stage[following.id].built

    def _row(self, relation: Any) -> Row:
        problem = self._problem

        def read(variable: Any) -> Any:
            if variable.parent_component() is self._scratch.log:
                return var(len(problem.variables) + variable.index())
            return scaled(float(problem.sizes[problem.index(variable)]), var(problem.index(variable)))

        body = read_expression(relation.args[0] - relation.args[1], read)
        largest = max(abs(weight) for weight, _ in split(body)[1])
        return Row(
            scaled(1 / largest, body), 0.0 if isinstance(relation, EqualityExpression) else -math.inf, 0.0
        )
