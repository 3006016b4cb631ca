"""The tables of an edited model: the user's own variables, the edits, and the maps as they were solved."""

import math
from collections.abc import Iterator
from textwrap import shorten
from typing import Any

import numpy as np
import pyomo.environ as pyo

from linepack.data.arrays import Array, Numbers
from linepack.data.machinery.machines import single_units
from linepack.data.results.display import Display, format_number
from linepack.models.as_built import as_built
from linepack.models.building import built_blocks, built_case
from linepack.solvers.algebra.batches import batch_value, inputs_of
from linepack.solvers.algebra.changes import Change, find_changes
from linepack.solvers.algebra.rederiving.differences import relation_of

Row = dict[str, Any]

_LONGEST_DETAIL = 300  # characters
_SPEEDS, _POINTS, _SCANNED = 5, 13, 200  # of a map; of a speed line; to find its ends
_SECANT_STEPS = 8


def edit_tables(model: Any, *, solved: bool) -> dict[str, list[Row]]:
    """Return `custom`, `edits` and `edited_maps`, where they have rows. A model of no case has the first."""
    if built_case(model) and not as_built(model):  # a sweep's own, which no user has seen
        return {}
    changes, blocks = find_changes(model), built_blocks(model)
    tables = {
        "custom": list(_custom(changes)) if solved else [],
        "edits": [*_laws(blocks), *_edits(changes, Display(built_case(model)))] if blocks else [],
        "edited_maps": list(_maps(model, changes)) if solved and built_case(model) else [],
    }
    return {name: rows for name, rows in tables.items() if rows}


def _custom(changes: list[Change]) -> Iterator[Row]:
    for part, how, *_ in changes:
        is_boolean = part.ctype is pyo.BooleanVar and part.parent_component().local_name != "indicator_var"
        if how == "added" and (is_boolean or part.ctype in (pyo.Var, pyo.Expression)):
            try:
                number = float(pyo.value(part, exception=False))
            except (ArithmeticError, TypeError, ValueError):  # it has no value at this point
                number = math.nan
            yield {"name": part.name, "value": number}


def _laws(blocks: list[Any]) -> Iterator[Row]:
    for section, laws in (pair for block in blocks for pair in vars(block.laws).items() if pair[1]):
        for name, law in laws.items() if hasattr(laws, "items") else [("", laws)]:
            detail = f"by the function {getattr(law, '__name__', type(law).__name__)}"
            yield {"name": f"{section}.{name}".rstrip("."), "change": "law replaced", "detail": detail}


def _edits(changes: list[Change], display: Display) -> Iterator[Row]:
    for part, how, name, (lower, upper) in changes:
        detail = shorten(_detail(part, how, display), _LONGEST_DETAIL, placeholder=" ...")
        yield {"name": name, "change": how, "detail": detail, "lower": lower, "upper": upper}


def _detail(part: Any, how: str, display: Display) -> str:
    if how == "dropped" or part.ctype is pyo.BooleanVar:
        return ""
    if part.ctype is pyo.Objective:
        return f"{'minimise' if part.is_minimizing() else 'maximise'} {part.expr}"
    if part.ctype is not pyo.Var:
        return str(getattr(part, "expr", ""))
    if part.fixed and how != "bounded":
        return f"at {_amount(part, part.value, display)}"
    limits = zip(("at least", "at most"), part.bounds, strict=True)
    sides = [f"{side} {_amount(part, limit, display)}" for side, limit in limits if limit is not None]
    return ", ".join(["integer"] * part.is_integer() + sides)


def _amount(variable: Any, number: float, display: Display) -> str:
    """Write a value in the unit that the variable's `doc` ends in, and in the user's own."""
    component = variable.parent_component()
    doc = component.doc or ""
    unit = doc.rpartition("[")[2].removesuffix("]").strip("-") if doc.endswith("]") else ""
    plain = f"{format_number(number, 6)} {unit}".strip()
    column = display.objective(component.local_name.replace("_", " "), unit)
    is_gauge = unit == "Pa" and column.conversion.offset  # its reading would depend on the height
    return plain if is_gauge or column.unit == unit else f"{column.text(number, 6)} ({plain})"


