"""The Pareto front of `--pareto`, by the ε-constraint method.

Each point optimises the case's objective with a limit on the other. The limits run evenly between the two
optima, so the first point is the best by the case's objective, and the last the best by the other.
"""

import re
import time
from dataclasses import replace
from typing import Any, NamedTuple

import pyomo.environ as pyo

from linepack.data import Case, InputError, Result
from linepack.data.readers.scenarios.scenario import GridAxis, Scenario
from linepack.models.objective import active_objective
from linepack.models.trade_offs import Criterion, added, case_for, criterion
from linepack.models.variables import Block
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.runtime.options import Options
from linepack.solvers.studies.solving import solve_problem

POINT = "point"  # the input that numbers a front's points, from 1
_MOST_POINTS = 10_000
_ENDINGS = {"kg/s": "_kg_s", "W": "_W", "kg": "_kg"}
_TIE, _TIE_GAP = 1e-6, 1e-2  # how near the optimum a tie is, and how closely the best of the ties is sought


class Ends(NamedTuple):
    """The other objective's values at the two ends of a front, and the point that has the last."""

    first: float
    last: float
    point: dict[str, float]
    warnings: list[str]


class Front(NamedTuple):
    """A front that the user asked for: the other objective, its unit, and the number of points."""

    objective: str
    points: int
    unit: str = ""

    @classmethod
    def parse(cls, written: Any) -> "Front":
        """Read `OBJECTIVE:COUNT`, or such a pair."""
        text = ":".join(map(str, written)) if isinstance(written, list | tuple) else str(written)
        if not (found := re.fullmatch(r"\s*([\w-]+)\s*:\s*(\d{1,9})\s*", text)):
            raise InputError(f"pareto: write OBJECTIVE:COUNT, as in co2:5, not {written!r}")
        if not 2 <= int(found[2]) <= _MOST_POINTS:
            raise InputError(f"pareto: a front has from 2 to {_MOST_POINTS:,} points, not {found[2]}")
        return cls(found[1], int(found[2]))

    def checked(self, case: Case) -> "Front":
        """Return the front with its objective's unit, or raise InputError if the case cannot have it."""
        try:
            other = case_for(case, self.objective)
        except InputError as error:
            raise InputError(f"pareto: {error}") from None
        return self._replace(unit="" if getattr(case, "time", None) else getattr(other, "objective_unit", ""))

    @property
    def axis(self) -> GridAxis:
        """The front's points, as scenarios."""
        numbers = range(1, self.points + 1)
        return GridAxis([Scenario(f"point {n}", inputs={POINT: n}) for n in numbers], [POINT], [POINT])

    @property
    def columns(self) -> list[str]:
        """The headings of the other objective's value and of its limit."""
        return [self.objective + part + _ENDINGS.get(self.unit, "") for part in ("", "_limit")]

    def options_at(self, number: int, ends: Ends, options: Options, methods: tuple[str, ...]) -> Options:
        """Return the options that give the point of this number."""
        share = (number - 1) / (self.points - 1)
        within = {**options.within, self.objective: (1 - share) * ends.first + share * ends.last}
        # Few points meet the last limit. Where methods are compared, none is given one.
        start = ends.point if share == 1 and methods == ("global",) else options.start
        return replace(options, within=within, start=start)


def find_ends(model: Block, name: str, options: Options) -> Ends | Result:
    """Solve for each objective alone. Return the result that has no point, if one of them has none."""
    options, own = replace(options, strategy=None), active_objective(model)
    with criterion(model, name) as other:
        best, first = _optimum(model, options, other)
        if best.objective is None or not best.solved:
            return best
        own.deactivate()
        try:
            with added(model, name, pyo.Objective(expr=other.expression, sense=other.sign)):
                extreme, last = _optimum(model, replace(options, start=best.point), other)
                if not extreme.solved:
                    return extreme
                # Of the points that tie by the case's objective, the front begins at the best by the other.
                sign = int(own.sense)
                tie = sign * own.expr <= sign * best.objective + _TIE * abs(best.objective)
                with added(model, "tie", pyo.Constraint(expr=tie)):
                    tied, value = _optimum(model, replace(options, start=best.point, gap=_TIE_GAP), other)
        finally:
            own.activate()
    if tied.solved and other.sign * (first - value) > _TIE_GAP * abs(first):
        first = value
    warnings = [
        f"The best {result.objective_name} is not proved, so the front may go on beyond that end."
        for result in (best, extreme)
        if result.status != "optimal"
    ]
    if other.sign * (first - last) <= options.gap * abs(last):
        warnings.append(f"{best.objective_name} and {name} do not conflict here, so all points are one.")
    # An optimum holds only to the gap, and a limit right on it would leave the solvers no room.
    last += other.sign * options.gap * abs(last)
    first += other.sign * _TIE * abs(first)
    return Ends(max(first, last, key=lambda value: other.sign * value), last, extreme.point, warnings)


def _optimum(model: Block, options: Options, other: Criterion) -> tuple[Result, float]:
    problem = Problem(model)
    with problem.values_kept():
        result = solve_problem(problem, "global", options, time.monotonic(), None)
        return result, pyo.value(other.expression) if result.solved else float("nan")
