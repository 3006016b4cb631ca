"""The user's model again, with room for pressures beyond every node's limits.

Big-Ms and derived bounds come from the range of those limits, so relaxing a node's bound alone would only
meet them.
"""

from typing import NamedTuple

from linepack.data import InputError
from linepack.data.measures.conversion import ATMOSPHERE
from linepack.models.as_built import as_built
from linepack.models.kinds.network.limits import written_pressure_range
from linepack.models.variables import Limits
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.rederiving.differences import is_moved, touched_parts

_HEADROOM = 1.25


class Subject(NamedTuple):
    """What is relaxed: the program `problem.as_written`."""

    problem: Problem
    pressures: Limits  # Pa, within which the model holds
    added: set[int]  # the origins of the user's own rows
    edited: bool

    @property
    def caps(self) -> set[int]:
        """The origin of the case's cap on CO2, if it has one."""
        cap = self.problem.model.component("max_co2")
        return {origin for origin, row in enumerate(self.problem.constraints) if row is cap} - self.added


def widened(problem: Problem) -> Subject:
    low, high = pressures = _pressure_range(problem)
    model = problem.model.clone()
    if (built := as_built(model)) is None:
        return Subject(problem, pressures, set(), True)
    built.pressures = min(low, ATMOSPHERE), high * _HEADROOM
    try:
        problem, pressures = Problem(model), built.pressures
    except InputError:  # the gas's correlation does not reach so far
        built = as_built(problem.model) or built
    touched = set(touched_parts(built))
    kept = {id(one.part) for path, one in built.expressions.items() if path not in touched}
    added = {origin for origin, row in enumerate(problem.constraints) if id(row) not in kept}
    is_fixed = (one.variable.fixed != (one.value is not None) for one in built.variables.values())
    edited = bool(added or touched) or any(is_fixed) or any(map(is_moved, built.variables.values()))
    return Subject(problem, pressures, added, edited)


def _pressure_range(problem: Problem) -> Limits:
    """Return the range of the nodes' limits as they stand."""
    ends = [*written_pressure_range(problem.model.case)]
    for node in problem.model.node.values():
        exponent = 1 if node.pressure.is_variable_type() else 2
        variable = node.pressure if exponent == 1 else node.squared_pressure
        own = [variable.value] if variable.fixed else variable.bounds
        ends += [end ** (1 / exponent) for end in own if end is not None and end > 0]
    return min(ends), max(ends)
