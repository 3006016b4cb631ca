"""A saved result as the first point of a solve."""

import copy
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pyomo.core.base.component_namer import index_repr

from linepack.data import InputError, Result, load_comparison, load_result
from linepack.data.results.result import table_records
from linepack.solvers.algebra.problem import Problem

Start = Result | str | os.PathLike[str] | Mapping[str, float]  # the last by the variables' names

# The variables that a column of a steady result stands for.
_OF_UNITS = {
    "on": ("on",),
    "built": ("built",),
    "speed_rpm": ("speed", "compressor.speed", "driver.speed"),
    "mass_flow_kg_s": ("mass_flow", "delivered_flow", "compressor.mass_flow"),
    "power_W": ("power", "compressor.power", "driver.power"),
    "fuel_kg_s": ("fuel", "driver.fuel"),
    "recycle_flow_kg_s": ("recycle_flow",),
    "head_J_kg": ("compressor.head",),
    "volume_flow_m3_s": ("compressor.volume_flow",),
    "efficiency": ("compressor.efficiency",),
}
_OF_NODES = {
    "pressure_Pa": "pressure",
    "temperature_K": "temperature",
    "supply_flow_kg_s": "supply",
    "demand_flow_kg_s": "demand",
}
_STATES = ("closed", "bypassed", "running", "open", "regulating")


def start_values(start: Start | None) -> dict[str, float]:
    """Return a start's values by the names of their variables, in the model's units."""
    if start is None:
        return {}
    if isinstance(start, Mapping):
        for name, value in start.items():
            if not (isinstance(name, str) and isinstance(value, int | float) and math.isfinite(value)):
                raise InputError(f"start: should map variables' names to numbers, not {name!r} to {value!r}")
        return dict(start)
    if not isinstance(start, Result | str | os.PathLike):
        raise InputError(f"start: should be a result, or its file or folder, not {type(start).__name__}")
    result, place = (start, "start") if isinstance(start, Result) else (_saved(start), f"start: {start}")
    if not result.has_state:
        raise InputError(f"{place}: its status is {result.status}, so it holds no point to start from")
    if not (values := result.point or dict(_from_tables(result))):
        raise InputError(f"{place}: it holds tables that give no point of a model; solve its case again")
    return values


def _saved(path: str | os.PathLike[str]) -> Result:
    """Return a saved result, or the best of a comparison's folder."""
    if os.path.isfile(Path(path, "comparison.json")):  # noqa: PTH113 - Path raises on long names
        comparison = load_comparison(path)
        return comparison.best or comparison.runs[0]
    return load_result(path)


def started_at(problem: Problem, values: Mapping[str, float]) -> Problem:
    """Return the problem with these values as its start. The variables that they leave out keep theirs."""
    own = problem.variables[: problem.draft.own_count]
    if not (known := [(one, values[name]) for one in own if (name := one.name) in values]):
        raise InputError(f"start: it is of another model, since this has no variable {next(iter(values))}")
    started = copy.copy(problem)
    started.start = problem.point(known)
    return started


def point_of(problem: Problem, values: list[float]) -> dict[str, float]:
    """Return the values of the model's own variables, by their names."""
    own = problem.variables[: problem.draft.own_count]
    return {variable.name: float(value) for variable, value in zip(own, values, strict=False)}


def _from_tables(result: Result) -> Iterator[tuple[str, float]]:
    """Yield what the tables tell of the variables, for a simulation or a result that has no `point`."""

    def rows(table: str) -> Iterator[dict[str, Any]]:
        found = table_records(result.tables[table]) if table in result.tables else []
        steady = (row for row in found if "id" in row and not row.keys() & {"time_s", "scenario", "block"})
        return ({name: cell for name, cell in row.items() if cell is not None} for row in steady)

    for row in rows("nodes") if "arcs" in result.tables else ():
        node = f"node{index_repr(row['id'])}"
        yield from ((f"{node}.{name}", row[column]) for column, name in _OF_NODES.items() if column in row)
        yield f"{node}.squared_pressure", row.get("pressure_Pa", 0.0) ** 2
    for row in rows("arcs"):
        arc = f"{row.get('type')}{index_repr(row['id'])}"
        yield f"{arc}.mass_flow", row.get("mass_flow_kg_s", 0.0)
        yield f"{arc}.built", float(row.get("built", True))
        yield from ((f"{arc}.{state}", float(state == row["state"])) for state in _STATES if "state" in row)
    for row in rows("units"):
        station = row.get("station")
        unit = f"unit{index_repr(row['id'].removeprefix(f'{station}.'))}"
        unit = f"station{index_repr(station)}.stage[1].{unit}" if station else unit
        for column in _OF_UNITS.keys() & row.keys():
            names = _OF_UNITS[column][: None if row.get("on") else 1]  # a stopped machine keeps its own point
            yield from ((f"{unit}.{name}", float(row[column])) for name in names)
