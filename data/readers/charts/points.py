"""A compressor's points as head and efficiency against actual flow, whatever its tables gave."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from linepack.data.arrays import Array
from linepack.data.errors import InputError
from linepack.data.measures.conversion import conversion
from linepack.data.quantities import Flow
from linepack.data.readers.charts.headings import Process, is_digitised, titled_process
from linepack.data.readers.charts.reading import ChartColumn, ChartSeries, open_table, read_series
from linepack.data.readers.charts.source import ChartOptions, ChartSuction
from linepack.data.schema.gas import to_mass_flow
from linepack.data.schema.limits import MOST_LINES
from linepack.data.schema.map_measures import MapUnits
from linepack.data.tables import Table


@dataclass(frozen=True)
class MapPoints:
    """A compressor's points of head and of efficiency, in `units`."""

    units: MapUnits
    process: Process
    head: ChartSeries
    efficiency: ChartSeries
    warnings: list[str]

    def lines(self) -> list[dict[str, Any]]:
        """Return the points grouped into speed lines, as a case file lists them."""
        lines, speeds = [], np.unique(self.head.speed.values)
        if len(speeds) > MOST_LINES:
            raise InputError(
                f"{self.head.source}: {len(speeds):,} speeds are more than a chart's limit of "
                f"{MOST_LINES} lines. Points at scattered speeds suit a fan-law map"
            )
        for speed in speeds:
            line: dict[str, Any] = {"speed": rounded(speed)}
            for series, flow, figure in (
                (self.head, "flow", "head"),
                (self.efficiency, "efficiency_flow", "efficiency"),
            ):
                flows, values = _on_line(series, speed)
                if len(set(flows)) < 2:
                    raise InputError(
                        f"{series.source}: the line at {speed:g} {self.units.speed} needs its {figure} at "
                        "two flows or more. Points at scattered speeds suit a fan-law map"
                    )
                line |= {flow: list(map(rounded, flows)), figure: list(map(rounded, values))}
            if line["efficiency_flow"] == line["flow"]:
                del line["efficiency_flow"]
            lines.append(line)
        return lines


def read_map_points(
    table: Any, efficiency_table: Any, options: ChartOptions, *, as_chart: bool = True
) -> MapPoints:
    """Read one or two tables, and convert their figures to head and efficiency against actual flow."""
    first = open_table(table, options, as_chart)
    second = first if efficiency_table is None else open_table(efficiency_table, options, as_chart)
    if second is first and is_digitised(first):
        raise InputError(
            f"{first.source}: a digitiser's export holds one figure; name the efficiency's file too"
        )
    head = read_series(first, "head", options, options.process)
    efficiency = read_series(second, "efficiency", options, options.process or head.figure.process)
    process = _process(head.figure, efficiency.figure, options) or _titled(first, second)
    head, efficiency = (one._replace(flow=_actual(one.flow, options)) for one in (head, efficiency))
    _map_units(efficiency.flow, speed=efficiency.speed)
    _map_units(head.flow, speed=head.speed)
    efficiency = _on_the_lines_of(head, efficiency)
    if head.figure.quantity != "head":
        head = head._replace(figure=_head_from_pressure(head, efficiency, process, options))
    units = _map_units(head.flow, speed=head.speed, head=head.figure)
    if efficiency.figure.quantity != "efficiency":
        efficiency = _efficiency_from_power(head, efficiency, units, options)
    units = units.model_copy(update={"efficiency": efficiency.figure.unit})
    return MapPoints(units, process, head, efficiency, list(dict.fromkeys(first.warnings + second.warnings)))


def _process(head: ChartColumn, efficiency: ChartColumn, options: ChartOptions) -> Process | None:
    stated = [(one.process, one.where) for one in (head, efficiency) if one.process]
    stated += [(options.process, "`process`")] if options.process else []
    for process, where in stated[1:]:
        if process != stated[0][0]:
            raise InputError(f"{stated[0][1]} is {stated[0][0]}, but {where} is {process}; they must agree")
    return stated[0][0] if stated else None


def _titled(first: Table, second: Table) -> Process:
    one, other = titled_process(first), titled_process(second)
    if one and other and one != other:
        raise InputError(f"{first.source} is titled {one}, but {second.source} {other}; they must agree")
    return one or other or "isentropic"


def _map_units(flow: ChartColumn, **others: ChartColumn) -> MapUnits:
    columns = others | {"flow": flow}
    try:
        return MapUnits.model_validate(
            {"head": "J/kg", "efficiency": "fraction"} | {key: one.unit for key, one in columns.items()}
        )
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{columns[str(fault['loc'][0])].where}: {fault['ctx']['error']}") from None


def _suction(column: ChartColumn, options: ChartOptions, what: str) -> ChartSuction:
    if options.suction is None:
        raise InputError(
            f"{column.where}: {what}, so suction conditions are needed: `suction` with its "
            "pressure, temperature, molar_mass or gravity, and compressibility (--suction-pressure and so on)"
        )
    return options.suction


def _in_field_units(suction: ChartSuction) -> bool:
    return "psi" in suction.pressure.unit.lower()


