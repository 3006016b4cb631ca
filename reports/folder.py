"""What `--out DIR` writes for one case."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from linepack.data import Case, Comparison, InputError, Result
from linepack.data.loading import case_to_toml
from linepack.data.sheets import write_frame
from linepack.data.study import RECORD_FILE
from linepack.data.text import write_text


def write_result(result: Result, case: Case, folder: Path) -> None:
    result.solved_case = case
    result.save(folder / "result.json")
    _write_rest(result, result.tables, case, folder)


def write_comparison(comparison: Comparison, case: Case, folder: Path) -> None:
    for result in comparison.results.values():
        result.solved_case = case
    comparison.save(folder / "comparison.json")
    optima = comparison.local_optima.assign(methods=comparison.local_optima["methods"].map(" ".join))
    best = comparison.best.tables if comparison.best else {}
    _write_rest(comparison, {**best, "comparison": comparison.table, "local_optima": optima}, case, folder)


def refuse_a_study(folder: Path) -> None:
    if (folder / RECORD_FILE).exists():
        raise InputError(f"{folder}: holds a sweep, whose tables would be overwritten; choose another folder")


def _write_rest(
    subject: Result | Comparison, tables: Mapping[str, pd.DataFrame], case: Case, folder: Path
) -> None:
    from linepack.reports.report import write_report

    write_text(folder / "solved-case.toml", case_to_toml(case, folder))
    for name, table in tables.items():
        write_frame(folder / f"{name}.csv", table)
    write_report(subject, folder)
