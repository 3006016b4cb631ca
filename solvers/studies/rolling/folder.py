"""The folder in which a roll keeps each finished day, and from which it resumes."""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import fields
from pathlib import Path
from typing import Any

from linepack.data import InputError, Result, load_case, load_result
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import time_of, values_at
from linepack.data.readers.loading import case_to_toml
from linepack.data.results.journal import Journal, JournalWriter
from linepack.data.results.result import to_json
from linepack.data.writers.files import write_text
from linepack.data.writers.folders import OutFolder
from linepack.data.writers.folders.locking import remove_if_empty
from linepack.data.writers.folders.recognising import CASE_FILE, DAYS_FILE
from linepack.solvers.runtime.options import Options
from linepack.solvers.studies.rolling.days import MOST_DAYS, with_end_rules
from linepack.solvers.studies.saved_names import result_files

_RESULT = "result.json"


class DayFolder(ExitStack):
    """A roll's folder, with a subfolder for each day and a journal of what each was planned for."""

    def __init__(
        self, path: str | os.PathLike[str], whole: NetworkCase, days: int, options: Mapping[str, Any]
    ) -> None:
        super().__init__()
        self._whole, self._days, self._options = whole, days, _settings(options)
        self._entries: dict[int, dict[str, Any]] = {}
        with ExitStack() as opening:
            self._top = top = opening.enter_context(OutFolder(path))
            top.check([DAYS_FILE], whole._files)
            if DAYS_FILE in top.own_files():
                self._entries = {
                    one["scenario"]: one for one in Journal(top.path / DAYS_FILE, MOST_DAYS).entries()
                }
            elif other := next(top.path.glob("day-[0-9][0-9]*"), None):
                raise InputError(
                    f"{top.path}: holds {other.name}, which is not from a roll; choose another folder"
                )
            self.push(opening.pop_all())

    def of(self, number: int) -> Path:
        return self._top.path / f"day-{number:02}"

    def finished(self, number: int, case: NetworkCase) -> Result | None:
        """Return a saved day, or None if it must be planned again. A day of another case is refused."""
        if (entry := self._entries.get(number)) is None:
            return None
        with OutFolder(self.of(number)) as folder:
            if _RESULT not in (own := folder.own_files()):
                return None
            result, fingerprints = load_result(folder.path), self._fingerprints(number, case)
            result.solved_case = (
                load_case(folder.path / CASE_FILE) if "options" in entry and CASE_FILE in own else case
            )
        if "options" in entry:
            other = entry["start"] == fingerprints["start"] and entry["inputs"] != fingerprints["inputs"]
        else:  # an earlier release kept too little to tell more
            other = result.case != case.name
        if other:
            raise InputError(
                f"{self.of(number)}: was planned for another case or forecast; "
                "remove it to plan again from that day on, or choose another folder"
            )
        return result if entry == {"scenario": number, **fingerprints, "seconds": result.seconds} else None

    def check_from(self, first: int) -> None:
        """Check that the folders of these days may be replaced, before any is planned or removed."""
        for number in sorted(
            {*range(first, self._days + 1), *(one for one in self._entries if one >= first)}
        ):
            if os.path.lexists(self.of(number)):
                names = [_RESULT, *result_files(self._whole)] if number <= self._days else []
                with OutFolder(self.of(number)) as folder:
                    folder.check(names, self._whole._files)

    def remove_from(self, first: int) -> None:
        """Remove the joined result, and then the days from this one on, last first."""
        if numbers := [one for one in sorted(self._entries) if one >= first and self.of(one).is_dir()]:
            self._top.clear()
        for number in reversed(numbers):
            with OutFolder(self.of(number)) as folder:
                folder.clear()
            remove_if_empty(self.of(number))
            del self._entries[number]

    def add(self, number: int, case: NetworkCase, result: Result) -> None:
        """Save a day. Its journal line is written first, so that a kill leaves no unrecorded day."""
        self.remove_from(number)
        with self._top.saving(growing=[DAYS_FILE]) as draft:
            if DAYS_FILE not in self._top.own_files():
                write_text(draft / DAYS_FILE, "")
        with closing(JournalWriter(self._top.path / DAYS_FILE, MOST_DAYS)) as journal:
            journal.add({"scenario": number, **self._fingerprints(number, case), "seconds": result.seconds})
        with OutFolder(self.of(number)) as folder, folder.saving() as draft:
            write_text(draft / _RESULT, to_json(result.to_dict()))
            write_text(draft / CASE_FILE, case_to_toml(result.solved_case or case))

    def _fingerprints(self, number: int, case: NetworkCase) -> dict[str, Any]:
        """Return digests of what a day's plan depends on. Later parts of the series do not count."""
        section, written = time_of(case), case._document["time"]
        time = {key: value for key, value in written.items() if key not in ("series", "start")}
        seen = time_of(with_end_rules(case, {}))
        values = [
            {one.target.path: repr(value) for one, value in values_at(seen, at)} for at in seen.planned_times
        ]
        start = section.start and [
            [section.start.profile(case, pipe) for pipe in case.pipes],
            [section.start.states(station) for station in case.stations],
        ]
        first, clock = number == 1, section.clock and section.clock.text(0)  # the first start is an input
        inputs = [{**case._document, "time": time}, values[: section.steps + 1], clock, first and start]
        return {
            "inputs": _digest(inputs),
            "start": _digest(not first and start),
            "ahead": _digest(values),
            "options": self._options,
        }


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that affect a plan and differ from their defaults."""
    defaults = {one.name: one.default for one in fields(Options)} | {"method": "global"}
    given = {name: value for name, value in options.items() if value not in (None, defaults.get(name))}
    return json.loads(
        json.dumps({name: given[name] for name in given.keys() - {"log", "threads"}}, default=str)
    )


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()
