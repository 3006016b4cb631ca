"""Keeping a study's results as they finish: in its folder, or in memory."""

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from linepack.data import Case, InputError
from linepack.data.files import write_text
from linepack.data.results.journal import Entry, JournalWriter
from linepack.data.results.result import to_json
from linepack.data.results.study import (
    JOURNAL_FILE,
    RECORD_FILE,
    RESULTS_FILE,
    Study,
    read_record,
    result_columns,
    result_rows,
)
from linepack.data.writers.tables import csv_line
from linepack.solvers.studies.result_tables import table_names
from linepack.solvers.studies.sweeping.record import differences

_WRITTEN = (JOURNAL_FILE, RESULTS_FILE, "results.xlsx", "report.html", "result.json", "comparison.json")


class Memory(contextlib.ExitStack):
    def __init__(self, record: dict[str, Any]) -> None:
        super().__init__()
        self.record = record
        self.warnings: list[str] = []
        self._entries: list[Entry] = []

    def is_settled(self, number: int) -> bool:
        return False

    def add(self, entry: Entry) -> None:
        self._entries.append(entry)

    def finish(self) -> Study:
        return Study(self.record, sorted(self._entries, key=lambda entry: entry["scenario"]))


class Folder(Memory):
    """The journal is the truth. `results.csv` follows it as far as the scenarios have finished in order."""

    def __init__(self, record: dict[str, Any], path: Path, cases: Iterable[Case]) -> None:
        super().__init__(record)
        self._path, self._columns, self._listed = path, result_columns(record), 0
        try:
            path.mkdir(parents=True, exist_ok=True)
            resuming = (path / RECORD_FILE).exists()
        except OSError as error:
            raise InputError(f"{path}: cannot be written as a folder: {error.strerror}") from error
        if resuming:
            self._check_same_study(read_record(path))
        else:
            self._check_unused(cases)
            write_text(path / RECORD_FILE, to_json(record))
        with contextlib.ExitStack() as opening:
            self._journal = JournalWriter(path / JOURNAL_FILE, record["scenarios"])
            opening.callback(self._journal.close)
            for draft in path.glob(".*.part"):  # left by a kill
                draft.unlink(missing_ok=True)
            write_text(path / RESULTS_FILE, csv_line(self._columns))
            self._list_finished()
            self.push(opening.pop_all())

    def is_settled(self, number: int) -> bool:
        return self._journal.is_settled(number + 1)

    def add(self, entry: Entry) -> None:
        self._journal.add(entry)
        self._list_finished()

    def finish(self) -> Study:
        study = Study(self.record, self._journal)
        study._write_tables(self._path)
        return study

    def _list_finished(self) -> None:
        try:
            with (self._path / RESULTS_FILE).open("a", encoding="utf-8", newline="") as file:
                while self._listed + 1 in self._journal:
                    self._listed += 1
                    (entry,) = self._journal.entries([self._listed])
                    file.writelines(csv_line(map(row.get, self._columns)) for row in result_rows(entry))
        except OSError as error:
            raise InputError(f"{self._path / RESULTS_FILE}: cannot be written: {error.strerror}") from error

    def _check_same_study(self, saved: dict[str, Any]) -> None:
        if different := differences(saved, self.record):
            raise InputError(
                f"{self._path}: holds a different study, which differs in {', '.join(different)}; "
                "choose another folder, or delete this one"
            )
        for name, now in self.record["versions"].items():
            if (then := saved["versions"].get(name)) != now:
                self.warnings.append(f"this study began with {name} {then} and goes on with {now}")

    def _check_unused(self, cases: Iterable[Case]) -> None:
        tables = [name for case in cases for name in table_names(case)]
        for name in (
            *_WRITTEN,
            *(f"{table}.csv" for table in (*tables, "convergence", "local_optima", "gas")),
        ):
            if (self._path / name).exists():
                raise InputError(
                    f"{self._path}: holds {name}, which is not from this study and would be overwritten; "
                    "choose another folder"
                )
