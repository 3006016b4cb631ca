"""`roll`: plan a day, keep it, and go on from its end."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from linepack.data import Case, InputError, Result, load_case
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.earlier import ending_of
from linepack.data.kinds.network.transient.section import time_of
from linepack.data.results.result import table_records
from linepack.solvers.studies.rolling.days import Day, days_of, end_rules, rollable
from linepack.solvers.studies.rolling.fields import field_rules
from linepack.solvers.studies.rolling.folder import DayFolder
from linepack.solvers.studies.rolling.joining import PlannedDay, joined
from linepack.solvers.studies.solving import Interrupted, Progress, solve


def roll(
    case: Case | str | os.PathLike[str],
    *,
    days: int | None = None,
    day: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    on_saved: Callable[[Result, Path], None] | None = None,
    **options: Any,
) -> Result:
    """Schedule one day after another, each from the gas and the units as the day before left them.

    `day` is a day's length, such as "12 h"; by default the case's duration, or 24 h if that is longer.
    There are as many `days` as a longer duration, or else the forecast, covers.
    With `out`, each is saved there as it finishes, and the same call resumes. `on_saved` is then called with
    each day's result and folder. The other options are those of `solve`, for each day.
    """
    if not isinstance(case, Case | str | os.PathLike):
        raise InputError(f"roll takes a case, its name or its file, not {type(case).__name__}")
    whole = rollable(case if isinstance(case, Case) else load_case(case))
    spans, planned = days_of(whole, days, day), list[PlannedDay]()
    Day(1, 0.0, spans[-1].end).case(whole, None)  # a fault in the last day's series shows now
    with nullcontext() if out is None else DayFolder(out, whole, len(spans), options) as folder:
        resuming = True
        try:
            for span in spans:
                name = f"{span.number} of {len(spans)}"
                start = _end_of(planned[-1].result, whole) if planned else None
                own = span.case(whole, start)
                result = folder.finished(span.number, own) if folder and resuming else None
                if not (result and result.solved):  # a day that did not hold in its replay is planned again
                    if folder and resuming:
                        folder.check_from(span.number)
                    resuming = False
                    line_pack = _first_line_pack(planned[0].result, whole) if planned else {}
                    result = _plan(own, line_pack, spans[-1].end - span.end, _naming(name, progress), options)
                    if result.objective is None:
                        if folder:
                            folder.remove_from(span.number)
                        stop = f"Day {name} has no schedule from its start. {result.message}"
                        return joined(whole, planned, stop) if planned else replace(result, message=stop)
                    if folder:
                        folder.add(span.number, own, result)
                planned.append(PlannedDay(span, result))
                if folder and on_saved:
                    on_saved(result, folder.of(span.number))
            if folder:
                folder.check_from(len(spans) + 1)
                folder.remove_from(len(spans) + 1)
        except KeyboardInterrupt:
            if not planned:
                raise KeyboardInterrupt from None  # half a day's search is no roll's result
            if folder and not resuming:
                folder.remove_from(len(planned) + 1)
            raise Interrupted(joined(whole, planned, f"Interrupted by Ctrl-C in day {name}.")) from None
    return joined(whole, planned, "")


def _end_of(result: Result, case: NetworkCase) -> dict[str, Any]:
    profiles, units = (table_records(result.tables[name]) for name in ("profiles", "units"))
    fields = table_records(result.tables["storages"]) if case.storages else []
    return ending_of(result.case, profiles, units, case, fields).as_start(case)


def _naming(day: str, progress: Progress | None) -> Progress | None:
    return (lambda text: progress(f"day {day}: {text}")) if progress else None


def _first_line_pack(result: Result, case: NetworkCase) -> dict[str, float]:
    """Return each pipe's line pack at time 0: that after the first step, less its gain in that step."""
    step, pipes = time_of(case).times[1], {pipe.id for pipe in case.pipes}
    return {
        row["id"]: row["line_pack_kg"] - step * (row["mass_flow_kg_s"] - row["outlet_flow_kg_s"])
        for row in table_records(result.tables["arcs"])
        if row["time_s"] == step and row["id"] in pipes
    }


def _plan(
    case: NetworkCase,
    line_pack: dict[str, float],
    later: float,
    progress: Progress | None,
    options: dict[str, Any],
) -> Result:
    """Schedule one day, weakening the terminal conditions that the user did not write until one holds.

    After two schedules that do not hold in their replay, the first is returned, which is `unknown`.
    """
    results: list[Result] = []
    aims = field_rules(case, later)  # `later` seconds of the roll follow this day
    for rules, warnings in ((one, a + b) for day, a in aims for one, b in end_rules(day, line_pack)):
        results.append(result := solve(rules, progress=progress, **options))
        found = [one for one in results if one.objective is not None]
        result.warnings += warnings * (result.objective is not None)
        if result.solved or len(found) > 1:
            break
    result = result if result.solved or not found else found[0]
    result.seconds = sum(one.seconds for one in results)
    return result
