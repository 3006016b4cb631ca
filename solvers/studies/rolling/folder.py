"""The folder in which a roll keeps each finished day, and from which it resumes."""

import hashlib
import json
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from linepack.data import InputError, Result, load_result
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import time_of
from linepack.data.results.journal import JournalWriter
from linepack.solvers.studies.rolling.days import MOST_DAYS, Day

_JOURNAL = "days.jsonl"


class DayFolder:
    """Holds the folder's lock until `close`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path}: cannot be written as a folder: {error.strerror}") from error
        if not (path / _JOURNAL).exists() and (other := next(path.glob("day-[0-9][0-9]*"), None)):
            raise InputError(f"{path}: holds {other.name}, which is not from a roll; choose another folder")
        self._journal = JournalWriter(path / _JOURNAL, MOST_DAYS)

    def close(self) -> None:
        self._journal.close()

    def of(self, day: Day) -> Path:
        return self._path / f"day-{day.number:02}"

    def finished(self, day: Day, case: NetworkCase) -> Result | None:
        """None too if the day before has since been planned anew. Other inputs are refused."""
        entry = next(self._journal.entries([day.number]), None)
        if entry is None or not (self.of(day) / "result.json").exists():
            return None
        marks = _marks(day, case)
        if entry.get("start") != marks["start"]:
            return None
        if entry.get("inputs") != marks["inputs"]:
            raise InputError(
                f"{self.of(day)}: was planned for another case or forecast; "
                "remove it to plan again from that day on, or choose another folder"
            )
        with suppress(InputError):  # damaged, so it is planned again
            return load_result(self.of(day))
        return None

    def add(self, day: Day, case: NetworkCase, result: Result) -> None:
        result.save(self.of(day) / "result.json")
        self._journal.add({"scenario": day.number, **_marks(day, case)})


def _marks(day: Day, case: NetworkCase) -> dict[str, str]:
    """Of the series only the day's own values count, so later days may be added or revised."""
    section, time = time_of(case), dict(case._document["time"])
    time.pop("series", None)
    time.pop("start", None)
    steps = [(0.0, 0.0), *pairwise(section.times)]
    values = {one.target.path: [repr(one.over(*step)) for step in steps] for one in section._series}
    starts = (
        [
            [section.start.profile(case, pipe) for pipe in case.pipes],
            [section.start.states(station) for station in case.stations],
        ]
        if section.start
        else []
    )
    first = day.number == 1  # its start is the user's, and so an input
    inputs = [{**case._document, "time": time}, values, starts * first]
    return {"inputs": _digest(inputs), "start": _digest(starts * (not first))}


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()
