"""The columns of a compressor's table or a digitiser's export, as they are written."""

from typing import Any, NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.data.errors import InputError
from linepack.data.measures.conversion import conversion, is_unit
from linepack.data.quantities import as_absolute, split_quantity
from linepack.data.readers.charts.headings import (
    Process,
    find_column,
    is_digitised,
    is_known,
    plain_heading,
    require_column,
)
from linepack.data.readers.charts.source import ChartOptions
from linepack.data.schema.limits import MOST_LINES, MOST_POINTS
from linepack.data.tables import Heading, Row, Table, name_key, read_table
from linepack.data.tables.reading import MOST_ROWS, Wanted

_LARGEST_FRACTION = 2.0  # a bare efficiency above it is in percent
_LEAST_BARE_RPM = 200.0  # a bare speed below it may be a percentage, or in Hz
_PERCENT = ("%", "percent")
_EXAMPLE_UNITS = {
    "speed": "rpm",
    "flow": "m^3/s",
    "mass flow": "kg/s",
    "standard flow": "MMSCFD",
    "head": "J/kg",
    "discharge pressure": "bar",
    "power": "kW",
    "gas power": "kW",
}


class ChartColumn(NamedTuple):
    values: Array
    unit: str
    quantity: str  # as in `headings.COLUMNS`
    where: str  # the file and the heading, for messages
    process: Process | None = None


class ChartSeries(NamedTuple):
    """One figure against speed and flow."""

    source: str
    rows: list[int]
    speed: ChartColumn
    flow: ChartColumn
    figure: ChartColumn


def open_table(source: Any, options: ChartOptions, as_chart: bool) -> Table:
    most_rows = MOST_LINES * (MOST_POINTS + 1) if as_chart else MOST_ROWS  # a digitiser heads each line
    wanted = Wanted(is_known, most_rows=most_rows, tidy_heading=plain_heading)
    table = read_table(source, wanted, encoding=options.encoding)
    if not table.rows:
        raise InputError(f"{table.source}: there are no rows")
    return table


def read_series(table: Table, part: str, options: ChartOptions, process: Process | None) -> ChartSeries:
    """Read the speed, the flow and `part`: "head" or "efficiency", or what stands in its place."""
    if is_digitised(table):
        return _digitised(table, part, options)

    def column(key: str, unit: str) -> ChartColumn:
        heading, names = require_column(table, key, process)
        cells = [(row, heading._replace(unit=heading.unit or unit)) for row in table.rows]
        return _column(table, cells, names.quantity)._replace(process=names.process)

    flow, figure = column("flow", options.flow_unit), column(part, getattr(options, f"{part}_unit"))
    return ChartSeries(
        table.source, [row.number for row in table.rows], _speeds(table, options), flow, figure
    )


def _speeds(table: Table, options: ChartOptions) -> ChartColumn:
    if options.speed is not None and not find_column(table, "speed"):
        written = options.speed.dimension.conversion(options.speed.unit).backward(options.speed)
        return ChartColumn(np.full(len(table.rows), written), options.speed.unit, "speed", "speed")
    if not (found := find_column(table, "speed")):
        raise InputError(
            f"{table.source}: there is no column 'speed'; for a chart of one speed give that as `speed`. "
            "The header has " + ", ".join(f"'{heading}'" for heading in table.headings[:20])
        )
    heading = found[0]._replace(unit=found[0].unit or options.speed_unit)
    texts = [table.text(row, heading) for row in table.rows]
    written_once = len(set(filter(None, texts))) == len(list(filter(None, texts)))
    rows: list[Row] = []
    for row, text in zip(table.rows, texts, strict=True):  # merged cells name a speed on its first row only
        rows.append(rows[-1] if rows and not text and written_once else row)
    measures = [table.require_measure(row, heading) for row in rows]
    if not any(one.unit for one in measures):
        if 0 < min(measures).number < _LEAST_BARE_RPM:
            raise InputError(
                f"{table.source}: column '{heading}': {min(measures).number:g} may be in rpm or in percent; "
                "give the unit in the heading or as `speed_unit` (--speed-unit)"
            )
        heading = heading._replace(unit="rpm")
    return _in_rpm(_column(table, [(row, heading) for row in rows], "speed"), options)


def _in_rpm(speeds: ChartColumn, options: ChartOptions) -> ChartColumn:
    if speeds.unit not in _PERCENT:
        return speeds
    if options.speed is None:
        raise InputError(f"{speeds.where}: the speeds are in percent; give the speed of 100% as `speed`")
    return speeds._replace(values=speeds.values * options.speed / 100, unit="rpm")