def _actual(flow: ChartColumn, options: ChartOptions) -> ChartColumn:
    try:
        per_unit = Flow.parse(f"1 {flow.unit}")
    except ValueError as error:
        if flow.quantity == "flow":
            return flow
        raise InputError(f"{flow.where}: {error}") from None
    suction = _suction(flow, options, f"'{flow.unit}' is not a unit of volume flow at suction")
    volumes = flow.values * to_mass_flow(per_unit, suction.mass_of_a_mole, None) / suction.density
    unit = "ft^3/min" if _in_field_units(suction) else "m^3/h"
    return _converted(flow._replace(values=volumes, unit="m^3/s"), unit)


def _converted(column: ChartColumn, unit: str) -> ChartColumn:
    found = conversion(column.unit, unit) if column.unit else None
    if found is None:
        raise InputError(f"{column.where}: '{column.unit}' cannot be converted to {unit}")
    return column._replace(values=found.forward(column.values), unit=unit)


def _on_the_lines_of(head: ChartSeries, other: ChartSeries) -> ChartSeries:
    """Convert the other series to the head's units, and snap its speeds to the head's speed lines."""
    speeds, own = np.unique(head.speed.values), _converted(other.speed, head.speed.unit)
    nearest = speeds[np.searchsorted((speeds[:-1] + speeds[1:]) / 2, own.values)]
    for series, lone in (
        (head, own.values[~np.isclose(nearest, own.values, rtol=1e-4)]),
        (other, np.setdiff1d(speeds, nearest)),
    ):
        if len(lone):
            raise InputError(
                f"{series.source}: there is no line at {lone[0]:g} {own.unit}, which the other table has"
            )
    return other._replace(speed=own._replace(values=nearest), flow=_converted(other.flow, head.flow.unit))


def _on_line(series: ChartSeries, speed: float) -> tuple[Array, Array]:
    own = series.speed.values == speed
    order = np.argsort(series.flow.values[own], kind="stable")
    return series.flow.values[own][order], series.figure.values[own][order]


def _at_points_of(wanted: ChartSeries, known: ChartSeries, beyond: float | None) -> Array:
    """Interpolate the known figure at the wanted flows. Past a line's ends use `beyond`, or the end."""
    if wanted.rows == known.rows and np.array_equal(wanted.flow.values, known.flow.values):
        return known.figure.values
    values = np.empty(len(wanted.rows))
    for speed in np.unique(wanted.speed.values):
        own = wanted.speed.values == speed
        values[own] = np.interp(wanted.flow.values[own], *_on_line(known, speed), left=beyond, right=beyond)
    return values


def _head_from_pressure(
    head: ChartSeries, efficiency: ChartSeries, process: Process, options: ChartOptions
) -> ChartColumn:
    figure = head.figure
    suction = _suction(figure, options, f"a {figure.quantity} is not a head")
    if (k := suction.heat_capacity_ratio) is None:
        raise InputError(f"{figure.where}: a head from it needs the suction's heat_capacity_ratio")
    ratio = figure.values
    if figure.quantity == "discharge pressure":
        ratio = _converted(figure, "Pa").values / suction.pressure
        if ratio.min() <= 1:
            raise InputError(
                f"{figure.where}: row {head.rows[ratio.argmin()]} is not above the suction pressure"
            )
    exponent = np.full(len(ratio), (k - 1) / k)
    if process == "polytropic":
        if efficiency.figure.quantity != "efficiency":
            raise InputError(f"{figure.where}: with power it gives isentropic figures; leave `process` out")
        exponent /= _at_points_of(head, efficiency, None) / (
            100 if efficiency.figure.unit == "percent" else 1
        )
    heads = figure._replace(values=suction.flow_work * (ratio**exponent - 1) / exponent, unit="J/kg")
    return _converted(heads, "ft*lbf/lb" if _in_field_units(suction) else "kJ/kg")


def _efficiency_from_power(
    head: ChartSeries, power: ChartSeries, units: MapUnits, options: ChartOptions
) -> ChartSeries:
    """Compute the efficiency from the power, at those flows where the head is known."""
    figure = power.figure
    density = _suction(figure, options, "a power is not an efficiency").density
    to_gas = options.mechanical_efficiency if figure.quantity == "power" else 1.0
    useful = power.flow.values * units.flow_factor * density * _at_points_of(power, head, np.nan)
    values = useful * units.head_factor / (_converted(figure, "W").values * to_gas)
    known = np.isfinite(values)
    if (values[known] > 1).any():
        raise InputError(
            f"{figure.where}: row {power.rows[int(np.nanargmax(values))]} gives an efficiency of "
            f"{np.nanmax(values):.0%}; check the units and the suction conditions"
        )
    columns = (power.speed, power.flow, figure._replace(values=values, unit="fraction"))
    rows = np.array(power.rows)[known].tolist()
    return ChartSeries(power.source, rows, *(one._replace(values=one.values[known]) for one in columns))


def rounded(value: float) -> float:
    return float(f"{value:.9g}")
