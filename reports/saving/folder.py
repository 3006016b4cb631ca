"""What `--out DIR` writes: the tables in SI, and beside each its twin in the case's own units."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from pathlib import Path
from typing import Any

from linepack.data import Case, Comparison, Result, Study
from linepack.data.files import write_text
from linepack.data.readers.loading import case_to_toml
from linepack.data.results.display import Column, Display, ShownTable, objective_column, rows_of
from linepack.data.writers.tables import write_csv, write_frame
from linepack.reports.saving.earlier_run import CASE_FILE, DISPLAY_ENDING, remove_earlier_run
from linepack.reports.summaries import study_display, study_objective

_ROWS_AT_ONCE = 10_000  # a study's tables are never held whole


def write_result(result: Result, case: Case, folder: Path) -> None:
    result.solved_case = case
    remove_earlier_run(folder)
    result.save(folder / "result.json")
    _write_rest(result, result.tables, case, objective_column(result), folder)


def write_comparison(comparison: Comparison, case: Case, folder: Path) -> None:
    for result in comparison.results.values():
        result.solved_case = case
    remove_earlier_run(folder)
    comparison.save(folder / "comparison.json")
    optima = comparison.local_optima.assign(methods=comparison.local_optima["methods"].map(" ".join))
    best = comparison.best.tables if comparison.best else {}
    tables = {**best, "comparison": comparison.table, "local_optima": optima}
    _write_rest(comparison, tables, case, objective_column(next(iter(comparison.results.values()))), folder)


def write_study_tables(study: Study, folder: Path) -> None:
    """The sweep itself keeps the SI files."""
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
    """The inputs are in the user's units already."""
    if not (objective.unit and row["objective_unit"]):
        return row
    shown = {name: objective.cell(row[name]) for name in ("objective", "bound")}
    return row | shown | {"objective_unit": objective.unit}


def _write_rest(
    subject: Result | Comparison, tables: Mapping[str, Any], case: Case, objective: Column, folder: Path
) -> None:
    from linepack.reports.html.report import write_report

    write_text(folder / CASE_FILE, case_to_toml(case, folder))
    display = Display(case)
    for name, table in tables.items():
        if len(table.columns):  # no program could read a file without a header
            write_frame(folder / f"{name}.csv", table)
        if rows := rows_of(table):
            _write_shown(folder, name, [display.table(rows, objective)])
    write_report(subject, folder)


def _write_shown(folder: Path, name: str, parts: Iterable[ShownTable]) -> None:
    rest = iter(parts)
    first = next(rest)

    def rows() -> Iterator[list[Any]]:
        for part in chain([first], rest):
            # Ten digits, so that 700 psig does not come back as 699.9999999999999.
            yield from ([float(f"{c:.10g}") if isinstance(c, float) else c for c in row] for row in part.rows)

    write_csv(folder / f"{name}{DISPLAY_ENDING}", [column.heading for column in first.columns], rows())
