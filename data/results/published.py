"""A published figure beside ours."""

from typing import Any, NamedTuple


class Figure(NamedTuple):
    """A figure from a paper, with our value for it and the tolerance within which they should agree."""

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
