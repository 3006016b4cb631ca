"""What `--out DIR` writes for one case."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from linepack.data import Case, Comparison, InputError, Result
from linepack.data.sheets import write_frame
from linepack.data.study import RECORD_FILE
from linepack.data.text import write_text


def write_result(result: Result, case: Case, folder: Path) -> None:
    _refuse_a_study(folder)
    result.solved_case = case
    result.save(folder / "result.json")
    _write_rest(result, result.tables, case, folder)


def write_comparison(comparison: Comparison, case: Case, folder: Path) -> None:
    _refuse_a_study(folder)
    for result in comparison.results.values():
        result.solved_case = case
    comparison.save(folder / "comparison.json")
    optima = comparison.local_optima.assign(methods=comparison.local_optima["methods"].map(" ".join))
    best = comparison.best.tables if comparison.best else {}
    _write_rest(comparison, {**best, "comparison": comparison.table, "local_optima": optima}, case, folder)


def _refuse_a_study(folder: Path) -> None:
    if (folder / RECORD_FILE).exists():
        raise InputError(f"{folder}: holds a sweep, whose tables would be overwritten; choose another folder")


def _write_rest(
    subject: Result | Comparison, tables: Mapping[str, pd.DataFrame], case: Case, folder: Path
) -> None:
    from linepack.reports.report import write_report

    write_text(folder / "solved-case.toml", tomli_w.dumps(_moved(case._document, case._folder, folder)))
    for name, table in tables.items():
        write_frame(folder / f"{name}.csv", table)
    write_report(subject, folder)


def _moved(item: Any, old: Path, new: Path) -> Any:
    """The document for another folder, from which it must still find the files that it names."""
    if isinstance(item, list):
        return [_moved(member, old, new) for member in item]
    if not isinstance(item, dict):
        return item
    moved = {key: _moved(value, old, new) for key, value in item.items()}
    if isinstance(item.get("file"), str):
        file = (old / Path(item["file"]).expanduser()).resolve()
        same_drive = file.drive == new.resolve().drive
        moved["file"] = Path(os.path.relpath(file, new.resolve()) if same_drive else file).as_posix()
    return moved
