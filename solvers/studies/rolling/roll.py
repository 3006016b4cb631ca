"""`roll`: plan a day, keep it, and go on from its end."""

import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from linepack.data import Case, InputError, Result, load_case
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.earlier import ending_of
from linepack.data.kinds.network.transient.section import time_of
from linepack.data.results.result import table_records
from linepack.solvers.studies.rolling.days import Day, days_of, rollable, usual_look_ahead
from linepack.solvers.studies.rolling.folder import DayFolder
from linepack.solvers.studies.rolling.joining import Planned, joined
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
    spans, planned = days_of(whole, days, day), list[Planned]()
    Day(1, 0.0, spans[-1].end).case(whole, None)  # a fault in the last day's series shows now
    with ExitStack() as stack:
        folder = stack.enter_context(closing(DayFolder(Path(out)))) if out is not None else None
        try:
            for span in spans:
                name = f"{span.number} of {len(spans)}"
                start = _end_of(planned[-1].result, whole) if planned else None
                own = span.case(whole, start)
                if result := folder.finished(span, own) if folder else None:
                    result.solved_case = own
                else:
                    result = _plan(own, span, _naming(name, progress), options)
                    if not result.solved:
                        stop = f"Day {name} has no schedule from its start. {result.message}"
                        return joined(whole, planned, stop) if planned else replace(result, message=stop)
                    if folder:
                        folder.add(span, own, result)
                planned.append(Planned(span, result))
                if folder and on_saved:
                    on_saved(result, folder.of(span))
        except KeyboardInterrupt:
            if not planned:
                raise KeyboardInterrupt from None  # half a day's search is no roll's result
            raise Interrupted(joined(whole, planned, f"Interrupted by Ctrl-C in day {name}.")) from None
    return joined(whole, planned, "")


def _end_of(result: Result, case: NetworkCase) -> dict[str, Any]:
    profiles, units = (table_records(result.tables[name]) for name in ("profiles", "units"))
    return ending_of(result.case, profiles, units, case).as_start(case)


def _naming(day: str, progress: Progress | None) -> Progress | None:
    return (lambda text: progress(f"day {day}: {text}")) if progress else None


def _plan(case: NetworkCase, day: Day, progress: Progress | None, options: dict[str, Any]) -> Result:
    """A look-ahead that the user did not ask for must not cost the day its schedule."""
    if time_of(case).schedule.look_ahead or not case.stations:
        return solve(case, progress=progress, **options)
    ahead = usual_look_ahead(case, day)
    first = solve(day.case(case, None, ahead), progress=progress, **options)
    if first.solved:
        return first
    result = solve(case, progress=progress, **options)
    result.seconds += first.seconds
    span = time_of(case).duration.written(ahead)
    result.warnings.append(f"no schedule was found that also covers the {span} after the day")
    return result
