"""A study's finished scenarios, one JSON line each, in the order in which they finished.

Lines are only ever added. A kill or a full disk can cut the last one short, and then it does not count.
"""

import errno
import json
import os
import sys
import time
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from linepack.data.errors import InputError

Entry = dict[str, Any]

_SYNC_EVERY = 2.0  # s; all that a power cut can cost


class Journal:
    """Holds only each line's place in memory, so a study's size does not matter."""

    def __init__(self, path: Path, count: int, *, writing: bool = False) -> None:
        self.path = path
        self._places = array("q", [-1]) * count
        self._settled = bytearray(count)
        self._end, self._synced = 0, time.monotonic()
        try:
            self._file = path.open("a+b" if writing else "rb")
        except OSError as error:
            raise InputError(f"{path}: cannot be opened: {error.strerror}") from error
        if writing:
            self._lock()
        self._scan()
        if writing:
            self._file.truncate(self._end)

    def __enter__(self) -> "Journal":
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    def __contains__(self, number: int) -> bool:
        return number < len(self._places) and self._places[number] >= 0

    def __getitem__(self, number: int) -> Entry:
        self._file.seek(self._places[number])
        return json.loads(self._file.readline())

    def __iter__(self) -> Iterator[Entry]:
        """The entries in the order of the scenarios."""
        return (self[number] for number in range(len(self._places)) if number in self)

    def is_settled(self, number: int) -> bool:
        """False too for a scenario whose process was lost: a resumed study tries it again."""
        return bool(self._settled[number])

    def add(self, entry: Entry) -> None:
        line = unwritten = json.dumps(entry, separators=(",", ":"), allow_nan=False).encode() + b"\n"
        try:
            while unwritten:
                unwritten = unwritten[os.write(self._file.fileno(), unwritten) :]
            if time.monotonic() > self._synced + _SYNC_EVERY:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from error
        self._note(entry)
        self._end += len(line)

    def _note(self, entry: Entry) -> None:
        number = range(len(self._places)).index(entry["scenario"] - 1)
        self._places[number], self._settled[number] = self._end, not entry.get("lost")

    def _scan(self) -> None:
        self._file.seek(0)
        for line in self._file:
            if not line.endswith(b"\n"):
                return
            try:  # noqa: SIM105
                self._note(json.loads(line))
            except (ValueError, KeyError, TypeError):
                pass  # damaged, so that scenario is solved again
            self._end += len(line)

    def _lock(self) -> None:
        """The lock ends with this process, however that ends."""
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):  # others mean a file system without locks
                    self._file.close()
                    raise InputError(f"{self.path.parent}: another sweep is writing to this folder") from None
