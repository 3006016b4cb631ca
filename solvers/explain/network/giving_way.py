"""Programs in which one kind of limit may give way, and whose cost is by how much."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

from linepack.solvers.explain.network.widening import Subject
from linepack.solvers.kernel.expression import Node, linear, power, scaled, value_at, var, weighted_sum
from linepack.solvers.kernel.program import TOLERANCE, Point, Program, Row

_SUPPLY_WEIGHT = 1e-3  # supply follows demand down, and is only reported


class ElasticLimit(NamedTuple):
    """A limit that may give way: `value` is at least `given` if `sign` is 1, and else at most, in SI."""

    id: str
    name: str
    value: Node
    given: float
    sign: int
    size: float

    def reached(self, values: list[float]) -> float:
        return value_at(self.value, values)

    def gives_way(self, values: list[float]) -> bool:
        return self.sign * (self.given - self.reached(values)) > TOLERANCE * self.size


class ElasticProgram(NamedTuple):
    program: Program
    limits: list[ElasticLimit]

    def broken(self, point: Point) -> list[ElasticLimit]:
        """Return the limits that give way, furthest first."""
        values = point.tolist()
        broken = [limit for limit in self.limits if limit.gives_way(values)]
        return sorted(broken, key=lambda limit: -abs(limit.reached(values) - limit.given))


def relax_pressures(subject: Subject) -> ElasticProgram:
    """Let nodes, stations and control valves leave their pressure limits, at a cost of how far."""
    problem, program, (least, greatest) = subject.problem, subject.problem.as_written, subject.pressures
    lower, upper, rows = program.lower.copy(), program.upper.copy(), []
    limits: list[ElasticLimit] = []
    for name, node in problem.model.node.items():
        exponent = 1 if node.pressure.is_variable_type() else 2
        variable = node.pressure if exponent == 1 else node.squared_pressure
        index = problem.index(variable)
        size = float(problem.sizes[index])
        ends = (variable.value,) * 2 if variable.fixed else (variable.lb or 0, variable.ub or math.inf)
        low, high = (max(end, 0) ** (1 / exponent) for end in ends)
        lower[index], upper[index] = (
            min(least, low) ** exponent / size,
            max(greatest, high) ** exponent / size,
        )
        pressure = power(scaled(size, var(index)), 1 / exponent)
        terms = [(1 / greatest, pressure)]
        for sign, side, given in ((1, "min_pressure", low), (-1, "max_pressure", high)):
            if least < given if sign > 0 else given < greatest:
                terms.append((sign, var(len(lower) + len(limits))))
                limits.append(
                    ElasticLimit(name, "pressure" if low == high else side, pressure, given, sign, high)
                )
        if terms[1:]:
            rows.append(Row(weighted_sum(terms), low / greatest, high / greatest))

    working = _working_limits(problem.model)
    for row in program.rows:
        constraint = subject.problem.constraints[row.origin]
        if id(constraint) in working:
            name, side, given = working[id(constraint)]
            sign, slack = 1 if side.startswith("min") else -1, var(len(lower) + len(limits))
            limits.append(
                ElasticLimit(name, side, weighted_sum([(-sign * greatest, slack)], given), given, sign, given)
            )
            weight = greatest / subject.problem.row_sizes[row.origin] * (1 if row.upper == math.inf else -1)
            row = row._replace(body=weighted_sum([(1.0, row.body), (weight, slack)]))
        rows.append(row)
    return ElasticProgram(
        _charged(replace(program, lower=lower, upper=upper, rows=()), rows, len(limits)), limits
    )


def _working_limits(model: Any) -> dict[int, tuple[str, str, float]]:
    """Return, by constraint, the pressure limits that hold while a station or regulator works."""
    return {
        id(constraint): (arc.id, side, float(getattr(arc, side)))
        for arc in (*model.case.stations, *model.case.control_valves)
        for side in ("min_inlet_pressure", "min_outlet_pressure", "max_outlet_pressure")
        if getattr(arc, side, None) and (constraint := model.arc[arc.id].component(side)) is not None
    }


def relax_flows(subject: Subject) -> ElasticProgram:
    """Let any demand or supply fall short, at a cost of the demand that goes."""
    problem, program = subject.problem, subject.problem.as_written
    lower, upper, rows = program.lower.copy(), program.upper.copy(), []
    limits: list[ElasticLimit] = []
    blocks = (problem.model.component(element) or {} for element in ("node", "receipt", "delivery"))
    exchanges = [
        (name, side, flow, flow.value if flow.fixed else flow.lb or 0.0)
        for entries in blocks
        for name, entry in entries.items()
        for side in ("demand", "supply")
        if (flow := entry.component(side)) is not None and flow.is_variable_type()
    ]
    total, weights = max((given for *_, given in exchanges), default=0.0) or 1.0, []
    for name, side, flow, given in exchanges:
        if given > 0:
            index = problem.index(flow)
            value = scaled(float(problem.sizes[index]), var(index))
            lower[index] = 0.0
            served = weighted_sum([(1 / total, value), (1.0, var(len(lower) + len(limits)))])
            rows.append(Row(served, given / total, given / total if flow.fixed else math.inf))
            limits.append(ElasticLimit(name, side, value, given, 1, total))
            weights.append(1.0 if side == "demand" else _SUPPLY_WEIGHT)
    relaxed = _charged(replace(program, lower=lower, upper=upper), rows, len(limits), weights)
    return ElasticProgram(relaxed, limits)


def relax_constraints(subject: Subject, origins: Collection[int] | None = None) -> ElasticProgram:
    """Let these constraints, or all, be broken, at a cost of how far, each over its size."""
    program, rows = subject.problem.as_written, []
    limits: list[ElasticLimit] = []
    for row in program.rows:
        terms = [(1.0, row.body)]
        for sign, side, given in ((1, "lower", row.lower), (-1, "upper", row.upper)):
            if math.isfinite(given) and (origins is None or row.origin in origins):
                size, name = (
                    subject.problem.row_sizes[row.origin],
                    subject.problem.constraints[row.origin].name,
                )
                terms.append((sign, var(len(program.lower) + len(limits))))
                limits.append(ElasticLimit(name, side, scaled(size, row.body), given * size, sign, size))
        rows.append(row._replace(body=weighted_sum(terms)))
    return ElasticProgram(_charged(replace(program, rows=()), rows, len(limits)), limits)


def _charged(program: Program, rows: list[Row], count: int, weights: list[float] | None = None) -> Program:
    """Return the program with more rows, and `count` slacks whose weighted sum is the objective."""
    cost = linear((weight, len(program.lower) + n) for n, weight in enumerate(weights or [1.0] * count))
    return replace(program, objective=cost).extended(rows, [(0.0, math.inf, False)] * count)
