"""A study's operating points on the compressor maps, and its costliest scenario in full."""

from collections.abc import Iterator

import numpy as np

from linepack.data import InputError
from linepack.reports.drawing.plot import Plot
from linepack.reports.gallery.study.frame import StudyFrame
from linepack.reports.kinds import report_kind

_MOST_ROWS = 6000  # of a units table
_MOST_CASES = 4


def map_plots(frame: StudyFrame) -> Iterator[Plot]:
    if _machines_vary(frame):
        return
    for position, name in enumerate(frame.cases[:_MOST_CASES], start=1):
        case, solved = frame.study.cases[name], frame.leading[frame.leading["case"] == name]
        numbers = solved.loc[solved["value"].notna(), "scenario"].to_numpy()
        if not len(numbers):
            continue
        each = len(frame.study._detail("units", {numbers[0]})) or 1
        sample = numbers[np.unique(np.linspace(0, len(numbers) - 1, max(_MOST_ROWS // each, 1)).astype(int))]
        units = frame.study._detail("units", set(sample))
        if units.empty:
            continue
        units = units[units["method"] == frame.leading_method]
        count = f"{len(sample):,} of {len(numbers):,}" if len(sample) < len(numbers) else f"{len(sample):,}"
        for plot in report_kind(case).maps(units, case):
            title = f"Operating points of {name} in {count} scenarios"
            yield Plot(f"case-{position}-{plot.name}", title, plot.figure)


def costliest_plots(frame: StudyFrame) -> Iterator[Plot]:
    solved = frame.leading.dropna(subset="value")
    if solved.empty:
        return
    maximised = all(case.maximised for case in frame.study.cases.values())
    row = solved.iloc[int(solved["value"].argmin() if maximised else solved["value"].argmax())]
    worst = f"scenario of least {frame.objective.label}" if maximised else "costliest scenario"
    try:
        result = frame.study.result(int(row["scenario"]), frame.leading_method)
    except InputError:  # its nomination has been moved
        return
    case = result.solved_case
    if case:
        for plot in report_kind(case).figures(result, case):
            if _machines_vary(frame) or not plot.name.startswith("maps"):
                title = f"{plot.title}, in the {worst}: {row['name']}"
                yield Plot(f"costliest-{plot.name}", title, plot.figure)


def _machines_vary(frame: StudyFrame) -> bool:
    """Return whether the scenarios change the compressors, so that no one map holds all their points."""
    if "edited_maps" in frame.study.tables:
        return True
    paths = [heading.partition(" [")[0] for heading in frame.study.record["settings"]]
    return any(path.startswith("compressors.") or path.endswith((".compressor", ".count")) for path in paths)
