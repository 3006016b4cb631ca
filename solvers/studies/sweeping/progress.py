"""Reporting the progress of a study."""

import sys
import time
from collections import Counter
from typing import Literal

from linepack.solvers.studies.solving import Progress
from linepack.solvers.studies.sweeping.scenario import Saved

_BAR_WIDTH = 24
_REDRAW = 0.2  # s


class ProgressCounter:
    """A count of finished tasks, reported to `progress` or else as a bar in a terminal or notebook."""

    def __init__(self, total: int, resumed: int, progress: Progress | Literal[False] | None) -> None:
        self._total, self._resumed, self._done = total, resumed, 0
        self._began = self._drawn = time.monotonic()
        self._statuses: Counter[str] = Counter()
        self._width = 0  # of the line that is on the screen
        is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._progress = self._draw if progress is None and is_watched else progress

    def count(self, results: list[Saved], *, resumed: bool) -> None:
        self._resumed, self._done = self._resumed + resumed, self._done + (not resumed)
        self._statuses.update(result["status"] for result in results)

    def report(self, workers: int) -> None:
        if not self._progress:
            return
        finished = self._resumed + self._done
        parts = [f"{finished} of {self._total}", *(f"{n} {status}" for status, n in self._statuses.items())]
        if not workers:
            parts.append("waiting for a worker")
        elif self._done and finished < self._total:
            left = (time.monotonic() - self._began) / self._done * (self._total - finished)
            parts.append(f"about {left:.0f} s left" if left < 120 else f"about {left / 60:.0f} min left")
        self._progress(", ".join(parts))

    def close(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)

    def _draw(self, text: str) -> None:
        if time.monotonic() > self._drawn + _REDRAW:
            filled = _BAR_WIDTH * (self._resumed + self._done) // self._total
            line = f"[{'#' * filled:{_BAR_WIDTH}}] {text}".ljust(self._width)
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            self._drawn, self._width = time.monotonic(), len(line)
