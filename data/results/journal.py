"""A study's finished scenarios, one JSON line each, in the order in which they finished.

Lines are only ever added. A kill or a full disk can cut the last one short, and then it does not count.
"""

import contextlib
import json
import os
import time
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from linepack.data.errors import InputError
from linepack.data.writers.files import writing

Entry = dict[str, Any]

_SYNC_EVERY = 2.0  # s; all that a power cut can cost


class Journal:
    """A reader of a journal, with scenarios counted from 1. Only each line's offset is kept in memory."""

    def __init__(self, path: Path, count: int) -> None:
        self.path = path.resolve()
        self._places = array("q", [-1]) * (count + 1)
        self._settled = bytearray(count + 1)
        self._end = 0
        with self._reading() as file:
            for line in file:
                if line.endswith(b"\n"):
                    with contextlib.suppress(ValueError, KeyError, TypeError):  # damaged: solve it again
                        self._note(json.loads(line))
                    self._end += len(line)

    def __contains__(self, scenario: int) -> bool:
        return 0 < scenario < len(self._places) and self._places[scenario] >= 0

    def is_settled(self, scenario: int) -> bool:
        """Return whether a scenario is done. One whose process was lost is not, and is tried again."""
        return bool(self._settled[scenario])

    def entries(self, scenarios: Iterable[int] | None = None) -> Iterator[Entry]:
        """Yield the entries of the finished scenarios, in the order of their numbers."""
        with self._reading() as file:
            for scenario in range(len(self._places)) if scenarios is None else sorted(scenarios):
                if scenario in self:
                    file.seek(self._places[scenario])
                    yield json.loads(file.readline())

    def _reading(self) -> IO[bytes]:
        try:
            return self.path.open("rb")
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}") from error

    def _note(self, entry: Entry) -> None:
        scenario = range(1, len(self._places)).index(entry["scenario"]) + 1
        self._places[scenario], self._settled[scenario] = self._end, not entry.get("lost")


class JournalWriter(Journal):
    """A journal that the holder of its folder appends to. It can still be read after `close`."""

    def __init__(self, path: Path, count: int) -> None:
        with writing(path):
            self._file = path.open("ab", buffering=0)
        super().__init__(path, count)
        self._file.truncate(self._end)
        self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()

    def add(self, entry: Entry) -> None:
        line = unwritten = json.dumps(entry, separators=(",", ":"), allow_nan=False).encode() + b"\n"
        with writing(self.path):
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
            if time.monotonic() > self._synced + _SYNC_EVERY:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        self._note(entry)
        self._end += len(line)
