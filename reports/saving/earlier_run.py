"""Telling the files that an earlier run left in an `--out` folder from everyone else's."""

import base64
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from linepack.data import InputError
from linepack.data.results.study import RECORD_FILE
from linepack.data.writers.tables import csv_line

CASE_FILE, DISPLAY_ENDING = "solved-case.toml", ".display.csv"
_RECORDS = ("result.json", "comparison.json")
_REPORT = "report.html"
# What methods and checks add to the tables of a kind.
_OTHER_TABLES = (
    "comparison",
    "convergence",
    "local_optima",
    "violations",
    "replay",
    "saving",
    "gas",
    "days",
    "marginals",
)


def check_folder(folder: Path, tables: Iterable[str]) -> None:
    """Refuse, before the work, a folder in which a file that is no result would be overwritten."""
    if (folder / RECORD_FILE).exists():
        raise InputError(f"{folder}: holds a sweep, whose tables would be overwritten; choose another folder")
    earlier = set(_earlier_tables(folder))
    for path in (folder / f"{name}.csv" for name in (*tables, *_OTHER_TABLES)):
        if path.is_file() and path not in earlier:
            raise InputError(
                f"{folder}: holds {path.name}, which is not from an earlier run and would be overwritten; "
                "move it, or choose another folder"
            )


def remove_earlier_run(folder: Path) -> None:
    """The records go last, so that after a kill the next run still knows what is left."""
    records = [folder / name for name in _RECORDS if _saved_tables(folder / name) is not None]
    reports = [folder / _REPORT] if records else []
    try:
        for path in [*_earlier_tables(folder), *_earlier_plots(folder), *reports, *records]:
            path.unlink(missing_ok=True)
        if records and (folder / "plots").is_dir() and not any((folder / "plots").iterdir()):
            (folder / "plots").rmdir()
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be replaced: {error.strerror}") from error


def _earlier_tables(folder: Path) -> Iterator[Path]:
    """Those that a saved result lists, if they still have its columns."""
    saved = [table for name in _RECORDS for table in _saved_tables(folder / name) or ()]
    for path in folder.glob("*.csv"):
        name = path.name.removesuffix(DISPLAY_ENDING).removesuffix(".csv")
        headers = [header for own, header in saved if own == name]
        if headers and path.name.endswith(DISPLAY_ENDING):
            yield path
        elif headers:
            header, *rows = _first_lines(path)
            if header in headers or ("" in headers and not any(rows)):
                yield path


def _saved_tables(record: Path) -> list[tuple[str, str]] | None:
    """Each table's name and header, which is empty where it has no rows. None if this is no saved result."""
    try:
        saved = json.loads(record.read_bytes())
        tables = [item for result in saved.get("results", [saved]) for item in result["tables"].items()]
        if "results" in saved:
            tables += [("comparison", saved["table"]), ("local_optima", saved["local_optima"])]
        return [(name, csv_line(rows[0]).strip() if rows else "") for name, rows in tables]
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _first_lines(path: Path) -> list[str]:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return [file.readline(100_000).strip() for _ in range(2)]
    except OSError:
        return ["?", "?"]


def _earlier_plots(folder: Path) -> Iterator[Path]:
    """The report holds a copy of each."""
    if (folder / _REPORT).is_file():
        report = (folder / _REPORT).read_bytes()
        for path in (folder / "plots").glob("*.png"):
            if path.is_file() and b"base64," + base64.b64encode(path.read_bytes()) + b'"' in report:
                yield path
