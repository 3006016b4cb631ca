"""Recognising linepack's files by their contents, where the folder has no list of them.

That is so for a file that is saved by itself, a table that is still growing, and a folder without its list.
"""

import base64
import csv
import html
import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from linepack.data.writers.tables import csv_line

Kind = Literal["result", "map fit", "figures"]  # their files' names differ, so one folder may hold each

CASE_FILE, REPORT_FILE, DISPLAY_ENDING = "solved-case.toml", "report.html", ".display.csv"
STUDY_FILE, JOURNAL_FILE, DAYS_FILE = "study.json", "journal.jsonl", "days.jsonl"
RUNS_FILE = "runs.jsonl"  # the finished runs of a sweep over seeds, until all its scenarios are whole
RECORDS = ("result.json", "comparison.json")
WORKBOOK_FILE = "results.xlsx"
HISTORIES = ("progress", "convergence")  # the tables of which a comparison saves every run's
PERFORMANCE_TABLES = ("performance", "performance_by_scenario", "performance_profile")

_STUDY_KEYS = [["name", "scenario", "case"], ["scenario_name", "scenario", "case"]]
_PICTURE_ENDS = (b"IEND\xaeB`\x82", b"</svg>", b"%%EOF")
_FIELDS = ({"status", "tables"}, {"results", "table"}, {"fingerprints"}, {"toml", "points"}, {"figures"})


def looks_own(path: Path) -> bool:
    """Return whether the file, judged by itself, is one that linepack writes."""
    with suppress(Exception):  # a stranger's file can fail in any way
        match path.suffix.lower():
            case ".jsonl":
                return True  # only asked of a journal that is listed
            case ".csv" if _is_study_table(path):
                return True
            case ".xlsx":
                return _is_study_workbook(path)
            case ".html":
                return bool(
                    re.search(rb"<footer>linepack [^<]*</footer></body></html>\n\Z", path.read_bytes())
                )
            case ".png" | ".svg" | ".pdf":
                picture = path.read_bytes().rstrip()
                return b"matplotlib.org" in picture and picture.endswith(_PICTURE_ENDS)
        return bool(_record(path))
    return False


def unlisted_files(folder: Path, kind: Kind) -> Iterator[Path]:
    """Yield the files of a run that left no list of them."""
    if kind == "result":
        yield from _of_result(folder)
    elif kind == "map fit":
        yield from filter(looks_own, [folder / "map-fit.png"])  # which is also drawn without `--out`
        if fit := _record(folder / "map-fit.json"):
            yield folder / "map-fit.json"
            yield from _tables(folder, {"map-fit": fit.get("points")})
            if _start(folder / "map.toml", -1) == str(fit.get("toml")).encode():
                yield folder / "map.toml"
    elif kind == "figures" and (saved := _record(folder / "figures.json")):
        yield folder / "figures.json"
        yield from _tables(folder, {"figures": saved.get("figures")})


def _of_result(folder: Path) -> Iterator[Path]:
    for name in RECORDS:
        if saved := _record(folder / name):
            yield folder / name
            yield from filter(_is_as_solved, [folder / CASE_FILE])
            for result in saved.get("results", [saved]):
                yield from _tables(folder, result.get("tables", {}))
            yield from _tables(folder, {"comparison": saved.get("table")})
            yield from _tables(folder, {"local_optima": saved.get("local_optima")})
            yield from _tables(folder, {history: _of_all_runs(saved, history) for history in HISTORIES})
            yield from _performance_tables(folder)
    if _record(folder / STUDY_FILE):
        yield from (folder / STUDY_FILE, folder / JOURNAL_FILE, folder / RUNS_FILE)
        yield from filter(looks_own, [folder / WORKBOOK_FILE])
        yield from _performance_tables(folder)
        yield from (one for one in folder.glob("*.csv") if _is_written_by_study(one, folder / JOURNAL_FILE))
    if _start(folder / DAYS_FILE, 12) in (b"", b'{"scenario":'):
        yield folder / DAYS_FILE
    if looks_own(folder / REPORT_FILE):
        yield folder / REPORT_FILE
        report = (folder / REPORT_FILE).read_bytes()  # it holds a copy of each plot
        for path in folder.glob("plots/*.png"):
            if b'base64,%b"' % base64.b64encode(_start(path, -1) or b"?") in report:
                yield path
                yield from filter(looks_own, [path.with_suffix(".svg"), path.with_suffix(".pdf")])


