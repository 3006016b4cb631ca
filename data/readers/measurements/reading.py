"""Reading the table. A cell that cannot be used is set aside with its reason; a heading is an error."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from linepack.data.arrays import Array, Mask
from linepack.data.errors import FieldError, InputError, suggest
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.targets import targets_of
from linepack.data.measures.conversion import Conversion
from linepack.data.readers.measurements.sensors import Measurable, Sensor, sensors_of
from linepack.data.readers.scenarios.paths import CasePath, find_target
from linepack.data.readers.scenarios.values import as_setting, in_unit
from linepack.data.schema.case import Case
from linepack.data.tables import Heading, Row, Table, name_key, read_table
from linepack.data.tables.clock import is_time_name
from linepack.data.tables.grids import Formula
from linepack.data.tables.numbers import Measure
from linepack.data.tables.reading import Wanted
from linepack.data.tables.table import REMARKS

if TYPE_CHECKING:
    import pandas as pd

MOST_SNAPSHOTS = 100_000

_LABELS = ("name", "id", "scenario", "snapshot", *REMARKS)
_NEAR_ZERO = 0.05  # of a usual reading
_STANDSTILL = 30.0  # rpm; a stopped shaft reads zero, give or take its sensor's noise
_PREFIX = "measured."
_LISTED = _PREFIX, "controls.nodes.", "controls.arcs."  # the case need not have these, so all are listed

Changes = dict[str, object]  # as `load_case` takes its overrides


class SetAside(NamedTuple):
    """A reading that the fit does not use, or without a `heading` a whole snapshot."""

    row: int  # as the file counts it
    heading: str
    text: str
    reason: str


class SensorColumn(NamedTuple):
    heading: Heading
    sensor: Sensor
    unit: str  # the column's, or else that of its first cell
    conversion: Conversion  # of that unit to SI


@dataclass
class Measurements:
    """The snapshots whose settings could be read. `values` has a row for each, in SI, and NaN for none."""

    table: Table
    rows: list[Row]
    changes: list[Changes]
    settings: dict[str, Heading]  # by the path that each sets
    columns: list[SensorColumn]
    values: Array
    set_aside: list[SetAside]

    @cached_property
    def usual(self) -> Array:
        """The usual size of each sensor's readings, zeros apart. Spikes do not move it."""
        sizes = (np.abs(column[np.isfinite(column) & (column != 0)]) for column in self.values.T)
        return np.array([np.quantile(own, 0.75) if own.size else 1.0 for own in sizes])

    @cached_property
    def near_zero(self) -> Mask:
        """The readings of plant that stands still. A unit that never runs is judged beside those that do."""
        keys = np.array(
            [one.sensor.column if one.sensor.table == "units" else one.sensor.path for one in self.columns]
        )
        return np.abs(self.values) <= _NEAR_ZERO * np.array([self.usual[keys == key].max() for key in keys])


def read_measurements(
    source: str | os.PathLike[str] | pd.DataFrame, case: Measurable, encoding: str | None = None
) -> Measurements:
    """Read a CSV or XLSX file, or a DataFrame, with a steady snapshot of the case in each row."""
    names = _Names(case)
    table = read_table(source, Wanted(names.is_known, _is_label, most_rows=MOST_SNAPSHOTS), encoding=encoding)
    table.drop_total(table.headings[:1] + [one for one in table.headings if _is_label(one)])
    settings: dict[Heading, CasePath] = {}
    sensors: dict[Heading, Sensor] = {}
    for heading, meaning in _meanings(table, names):
        if isinstance(meaning, Sensor):
            sensors[heading] = meaning
        else:
            settings[heading] = meaning
    if not sensors:
        raise InputError(
            f"{table.source}: no column holds readings; head each with {_PREFIX} and what it measures, "
            f"as in '{_PREFIX}{names.example}'"
        )
    aside: list[SetAside] = []
    usable = [(row, own) for row in table.rows if (own := _changes(table, row, settings, aside)) is not None]
    if not usable:
        raise no_snapshot(table, aside)
    rows, changes = [row for row, _ in usable], [own for _, own in usable]
    read = [_readings(table, rows, heading, sensor, case, aside) for heading, sensor in sensors.items()]
    headings = {one.path: heading for heading, one in settings.items()}
    columns, values = [column for column, _ in read], np.array([numbers for _, numbers in read]).T
    return Measurements(table, rows, changes, headings, columns, values, aside)


def path_in(case: Case, written: str) -> CasePath:
    """Return the value of the case at a path, in any letter case and spacing, or raise `FieldError`."""
    return find_target(case, written, is_parameter=lambda _: False)


def no_snapshot(table: Table, aside: list[SetAside]) -> InputError:
    """Return the error for a table of which no row can be used, with the first row's reason."""
    whole = next((one for one in aside if not one.heading), None)
    cause = f"row {whole.row}: {whole.reason}" if whole else "it has no readings"
    return InputError(f"{table.source}: no snapshot can be used; {cause}")


