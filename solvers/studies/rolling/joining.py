"""The finished days of a roll as one result."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from linepack.data import Result
from linepack.data.kinds.network import NetworkCase
from linepack.data.results.gas_report import report_gas
from linepack.solvers.studies.rolling.days import Day

_OF_INSTANTS = "totals", "units", "stations", "nodes", "arcs", "profiles"


class PlannedDay(NamedTuple):
    day: Day
    result: Result

    def rows(self, table: str) -> list[dict[str, Any]]:
        """Return a table's rows on the roll's time, without the instant shared with the day before."""
        rows = self.result.tables.get(table, pd.DataFrame()).drop(columns="clock", errors="ignore")
        return [
            {str(name): cell for name, cell in row.items()}
            | {
                name: float(f"{row[name] + self.day.begin:.12g}")
                for name in ("time_s", "first_time_s")
                if name in row
            }
            for row in rows.to_dict("records")
            if row["time_s"] or self.day.number == 1
        ]

    def summary(self) -> dict[str, Any]:
        totals = self.result.tables["summary"].to_dict("records")[0]
        return {
            "time_s": self.day.begin,
            "day": self.day.number,
            "status": self.result.status,
            "objective": totals["running_cost"] + totals["startup_cost"],
            "gap": self.result.gap,
            "starts": totals["starts"],
            "line_pack_gain_kg": totals["line_pack_gain_kg"],
            "seconds": self.result.seconds,
        }


def joined(whole: NetworkCase, planned: Sequence[PlannedDay], stop: str) -> Result:
    """Join the days into one result. Totals are recomputed, so a jump at midnight shows as an imbalance."""
    from linepack.models.kinds.network.transient.results import History, with_clock

    case = Day(1, 0.0, planned[-1].day.end).case(whole, None)
    results, history = [one.result for one in planned], History(case)
    for name in (*_OF_INSTANTS, *case.meter_tables):
        history.rows[name] = [row for one in planned for row in one.rows(name)]
    history.running_cost = sum(result.tables["summary"]["running_cost"].item() for result in results)
    tables = {"days": with_clock([one.summary() for one in planned], case), **history.tables()}
    tables["violations"] = with_clock([row for one in planned for row in one.rows("violations")], case)
    days_warned: dict[str, list[str]] = {}
    for day, result in planned:
        for warning in result.warnings:
            days_warned.setdefault(warning, []).append(str(day.number))
    message = stop or "Each day was planned by itself, so no bound is claimed for the whole."
    if unheld := [str(day.number) for day, result in planned if not result.solved]:
        message = f"The schedule of day {', '.join(unheld)} has not held in its replay. {message}"
    result = Result(
        case=case.name,
        solved_case=case,
        method="roll",
        status="unknown" if stop or unheld else "feasible",
        objective=None if stop else history.running_cost + tables["summary"][0]["startup_cost"],
        objective_name=results[0].objective_name,
        objective_unit=results[0].objective_unit,
        max_violation=None if stop else max(result.max_violation or 0.0 for result in results),
        running=" ".join(dict.fromkeys(row["id"] for row in tables["units"] if row["on"])),
        seconds=sum(result.seconds for result in results),
        solver=results[0].solver,
        options=results[0].options,
        message=message,
        tables={name: pd.DataFrame(rows) for name, rows in tables.items()},
    )
    report_gas(result, case)
    result.warnings = [
        warning if len(days) == len(planned) else f"day {', '.join(days)}: {warning}"
        for warning, days in days_warned.items()
    ]
    return result
