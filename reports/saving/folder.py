"""Writing an `--out` folder: each table in SI, and a copy of it in the case's display units."""

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from pathlib import Path
from typing import Any

from linepack.data import Case, Comparison, Result, Study
from linepack.data.readers.loading import case_to_toml
from linepack.data.results.display import Column, Display, ShownTable, objective_column, rows_of
from linepack.data.results.result import to_json
from linepack.data.writers.files import uninterrupted, write_text
from linepack.data.writers.folders import OutFolder
from linepack.data.writers.folders.recognising import (
    CASE_FILE,
    DISPLAY_ENDING,
    PERFORMANCE_TABLES,
    WORKBOOK_FILE,
)
from linepack.data.writers.tables import Rows, as_sheet, write_csv, write_frame, write_xlsx
from linepack.reports.html.report import Picture, pictures_of, write_page
from linepack.reports.summaries import study_display, study_objective

_ROWS_AT_ONCE = 10_000  # a study's tables are never held whole
_FACTS = (
    *("case", "method", "status", "objective_name", "objective", "objective_unit", "bound", "gap"),
    *("running", "max_violation", "seconds", "strategy", "message"),
)


def write_outcome(
    outcome: Result | Comparison, case: Case, folder: Path, *, drawn: bool = True, workbook: bool = False
) -> None:
    """Save a result or a comparison with its report. If drawing is interrupted, all else is still saved."""
    results = outcome.runs if isinstance(outcome, Comparison) else [outcome]
    for result in results:
        result.solved_case = case
    pictures: list[Picture] = []
    try:
        pictures = pictures_of(outcome) if drawn else []
    finally:
        with uninterrupted(), OutFolder(folder) as out, out.saving() as draft:
            record = "comparison.json" if isinstance(outcome, Comparison) else "result.json"
            write_text(draft / record, to_json(outcome.to_dict()))
            write_text(draft / CASE_FILE, case_to_toml(case))
            _write_tables(outcome.tables, Display(case), objective_column(results[0]), draft)
            if workbook:
                write_xlsx(draft / WORKBOOK_FILE, _sheets(outcome))
            write_page(outcome, pictures, draft)


def write_study(study: Study, folder: Path, *, workbook: bool) -> None:
    """Add a study's report, its tables in display units and optionally a workbook to its folder."""
    with OutFolder(folder) as out, out.saving(keep=lambda name: not name.startswith("plots/")) as draft:
        if workbook:
            study.to_excel(draft / WORKBOOK_FILE)
        _write_study_tables(study, draft)
        write_page(study, pictures_of(study), draft)


def _sheets(outcome: Result | Comparison) -> dict[str, tuple[list[str], Rows]]:
    """Return a workbook's sheets, in SI. A result's first sheet has its status, objective and options."""
    sheets = {name: as_sheet(table) for name, table in outcome.tables.items() if len(table.columns)}
    if isinstance(outcome, Comparison):
        return sheets
    facts = {name: getattr(outcome, name) for name in _FACTS} | {"warnings": "; ".join(outcome.warnings)}
    for name, value in outcome.options.items():
        if name != "start":
            facts[name if name not in facts else f"option.{name}"] = (
                json.dumps(value) if isinstance(value, Mapping) else value
            )
    return {"result": (list(facts), [facts.values()])} | sheets


def _write_study_tables(study: Study, folder: Path) -> None:
    """Write a study's tables in display units. The sweep itself writes those in SI."""
    display, objective = study_display(study), study_objective(study)
    for name, headings in study._headings.items():
        if name == "results":
            rows = (_with_objective(row, objective) for row in study._rows(name, None))
            write_csv(folder / f"{name}{DISPLAY_ENDING}", headings, (map(row.get, headings) for row in rows))
        else:
            records = (dict(zip(headings, cells, strict=True)) for cells in study._cells(name, headings))
            _write_shown(folder, name, (display.table(batch, objective) for batch in _batches(records)))


def _batches(rows: Iterator[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        yield batch


def _with_objective(row: dict[str, Any], objective: Column) -> dict[str, Any]:
    """Convert a row's objective and bound to the display unit. Its inputs are in theirs already."""
    if not (objective.unit and row["objective_unit"]):
        return row
    shown = {name: objective.cell(row[name]) for name in ("objective", "bound")}
    return row | shown | {"objective_unit": objective.unit}


def _write_tables(tables: Mapping[str, Any], display: Display, objective: Column, folder: Path) -> None:
    for name, table in tables.items():
        if len(table.columns):  # no program could read a file without a header
            write_frame(folder / f"{name}.csv", table)
        if name not in PERFORMANCE_TABLES and (rows := rows_of(table)):
            _write_shown(folder, name, [display.table(rows, objective)])


def _write_shown(folder: Path, name: str, parts: Iterable[ShownTable]) -> None:
    rest = iter(parts)
    first = next(rest)

    def rows() -> Iterator[list[Any]]:
        for part in chain([first], rest):
            # Ten digits, so that 700 psig does not come back as 699.9999999999999.
            yield from ([float(f"{c:.10g}") if isinstance(c, float) else c for c in row] for row in part.rows)

    write_csv(folder / f"{name}{DISPLAY_ENDING}", [column.heading for column in first.columns], rows())
