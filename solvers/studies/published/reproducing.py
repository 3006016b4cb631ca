"""Published figures, recomputed."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from linepack.data.errors import InputError, suggest
from linepack.data.kinds import kind_names, kind_part


class Figure(NamedTuple):
    source: str  # heads the table that the figure stands in
    case: str
    quantity: str
    unit: str
    published: float
    ours: float | None
    tolerance: float | None  # relative; None where agreement is not expected
    role: str  # "validation"; "calibration" if the case was fitted to it; "erratum" if the source is wrong
    status: str = ""
    note: str = ""

    @property
    def difference(self) -> float | None:
        return None if self.ours is None else (self.ours - self.published) / (abs(self.published) or 1.0)

    @property
    def met(self) -> bool | None:
        if self.tolerance is None:
            return None
        return self.difference is not None and bool(abs(self.difference) <= self.tolerance)

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"difference": self.difference, "met": self.met}


def published_figures(kinds: Iterable[str] = ()) -> Iterator[Figure]:
    """Solve again what the papers solved, for these kinds of case or for all."""
    chosen = list(kinds) or sorted(kind_names(), key=lambda kind: kind != "station")
    for kind in chosen:
        if kind not in kind_names():
            raise InputError(f"there is no kind '{kind}'; {suggest(kind, kind_names())}")
    for kind in chosen:
        figures = kind_part("solvers", kind, "published")
        yield from figures() if figures else ()
