"""Keeping a study's results as they finish: in its folder, or in memory."""

import contextlib
import os
from pathlib import Path
from typing import Any

from linepack.data import InputError
from linepack.data.readers.scenarios.plan import StudyPlan
from linepack.data.results.journal import Entry, JournalWriter
from linepack.data.results.result import to_json
from linepack.data.results.study import (
    RESULTS_FILE,
    Study,
    compares,
    read_record,
    result_columns,
    result_rows,
)
from linepack.data.writers.files import write_text, writing
from linepack.data.writers.folders import OutFolder
from linepack.data.writers.folders.recognising import JOURNAL_FILE, RECORDS, RUNS_FILE, STUDY_FILE
from linepack.data.writers.tables import csv_line, mark_as_utf8, write_csv
from linepack.solvers.studies.saved_names import PERFORMANCE_FILES, table_files
from linepack.solvers.studies.sweeping.record import differences
from linepack.solvers.studies.sweeping.scenario import Saved

_LASTING = (STUDY_FILE, JOURNAL_FILE, RUNS_FILE)


class MemoryStore(contextlib.ExitStack):
    """The results of a study that has no folder."""

    def __init__(self, record: dict[str, Any]) -> None:
        super().__init__()
        self.record = record
        self.warnings: list[str] = []
        self._entries: list[Entry] = []

    def is_settled(self, number: int) -> bool:
        return False

    def add(self, entry: Entry) -> None:
        self._entries.append(entry)

    def saved_run(self, number: int) -> list[Saved]:
        """Return the result of a run that an earlier command finished, if there is one."""
        return []

    def add_run(self, number: int, results: list[Saved]) -> None:
        """Keep a run of a sweep over seeds, which a kill must not cost while its scenario goes on."""

    def finish(self) -> Study:
        return Study(self.record, sorted(self._entries, key=lambda entry: entry["scenario"]))


class FolderStore(MemoryStore):
    """A study's folder. The journal holds the results, and `results.csv` lists them in scenario order."""

    def __init__(
        self, record: dict[str, Any], path: str | os.PathLike[str], plan: StudyPlan, runs: int
    ) -> None:
        super().__init__(record)
        self._columns, self._listed, self._marked = result_columns(record), 0, False
        self._runs: JournalWriter | None = None
        with contextlib.ExitStack() as opening:
            self._folder = folder = opening.enter_context(OutFolder(path))
            tables = [name for case in plan.cases.values() for name in table_files(case)]
            tables += PERFORMANCE_FILES * compares(record)
            folder.check(
                [*_LASTING, *RECORDS, RESULTS_FILE, *tables], [*plan.files, *map(Path, plan.nominations)]
            )
            if STUDY_FILE in (own := folder.own_files()):
                self._check_same_study(read_record(folder.path))
            elif own:
                raise InputError(f"{folder.path}: holds {min(own)}, of another run; choose another folder")
            if JOURNAL_FILE not in own:
                with folder.saving(growing=[JOURNAL_FILE]) as draft:
                    write_text(draft / STUDY_FILE, to_json(record))
                    write_text(draft / JOURNAL_FILE, "")
            self._journal = JournalWriter(folder.path / JOURNAL_FILE, record["scenarios"])
            opening.callback(self._journal.close)
            if not all(map(self.is_settled, range(len(plan)))):
                with folder.saving(_LASTING.__contains__, growing=[RESULTS_FILE]) as draft:
                    write_csv(draft / RESULTS_FILE, self._columns, [])
                self._list_finished()
                if runs > len(plan):
                    if RUNS_FILE not in own:
                        with folder.saving(lambda name: True, growing=[RUNS_FILE]) as draft:
                            write_text(draft / RUNS_FILE, "")
                    self._runs = JournalWriter(folder.path / RUNS_FILE, runs)
                    opening.callback(self._runs.close)
            self.push(opening.pop_all())

    def is_settled(self, number: int) -> bool:
        return self._journal.is_settled(number + 1)

    def add(self, entry: Entry) -> None:
        self._journal.add(entry)
        self._list_finished()

    def saved_run(self, number: int) -> list[Saved]:
        if self._runs is None or number + 1 not in self._runs:
            return []
        return next(self._runs.entries([number + 1]))["results"]

    def add_run(self, number: int, results: list[Saved]) -> None:
        if self._runs is not None:
            self._runs.add({"scenario": number + 1, "results": results})

    def finish(self) -> Study:
        study, is_whole = (
            Study(self.record, self._journal),
            all(map(self.is_settled, range(self.record["scenarios"]))),
        )
        if self._runs is not None:
            self._runs.close()
        with self._folder.saving(keep=lambda name: name != RUNS_FILE or not is_whole) as draft:
            study._write_tables(draft)
        return study

    def _list_finished(self) -> None:
        path = self._folder.path / RESULTS_FILE
        while self._listed + 1 in self._journal:
            self._listed += 1
            (entry,) = self._journal.entries([self._listed])
            lines = "".join(csv_line(map(row.get, self._columns)) for row in result_rows(entry))
            if not (self._marked or lines.isascii()):
                mark_as_utf8(path)
                self._marked = True
            with writing(path), path.open("a", encoding="utf-8", newline="") as file:
                file.write(lines)

    def _check_same_study(self, saved: dict[str, Any]) -> None:
        if different := differences(saved, self.record):
            raise InputError(
                f"{self._folder.path}: holds a different study, which differs in {', '.join(different)}; "
                "choose another folder, or delete this one"
            )
        for name, now in self.record["versions"].items():
            if (then := saved["versions"].get(name)) != now:
                self.warnings.append(f"this study began with {name} {then} and goes on with {now}")
