"""What `--out DIR` writes."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from linepack.data import Case, Comparison, Result
from linepack.data.loading import case_to_toml
from linepack.data.text import write_text


def write_result(result: Result, case: Case, folder: Path) -> None:
    result.save(folder / "result.json")
    _write_tables(result.tables, case, folder)


def write_comparison(comparison: Comparison, case: Case, folder: Path) -> None:
    comparison.save(folder / "comparison.json")
    optima = comparison.local_optima.assign(methods=comparison.local_optima["methods"].map(" ".join))
    best = comparison.best.tables if comparison.best else {}
    _write_tables({**best, "comparison": comparison.table, "local_optima": optima}, case, folder)


def _write_tables(tables: Mapping[str, pd.DataFrame], case: Case, folder: Path) -> None:
    write_text(folder / "solved-case.toml", case_to_toml(case))
    for name, table in tables.items():
        write_text(folder / f"{name}.csv", table.to_csv(index=False, lineterminator="\n"))