def _meanings(table: Table, names: _Names) -> Iterator[tuple[Heading, Sensor | CasePath]]:
    seen: dict[tuple[type, str], Heading] = {}
    for heading in (one for one in table.headings if not _is_label(one)):
        try:
            meaning = names.find(heading.name)
            if isinstance(meaning, CasePath) and heading.unit:
                meaning.check_unit(heading.unit)
        except FieldError as error:
            raise InputError(f"{table.source}: column '{heading}': {error}") from None
        if (other := seen.setdefault((type(meaning), meaning.path), heading)) != heading:
            raise InputError(f"{table.source}: the columns '{other}' and '{heading}' mean the same")
        yield heading, meaning


def _is_label(heading: Heading) -> bool:
    return name_key(heading.name) in _LABELS or is_time_name(heading.name)


class _Names:
    """The headings that a case's table may have, in any letter case and spacing."""

    def __init__(self, case: Measurable) -> None:
        self._case = case
        self._known: dict[str, Sensor | CasePath] = {
            _PREFIX + name: sensor for name, sensor in sensors_of(case).items()
        }
        self.example = next(name for name, one in sensors_of(case).items() if one.table != "totals")
        if isinstance(case, NetworkCase):
            controls = {path: one.kind for path, one in targets_of(case).items() if one.keys[0] == "controls"}
            for arc in case.arcs:
                choices = {"node", "direction"} & {*arc.choices}
                controls |= {f"controls.arcs.{arc.id}.{key}": "name" for key in choices}
            self._known |= {path: CasePath(path, is_text=kind == "name") for path, kind in controls.items()}
        self._by_key = {name_key(name): one for name, one in self._known.items()}

    def find(self, name: str) -> Sensor | CasePath:
        if found := self._known.get(name) or self._by_key.get(name_key(name)):
            return found
        if name_key(name).startswith(_LISTED):
            raise FieldError(name, f"it matches nothing in the case; {suggest(name, self._known)}")
        if name_key(_PREFIX + name) in self._by_key and not self._is_path(name):
            raise FieldError(name, f"the case has no such value; for a reading write '{_PREFIX}{name}'")
        return path_in(self._case, name)

    def _is_path(self, name: str) -> bool:
        with suppress(FieldError):
            return bool(path_in(self._case, name))
        return False

    def is_known(self, name: str) -> bool:
        key = name_key(name)
        is_free = not key.startswith(_LISTED)
        return key in self._by_key or _is_label(Heading(0, name, "")) or (is_free and self._is_path(name))


def _changes(
    table: Table, row: Row, settings: dict[Heading, CasePath], aside: list[SetAside]
) -> Changes | None:
    """Return what a row sets, or None if the state that it describes is unknown."""
    if row.fault:
        aside.append(SetAside(row.number, "", "", row.fault))
        return None
    changes: Changes = {}
    for heading, target in settings.items():
        if text := table.text(row, heading):
            if (value := _setting(table, row, heading, target)) is None:
                aside.append(SetAside(row.number, "", "", f"'{text}' is no value for {target.path}"))
                return None
            changes[target.path] = value
    return changes


def _setting(table: Table, row: Row, heading: Heading, target: CasePath) -> object:
    text = table.text(row, heading)
    if target.is_text or target.path.endswith(".state"):
        return text.lower() if target.path.endswith((".state", ".direction")) else text
    if isinstance(target.value, bool):
        return table.truth(row, heading)
    measure = _measure(table, row, heading)
    if re.match(r"controls\.arcs\..+\.speeds\.", target.path):
        rpm = measure and (in_unit(measure, "rpm") if measure.number else 0.0)
        if text.lower() == "off" or (rpm is not None and abs(rpm) < _STANDSTILL):
            return "off"
    return as_setting(measure) if measure else "free" if text.lower() == "free" else None


def _measure(table: Table, row: Row, heading: Heading) -> Measure | None:
    """Return the cell's number, if it is one. A formula without a saved value is an error."""
    is_formula = isinstance(row.cells[heading.position], Formula)
    return table.require_measure(row, heading) if is_formula else table.measure(row, heading)


def _readings(
    table: Table, rows: list[Row], heading: Heading, sensor: Sensor, case: Measurable, aside: list[SetAside]
) -> tuple[SensorColumn, Array]:
    measures = [_measure(table, row, heading) for row in rows]
    to_si: Callable[[str], Conversion] = cache(partial(sensor.conversion, case=case))
    units = [one.unit for one in measures if one]
    unit = heading.unit or max(dict.fromkeys(units), key=units.count, default=sensor.kind.dimension.si_unit)
    try:
        column = SensorColumn(heading, sensor, unit, to_si(unit))
    except ValueError as error:
        raise InputError(f"{table.source}: column '{heading}': {error}") from None
    values = np.full(len(rows), np.nan)
    for position, (row, measure) in enumerate(zip(rows, measures, strict=True)):
        with suppress(ValueError):  # a flag of quality after the number reads as an unknown unit
            values[position] = to_si(measure.unit).forward(measure.number) if measure else np.nan
        if np.isnan(values[position]):
            text = table.text(row, heading)
            aside.append(SetAside(row.number, str(heading), text, "not a number" if text else "empty"))
    return column, values