def _maps(model: Any, changes: list[Change]) -> Iterator[Row]:
    """Yield speed lines for each unit whose map is not the case's, from the model's own equations."""
    built = as_built(model)
    assert built is not None
    if not (changes or model.laws.compressors) or model.case.kind not in ("station", "network"):
        return
    touched = {
        name.rpartition(".compressor.")[0]
        for part, _, name, _ in changes
        if part.ctype is not pyo.Var or name.endswith((".speed", ".flow_per_speed", ".position"))
    }
    if model.case.kind == "station":
        maps = {unit.id: unit.compressor for unit in single_units(model.case.units)}
    else:
        stations = model.case.stations
        maps = {f"{one.id}.{unit.id}": unit.compressor for one in stations for unit in one.machines}
    for path, block in built.others.items():
        if path[-2:] == ("compressor", None) and block.parent_block() is not None and block.active:
            unit = str(path[-3]) if model.case.kind == "station" else f"{path[-7]}.{path[-3]}"
            if unit in maps and (
                maps[unit] in model.laws.compressors
                or touched & {built.name_of(path[:-2]), block.parent_block().name}
            ):
                del maps[unit]  # of its copies in stages, periods and scenarios, the first stands for all
                yield from ({"id": unit} | row for row in _speed_lines(block) or [{}])


def _speed_lines(block: Any) -> list[Row]:
    """Return points along the block's speed lines, or none if its equations do not give them in turn."""
    if None in map(block.component, ("speed", "head", "efficiency", "volume_flow")):
        return []
    own = (one for one in inputs_of(block.volume_flow, ()) if one is not block.speed and not one.fixed)
    along = block.component("position") if block.component("position") is not None else next(own, None)
    if along is None or None in (*along.bounds, *block.speed.bounds):
        return []
    speeds = np.linspace(block.speed.lb, block.speed.ub, _SPEEDS)[:, None]
    scanned = np.linspace(along.lb, along.ub, _SCANNED) + 0 * speeds
    allowed = np.ma.masked_array(scanned, np.isnan(_on_map(block, speeds, along, scanned)[0]))
    ends = allowed.min(axis=1).filled(np.nan), allowed.max(axis=1).filled(np.nan)
    columns = _on_map(block, speeds, along, np.linspace(*ends, _POINTS, axis=1))
    names = "head_J_kg", "volume_flow_m3_s", "efficiency", "speed_rpm"
    rows = np.stack(np.broadcast_arrays(*columns, speeds), axis=-1).reshape(-1, len(names))
    return [dict(zip(names, row, strict=True)) for row in rows[np.isfinite(rows).all(axis=1)].tolist()]


def _on_map(block: Any, speeds: Array, along: Any, places: Array) -> list[Numbers]:
    """Return the head, the flow and the efficiency as charted. The head is NaN beyond the block's limits."""
    prefix = "polytropic_" * (block.component("polytropic_head") is not None)
    wanted = [block.component(name) for name in (f"{prefix}head", "volume_flow", f"{prefix}efficiency")]
    unknown = {id(one) for one in block.component_data_objects(pyo.Var) if not one.fixed}
    columns: dict[int, Numbers] = {id(block.speed): speeds, id(along): places}
    rows = [relation_of(row.expr) for row in block.component_data_objects(pyo.Constraint, active=True)]

    def missing(expression: Any) -> list[Any]:
        return list(
            {
                id(one): one for one in inputs_of(expression, ()) if id(one) in unknown - columns.keys()
            }.values()
        )

    while any(map(missing, wanted)):
        ready = ((row, missing(row.body)) for row in rows if row.low == row.high)
        if (step := next(((row, left[0]) for row, left in ready if len(left) == 1), None)) is None:
            return [np.nan * places] * 3
        columns[id(step[1])] = _root(step[0].body - step[0].low, step[1], columns)
    head, *others = (batch_value(part, columns) + 0 * places for part in wanted)
    for low, body, high in rows:
        if low < high and not missing(body):
            value = batch_value(body, columns)
            head = np.where((low <= value) & (value <= high), head, np.nan)
    return [head, *others]


def _root(residual: Any, variable: Any, columns: dict[int, Numbers]) -> Numbers:
    """Solve one equation for a variable at all points, by the secant method from its value."""
    last: Numbers = variable.value or 1.0
    at, last_error = 1.01 * last, batch_value(residual, columns | {id(variable): last})
    for _ in range(_SECANT_STEPS):
        error = batch_value(residual, columns | {id(variable): at})
        with np.errstate(all="ignore"):
            step = np.where(error == last_error, 0.0, error * (at - last) / (error - last_error))
        last, last_error, at = at, error, at - step
        if not np.any(np.abs(step) > 1e-9 * np.abs(at)):
            break
    return at
