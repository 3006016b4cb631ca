"""The limits that a point of a network rests on."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import pyomo.environ as pyo

from linepack.data.kinds.network.quality import QualityLimits
from linepack.models.as_built import as_built
from linepack.models.kinds.network.arcs import model_of
from linepack.models.variables import is_on
from linepack.solvers.explain.network.widening import Subject
from linepack.solvers.kernel.expression import value_at
from linepack.solvers.kernel.program import Point

_NEAR = 1e-5  # of a variable's or a row's size

# The inequalities that stand for a limit of the equipment. The others only switch things.
_WORKING_LIMITS = {
    *("min_inlet_pressure", "min_outlet_pressure", "max_outlet_pressure", "max_discharge_temperature"),
    *("min_pressure_drop", "max_pressure_drop", "surge_margin", "surge_line", "choke_line"),
    *("max_power", "max_ratio", "max_torque", "min_temperature"),
    *QualityLimits.model_fields,
}
# By block and constraint: those that hold in every state.
_VOLUME_LIMITS = {
    ("velocity_limit", "greatest"): "max_velocity",
    ("volume_limit", "least"): "min_volume_flow",
    ("volume_limit", "greatest"): "max_volume_flow",
}
# A unit's variables, with the names of their lower and upper bounds.
_UNIT_LIMITS = {
    "compressor.speed": ("min_speed", "max_speed"),
    "compressor.flow_per_speed": ("surge", "stonewall"),
    "compressor.position": ("surge", "stonewall"),
    "driver.load": ("min_load", "rated_power"),
    "driver.power": (None, "max_power"),
}

Binding = tuple[str, str]  # the element's id, and the limit's name


def binding_limits(subject: Subject, point: Point) -> list[Binding]:
    problem, values, built = subject.problem, point.tolist(), as_built(subject.problem.model)
    active = [
        (row.origin, subject.problem.constraints[row.origin])
        for row in subject.problem.as_written.rows
        if (row.lower < row.upper or row.origin in subject.added)
        and min(abs(value_at(row.body, values) - side) for side in (row.lower, row.upper)) <= _NEAR
    ]
    by_block: dict[int, list[str]] = {}
    for _, constraint in active:
        if (name := constraint.parent_component().local_name) in _WORKING_LIMITS:
            by_block.setdefault(id(constraint.parent_block()), []).append(name)

    def at_bounds(variable: Any, names: tuple[str | None, str | None]) -> Iterator[str]:
        if variable is not None and variable.is_variable_type() and not variable.fixed:
            near = _NEAR * problem.sizes[problem.index(variable)]
            for side, (name, bound) in enumerate(zip(names, variable.bounds, strict=True)):
                is_near = bound is not None and abs(variable.value - bound) <= near
                if name and is_near and (built is None or built.is_limit(variable, side)):
                    yield name

    found = [
        (constraint.name, "added constraint") for origin, constraint in active if origin in subject.added
    ]
    for _, constraint in active:
        place = constraint.parent_block()
        if limit := _VOLUME_LIMITS.get((place.parent_component().local_name, constraint.local_name)):
            found.append((place.parent_block().index(), limit))
    circling = _in_lossless_loops(problem.model.case)
    with problem.values_kept():
        problem.load(point)
        for name, node in problem.model.node.items():
            pressure = node.pressure if node.pressure.is_variable_type() else node.squared_pressure
            limits = [*at_bounds(pressure, ("min_pressure", "max_pressure"))]
            limits += at_bounds(node.component("supply"), (None, "supply.max"))
            limits += at_bounds(node.component("temperature"), ("min_temperature", None))
            limits += by_block.get(id(node), ())
            found += [(name, limit) for limit in limits]
        for arc in problem.model.case.arcs:
            block = problem.model.arc[arc.id]
            if arc.id not in circling:
                ends = zip(("min_flow", "max_flow"), block.mass_flow.bounds, strict=True)
                lower, upper = (name if end else None for name, end in ends)  # only where gas flows
                found += [(arc.id, limit) for limit in at_bounds(block.mass_flow, (lower, upper))]
            for name, limit in model_of(arc).limits:
                found += [(arc.id, limit) for _ in at_bounds(block.component(name), (None, limit))]
            working = block.component(arc.states[-1]) if arc.states else None
            if working is not None and is_on(working):
                found += [(arc.id, limit) for limit in by_block.get(id(block), ())]
            for name, unit in _running_units(block):
                limits = [n for part in unit.block_data_objects() for n in by_block.get(id(part), ())]
                for path, names in _UNIT_LIMITS.items():
                    limits += at_bounds(unit.find_component(path), names)
                found += [(f"{arc.id}.{name}", limit) for limit in limits]
    return list(dict.fromkeys(found))


def _in_lossless_loops(case: Any) -> set[str]:
    """Return the arcs through which any flow may circle, so that their limits mean nothing."""
    arcs = (*case.short_pipes, *case.valves)
    graph: nx.MultiGraph[str] = nx.MultiGraph((arc.start, arc.end) for arc in arcs)
    bridges = {frozenset(ends) for ends in nx.bridges(graph)}
    return {arc.id for arc in arcs if frozenset((arc.start, arc.end)) not in bridges}


def _running_units(block: Any) -> Iterator[tuple[str, Any]]:
    for part in block.component_data_objects(pyo.Block):
        if part.parent_component().local_name == "unit" and is_on(part.on):
            yield part.index(), part