def _of_all_runs(saved: dict[str, Any], table: str) -> list[dict[str, Any]]:
    return [
        {name: label[name] for name in ("method", "seed") if name in label} | row
        for label, run in zip(saved.get("table", ()), saved.get("results", ()), strict=False)
        for row in run.get("tables", {}).get(table, ())
    ]


def _performance_tables(folder: Path) -> Iterator[Path]:
    for path in (folder / f"{name}.csv" for name in PERFORMANCE_TABLES):
        if re.match(rb"[^\r\n]*(,std_seconds|,ratio,share)\n", _start(path, 400) or b""):
            yield path


def _start(path: Path, size: int) -> bytes | None:
    with suppress(OSError), path.open("rb") as file:
        return file.read(size)
    return None


def _record(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, RecursionError):
        if re.match(rb'\s*\{\s*"format":', _start(path, 40) or b""):
            saved = json.loads(path.read_bytes())
            return saved if any(fields <= saved.keys() for fields in _FIELDS) else {}
    return {}


def _tables(folder: Path, tables: dict[str, Any]) -> Iterator[Path]:
    """Yield the CSV files that still hold these tables, and their copies in display units."""
    for name, records in tables.items():
        with suppress(OSError, ValueError, csv.Error, TypeError, AttributeError):
            header, *rows = _rows(folder / f"{name}.csv")
            pairs = (zip(row, one.values(), strict=True) for row, one in zip(rows, records, strict=True))
            if header == list(records[0] if records else header) and all(
                _shows(text, value) for row in pairs for text, value in row
            ):
                yield folder / f"{name}.csv"
                widths = list(map(len, _rows(twin := folder / f"{name}{DISPLAY_ENDING}")))
                if rows and widths == widths[:1] * (len(rows) + 1):
                    yield twin


def _shows(text: str, value: Any) -> bool:
    if value is None or isinstance(value, list):  # JSON has no infinity, and CSV no lists
        return value is not None or text in ("", "inf", "-inf")
    return text == str(value) or csv_line([text, ""]) == csv_line([value, ""])


def _rows(path: Path) -> Iterator[list[str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        yield from csv.reader(file)


def _is_written_by_study(path: Path, journal: Path) -> bool:
    """Return whether a CSV file is a study's own table, and not a user's copy under another name."""
    name = path.name.removesuffix(DISPLAY_ENDING).removesuffix(".csv")
    with suppress(OSError), journal.open("rb") as lines:
        return looks_own(path) and (
            name == "results" or any(f'"{name}":[{{'.encode() in one for one in lines)
        )
    return False


def _is_study_table(path: Path) -> bool:
    """Return whether a CSV file is a study's table, perhaps cut short, but not saved by a spreadsheet."""
    rows = _rows(path)
    header = next(rows)
    odd = [row for row in rows if len(row) != len(header) or not row[1].isdecimal()]
    with path.open("rb") as file:
        first, _, last = file.readline(), file.seek(-1, 2), file.read()
    return header[:3] in _STUDY_KEYS and not first.endswith(b"\r\n") and len(odd) <= (last != b"\n")


def _is_study_workbook(path: Path) -> bool:
    from openpyxl import load_workbook

    with path.open("rb") as file:
        book = load_workbook(file, read_only=True)
        details = (sheet for sheet in book if sheet.title not in PERFORMANCE_TABLES)
        starts = [list(next(sheet.iter_rows(values_only=True))[:3]) for sheet in details]
    return not book.properties.lastModifiedBy and bool(starts) and all(one in _STUDY_KEYS for one in starts)


def _is_as_solved(path: Path) -> bool:
    """Return whether a case file is unedited: laid out by `tomli_w`, and equal to the report's copy."""
    import tomli_w

    with suppress(OSError, ValueError):
        text = path.read_text(encoding="utf-8")
        report = html.unescape((_start(path.with_name(REPORT_FILE), -1) or b"").decode(errors="replace"))
        shown = re.search(r"<pre>(.*)</pre>", report, re.DOTALL)
        added = set(text.splitlines()) - set((shown[1] if shown else text).splitlines())
        is_plain = "kind" in (document := tomllib.loads(text)) and tomli_w.dumps(document) == text
        return is_plain and all("file = " in line for line in added)  # those were named from another folder
    return False
