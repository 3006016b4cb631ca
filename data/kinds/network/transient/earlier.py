"""The state in which an earlier run ended: the gas in its pipes, and which units ran for how long."""

from __future__ import annotations

import json
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from linepack.data.errors import InputError, suggest
from linepack.data.files import HELD, check_saved, read_text
from linepack.data.tables import Heading, Row, Table, read_table

if TYPE_CHECKING:
    from linepack.data.kinds.network.case import NetworkCase

_COLUMNS = ("position_m", "pressure_Pa", "temperature_K", "mass_flow_kg_s")
_POSSIBLE = {"pressure_Pa": (1e3, 2e8), "temperature_K": (100, 1500)}
_MOST_BYTES = 2**28

Records = Iterable[Mapping[str, Any]]


class UnitState(NamedTuple):
    """The state in which an earlier run left a unit."""

    on: bool
    unchanged_for: float | None  # s; None: long enough


class Ending(NamedTuple):
    pipes: dict[str, list[list[float]]]  # at each point: share of the length, pressure, temperature, flow
    units: dict[str, UnitState]  # by "station.unit"
    clock: str = ""
    inventories: Mapping[str, float] = {}  # kg, by field

    def as_start(self, case: NetworkCase) -> dict[str, Any]:
        """Return the ending as `[time.start]` writes it, to the last digit."""
        units: dict[str, dict[str, Any]] = defaultdict(dict)
        for station in case.stations:
            for unit in station.machines:
                if state := self.units.get(f"{station.id}.{unit.id}"):
                    held = (
                        {}
                        if (since := state.unchanged_for) is None
                        else {"unchanged_for": f"{float(since)!r} s"}
                    )
                    units[station.id][unit.id] = {"on": state.on} | held
        stored = {one.id: self.inventories[one.id] for one in case.storages if one.id in self.inventories}
        return {"points": self.pipes, "units": dict(units)} | ({"inventories": stored} if stored else {})


def read_ending(path: Path, case: NetworkCase) -> Ending:
    """Read how a run ended from an `--out` folder, a saved result, or a `profiles` table."""
    inside = [path / "result.json", path / "profiles.csv"]
    if held := [file for file in inside if file.absolute() in HELD.get({})]:
        path = held[0]
    elif os.path.isdir(path):  # noqa: PTH112 - Path raises on long names
        path = inside[0] if inside[0].exists() else inside[1]
    if path.suffix.lower() != ".json":
        ending = _ending(read_table(path, ["id", *_COLUMNS]), _units_beside(path), case)
        fields = path.with_name(path.name.replace("profiles", "storages"))
        if case.storages and fields != path and (fields.absolute() in HELD.get({}) or fields.exists()):
            return ending._replace(inventories=_inventories(read_table(fields, ["id", "inventory_kg"])))
        return ending
    check_saved(path, "result")
    text = read_text(path, _MOST_BYTES)
    try:
        saved = json.loads(text)
        return ending_of(
            str(path),
            saved["tables"]["profiles"],
            saved["tables"]["units"],
            case,
            saved["tables"].get("storages", ()),
        )
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: not the result of a network") from None


def _units_beside(profiles: Path) -> Table | None:
    """Read the `units` table beside the profiles, which may instead be a list of machines."""
    path, names = profiles.with_name(profiles.name.replace("profiles", "units")), ("id", "on", "time_s")
    with suppress(InputError):
        if path != profiles and all(map((table := read_table(path, names)).find, names)):
            return table
    return None


def ending_of(
    source: str, profiles: Records, units: Records, case: NetworkCase, fields: Records = ()
) -> Ending:
    """Return how a run ended, from the rows of its tables."""
    pipes, machines = _table(f"{source}: profiles", profiles), _table(f"{source}: units", units)
    if not (pipes or machines) or (pipes and not pipes.find("mass_flow_kg_s")):
        raise InputError(f"{source}: it holds no state of a network over time")
    return _ending(pipes, machines, case)._replace(
        inventories=_inventories(_table(f"{source}: storages", fields))
    )


def _inventories(table: Table | None) -> dict[str, float]:
    """Return what each field holds in its latest row."""
    if table is None:
        return {}
    name, held = table.require("id"), table.require("inventory_kg")
    rows = sorted(zip(_times(table), table.rows, strict=True), key=lambda pair: pair[0])
    return {table.text(row, name): table.require_measure(row, held).number for _, row in rows}


def _table(source: str, records: Records) -> Table | None:
    rows = list(records)
    names = list(rows[0]) if rows else []
    cells = [Row(number, tuple(row.get(name) for name in names)) for number, row in enumerate(rows, start=1)]
    return Table(source, [Heading(*one, "") for one in enumerate(names)], cells) if rows else None


def _ending(profiles: Table | None, units: Table | None, case: NetworkCase) -> Ending:
    timed = profiles or units
    assert timed is not None
    times = _times(timed)
    end, clock = max(times), timed.find("clock")
    last = [row for row, time in zip(timed.rows, times, strict=True) if time == end]
    return Ending(
        _pipes(profiles, last, case) if profiles else {},
        _units(units, end) if units else {},
        timed.text(last[0], clock) if clock else "",
    )


def _times(table: Table) -> list[float]:
    column = table.find("time_s")
    return [table.require_measure(row, column).number if column else 0.0 for row in table.rows]


def _pipes(table: Table, rows: list[Row], case: NetworkCase) -> dict[str, list[list[float]]]:
    name, columns = table.require("id"), list(map(table.require, _COLUMNS))
    pipes, points = {pipe.id: pipe for pipe in case.pipes}, defaultdict[str, list[list[float]]](list)
    for row in rows:
        if (pipe := pipes.get(table.text(row, name))) is None:
            raise table.error(
                row, name, f"the case has no such pipe; {suggest(table.text(row, name), pipes)}"
            )
        numbers = [table.require_measure(row, column).number for column in columns]
        possible = _POSSIBLE | {"position_m": (0, pipe.length * (1 + 1e-9))}
        for key, column, number in zip(_COLUMNS, columns, numbers, strict=True):
            low, high = possible.get(key, (-math.inf, math.inf))
            if not low <= number <= high:
                raise table.error(row, column, f"{number:g} is outside {low:g} to {high:g}")
        points[pipe.id].append([min(numbers[0] / pipe.length, 1.0), *numbers[1:]])
    return {key: sorted(own) for key, own in points.items()}


def _units(table: Table, end: float) -> dict[str, UnitState]:
    """Return the units' states, or none if the table has no row at that time."""
    name, column, held = table.require("id"), table.require("on"), table.find("unchanged_for_s")
    history: dict[str, list[tuple[float, bool, Row]]] = defaultdict(list)
    for row, time in zip(table.rows, _times(table), strict=True):
        text = table.text(row, column)
        if (on := table.truth(row, column)) is None:
            raise table.error(row, column, f"'{text}' is neither true nor false")
        if time <= end:
            history[table.text(row, name)].append((time, on, row))
    states = {}
    for unit, steps in history.items():
        time, on, row = max(steps, key=lambda step: step[0])
        # A table from before that column existed shows only the changes within its own run.
        seconds = min((end - then for then, was, _ in steps if was != on), default=None)
        if held and table.text(row, held):
            seconds = table.require_measure(row, held).number
            if seconds < 0:
                raise table.error(row, held, "a negative time is impossible here")
        if time == end:
            states[unit] = UnitState(on, seconds)
    return states