def _digitised(table: Table, part: str, options: ChartOptions) -> ChartSeries:
    """Read a digitiser's export, in which a row `x,6882` starts the line for 6,882 rpm."""
    unit, x = getattr(options, f"{part}_unit"), table.headings[0]
    if not (options.flow_unit or x.unit) or (part == "head" and not unit):
        raise InputError(
            f"{table.source}: a digitiser's export states no units; give flow_unit and head_unit "
            "(--flow-unit, --head-unit), such as m^3/h and kJ/kg"
        )
    names = [f"{heading.name} {heading.unit}" for heading in table.headings]
    speeds, cells = [], []
    for row in table.rows:
        if name_key(table.text(row, x)) == "x":
            names = [table.text(row, heading) for heading in table.headings]
            continue
        filled = [heading for heading in table.headings[1:] if table.text(row, heading)]
        for heading in filled or table.headings[1:2]:
            speeds.append(_named_speed(table, names[heading.position], options))
            cells.append((row, Heading(heading.position, part, "" if unit == "ratio" else unit)))
    flows = [(row, x._replace(unit=x.unit or options.flow_unit)) for row, _ in cells]
    return ChartSeries(
        table.source,
        [row.number for row, _ in cells],
        ChartColumn(np.array(speeds), "rpm", "speed", table.source),
        _column(table, flows, "flow"),
        _column(table, cells, _measured_in(unit, part)),
    )


def _named_speed(table: Table, name: str, options: ChartOptions) -> float:
    name = name.strip()
    try:
        number, unit = split_quantity(name + " rpm" * name[-1:].isdigit(), "rpm")
        speed = ChartColumn(np.array([number]), unit, "speed", table.source)
        found = conversion("rpm" if unit in _PERCENT else unit, "rpm")
    except ValueError:
        found = None
    if found is None or not number > 0:
        raise InputError(f"{table.source}: the curve '{name}' should be named by its speed, as in x,6882")
    return float(found.forward(_in_rpm(speed, options).values[0]))


def _measured_in(unit: str, part: str) -> str:
    """Return the quantity that a digitised figure stands for, judging by its unit."""
    if unit == "ratio" and part == "head":
        return "pressure ratio"
    si_unit, quantity = ("Pa", "discharge pressure") if part == "head" else ("W", "power")
    return quantity if unit and is_unit(unit) and conversion(unit, si_unit) else part


def _column(table: Table, cells: list[tuple[Row, Heading]], quantity: str) -> ChartColumn:
    first_row, heading = cells[0]
    if quantity == "efficiency":
        unit, values = _efficiencies(table, cells)
    elif quantity == "pressure ratio":
        unit, values = "", [_ratio(table, row, own) for row, own in cells]
    else:
        unit = heading.unit or table.require_measure(first_row, heading).unit or _EXAMPLE_UNITS[quantity]
        if quantity == "discharge pressure" and as_absolute(unit) != unit:
            meanings = f"{unit}g for a gauge pressure, or {unit}a for an absolute one"
            raise table.error(first_row, heading, f"'{unit}' is ambiguous: write {meanings}")
        values = [table.number(row, own, unit) for row, own in cells]
    for (row, own), value in zip(cells, values, strict=True):
        if not 1e-12 < value < 1e12:
            cause = "is impossibly large" if value > 1 else "must be above zero"
            raise table.error(row, own, f"{table.text(row, own)} {cause}")
    return ChartColumn(np.array(values, dtype=float), unit, quantity, f"{table.source}: column '{heading}'")


def _ratio(table: Table, row: Row, heading: Heading) -> float:
    number, unit = table.require_measure(row, heading)
    if number <= 1 or unit not in ("", "1", "ratio"):
        raise table.error(row, heading, f"'{table.text(row, heading)}' is not a plain number above 1")
    return number


def _efficiencies(table: Table, cells: list[tuple[Row, Heading]]) -> tuple[str, list[float]]:
    measures = [table.require_measure(row, heading) for row, heading in cells]
    in_percent = []
    for (row, heading), (number, unit) in zip(cells, measures, strict=True):
        if unit.lower() not in ("", "1", "frac", "fraction", *_PERCENT):
            raise table.error(row, heading, f"'{unit}' is not a unit of efficiency; use % or none")
        in_percent.append(unit in _PERCENT or (not unit and number > _LARGEST_FRACTION))
        if not unit and in_percent[-1] != in_percent[0]:
            raise table.error(row, heading, "the column mixes fractions and percentages")
    if in_percent[0] and max(measures).number <= _LARGEST_FRACTION:
        raise InputError(f"{table.source}: column '{heading}': its values look like fractions, not percent")
    scale = {True: 100, False: 1}
    values = [
        one.number * scale[in_percent[0]] / scale[own] for one, own in zip(measures, in_percent, strict=True)
    ]
    return "percent" if in_percent[0] else "fraction", values
