"""The tables over time, cut down to what fits a screen."""

import math
from collections.abc import Mapping
from itertools import groupby
from typing import Any

from linepack.data import Result
from linepack.data.results.display import Rows, rows_of

_MOST_TIMES = 25
_TOO_LONG = ("totals", "units", "nodes", "stations", "arcs", "profiles")


def terminal_tables(result: Result) -> dict[str, Rows]:
    totals = rows_of(result.tables["totals"])
    sampled = totals[: -1 : math.ceil(len(totals) / _MOST_TIMES)]
    condensed: dict[str, Rows] = {
        "totals_over_time": [*sampled, totals[-1]],
        "units": [
            run for name, own in _by_id(result.tables["units"]).items() for run in _runs(name, own, totals[0])
        ],
        "nodes": [_extremes(name, own) for name, own in _by_id(result.tables["nodes"]).items()],
    }
    return condensed | {
        name: rows_of(table) for name, table in result.tables.items() if name not in _TOO_LONG
    }


def _by_id(table: Any) -> dict[str, list[Mapping[str, Any]]]:
    groups: dict[str, list[Mapping[str, Any]]] = {}
    for row in rows_of(table):
        groups.setdefault(row["id"], []).append(row)
    return groups


def _values(rows: Rows, column: str) -> list[float]:
    return [row[column] for row in rows if row.get(column) is not None]


def _extremes(name: str, rows: Rows) -> dict[str, Any]:
    pressures = _values(rows, "pressure_Pa")
    return {
        "id": name,
        "least_pressure_Pa": min(pressures, default=None),
        "greatest_pressure_Pa": max(pressures, default=None),
        "last_pressure_Pa": rows[-1]["pressure_Pa"],
    }


def _runs(name: str, rows: Rows, begin: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Give a row for each stretch in which the unit runs. `begin` is any row of time 0."""
    runs, time, unit = [], *(("clock", "") if "clock" in begin else ("time_s", "_s"))
    for on, stretch in groupby(rows, key=lambda row: row["on"]):
        run = list(stretch)
        if on:
            runs.append(
                {
                    "id": name,
                    f"runs_from{unit}": begin[time],
                    f"until{unit}": run[-1][time],
                    "least_speed_rpm": min(_values(run, "speed_rpm"), default=None),
                    "greatest_speed_rpm": max(_values(run, "speed_rpm"), default=None),
                    "least_surge_margin": min(_values(run, "surge_margin"), default=None),
                    "greatest_power_W": max(_values(run, "power_W"), default=None),
                }
            )
        begin = run[-1]
    return runs
