"""Measured points of a compressor map, from a table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from linepack.data.correlations import GRAVITY
from linepack.data.errors import InputError
from linepack.data.map_units import MapUnits
from linepack.data.tables import Heading, Table, name_key, read_table
from linepack.data.units import UnknownUnitError, conversion

_NAMES = {
    "speed": ("speed", "shaft speed", "rotational speed", "n"),
    "flow": ("flow", "volume flow", "volumetric flow", "suction flow", "inlet flow", "flow rate", "q"),
    "head": ("head", "isentropic head", "adiabatic head", "h"),
    "efficiency": ("efficiency", "isentropic efficiency", "adiabatic efficiency", "eff", "eta", "η"),
}
_EXAMPLE_UNITS = {"speed": "rpm", "flow": "m^3/s", "head": "J/kg"}
# Names that carry their unit, as those of a result's `units` table do.
_WITH_UNIT = {
    "speed": ("speed_rpm", "rpm"),
    "flow": ("volume_flow_m3_s", "flow_m3_s"),
    "head": ("head_J_kg",),
}
_LARGEST_FRACTION = 2.0  # a bare efficiency above it is in percent


@dataclass(frozen=True)
class MapPoints:
    """The arrays are in `units`."""

    source: str
    units: MapUnits
    rows: list[int]
    speed: Any
    flow: Any
    head: Any
    efficiency: Any
    warnings: list[str]


def read_map_points(source: Any, encoding: str | None = None) -> MapPoints:
    names = {key: (*own, *_WITH_UNIT.get(key, ())) for key, own in _NAMES.items()}
    table = read_table(source, [name for own in names.values() for name in own], encoding=encoding)
    headings = {key: table.require(*own) for key, own in names.items()}
    if not table.rows:
        raise InputError(f"{table.source}: there are no rows")
    units, values = {}, {}
    for key in _EXAMPLE_UNITS:
        units[key], values[key] = _column(table, headings[key], key)
    units["efficiency"], values["efficiency"] = _efficiencies(table, headings["efficiency"])
    for key, column in values.items():
        for row, value in zip(table.rows, column, strict=True):
            if not 1e-12 < value < 1e12:
                cause = "is impossibly large" if value > 1 else "must be above zero"
                raise table.error(row, headings[key], f"{table.text(row, headings[key])} {cause}")
    try:
        map_units = MapUnits.model_validate(units)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"{table.source}: column '{headings[str(fault['loc'][0])]}': {fault['ctx']['error']}"
        ) from None
    arrays = {key: np.array(column, dtype=float) for key, column in values.items()}
    return MapPoints(
        table.source, map_units, [row.number for row in table.rows], **arrays, warnings=table.warnings
    )


def _column(table: Table, heading: Heading, key: str) -> tuple[str, list[float]]:
    if not heading.unit and name_key(heading.name) in map(name_key, _WITH_UNIT[key]):
        heading = heading._replace(unit=_EXAMPLE_UNITS[key])
    unit = heading.unit or table.require_measure(table.rows[0], heading).unit or _EXAMPLE_UNITS[key]
    values = [table.number(row, heading, unit) for row in table.rows]
    try:
        height = conversion(unit, "m") if key == "head" else None
    except UnknownUnitError:
        height = None
    return ("J/kg", [GRAVITY * height.forward(value) for value in values]) if height else (unit, values)


def _efficiencies(table: Table, heading: Heading) -> tuple[str, list[float]]:
    measures = [table.require_measure(row, heading) for row in table.rows]
    in_percent = []
    for row, (number, unit) in zip(table.rows, measures, strict=True):
        if unit not in ("", "1", "fraction", "%", "percent"):
            raise table.error(row, heading, f"'{unit}' is not a unit of efficiency; use % or none")
        in_percent.append(unit in ("%", "percent") or (not unit and number > _LARGEST_FRACTION))
        if not unit and in_percent[-1] != in_percent[0]:
            raise table.error(row, heading, "the column mixes fractions and percentages")
    if in_percent[0] and max(measures).number <= _LARGEST_FRACTION:
        raise InputError(f"{table.source}: column '{heading}': its values look like fractions, not percent")
    scale = {True: 100, False: 1}
    values = [
        one.number * scale[in_percent[0]] / scale[own] for one, own in zip(measures, in_percent, strict=True)
    ]
    return "percent" if in_percent[0] else "fraction", values
