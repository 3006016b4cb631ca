"""The limits and equations of an edited model, as a builder sees them while it derives the bounds anew.

In a first build nothing stands but the case, and each function here returns what it is given.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

Limits = tuple[float, float]
Path = tuple[Hashable, ...]  # the name and the index of each block from the model down, and of the part
Key = tuple[Hashable, ...]  # such as ("node", "town", "demand"), at whatever time and in whatever scenario

UNLIMITED: Limits = (-math.inf, math.inf)


class Edit(NamedTuple):
    """What a user has done to a variable."""

    low: float | None  # None: the bound is still the builder's
    high: float | None
    value: float | None  # if it is fixed now
    was_fixed: bool
    implied: Limits = UNLIMITED  # by the user's own bounds and rows

    @property
    def freed(self) -> bool:
        return self.was_fixed and self.value is None

    def loosened(self, limits: Limits, freed: Limits | None = None) -> Limits:
        """Return these limits with room for the edit. `freed` are those that it has once unfixed."""
        if self.was_fixed and self.value is not None:
            return hull(limits, (self.value, self.value))
        low, high = clipped(freed, self.implied) if freed and self.freed else limits
        return hull(limits, (low if self.low is None else self.low, high if self.high is None else self.high))


class Standing:
    """This one is of a model as it was built. The solvers fill one for an edited model."""

    def __init__(self, edits: Mapping[Path, Edit], lost: Mapping[Path, Limits]) -> None:
        self.edits = edits
        self.lost = lost  # the rows that need no longer hold, and the range of left less right side
        self.pressures: Limits | None = None  # Pa, that a network is to have room for in any case
        self.flow_growth = 1.0  # of the greatest flow through a compressor
        self.assumed: set[tuple[Key, int]] = set()  # the sides whose range stands in for an endless one
        self._paths: defaultdict[Key, list[Path]] = defaultdict(list)
        for path in (*edits, *lost):
            self._paths[key_of(path)].append(path)

    @property
    def gives_way(self) -> bool:
        """Whether the model is built to explain why it is infeasible, so that its limits may give way."""
        return self.pressures is not None

    def limits(self, key: Key, written: Limits, freed: Limits | None = None) -> Limits:
        """Return the widest that a variable's limits are anywhere. The case gave it those `written`."""
        edits = (self.edits[path] for path in self._paths.get(key, ()))
        return hull(written, *(edit.loosened(written, freed) for edit in edits))

    def reach(self, key: Key, written: Limits, far: float = 1.0) -> Limits:
        """Return `limits` for a positive value. An open end is taken `far` times beyond the case's."""
        low, high = self.limits(key, written, (0.0, math.inf))
        return low if low > 0 else written[0] / far**2, high if high < math.inf else written[1] * far

    def values(self, key: Key) -> list[float]:
        """Return the values at which a variable is fixed anew."""
        return [value for path in self._paths.get(key, ()) if (value := self.edits[path].value) is not None]

    def imbalance(self, key: Key) -> Limits:
        """Return how far an equation's left side may now lie from its right."""
        return hull((0.0, 0.0), *(self.lost[path] for path in self._paths.get(key, ())))

    def is_freed(self, block: Any, name: str) -> bool:
        edit = self.edits.get((*path_of(block), name, None)) if self.edits else None
        return edit is not None and edit.freed

    def range_by(self, key: Key, row: str) -> Limits:
        """Return what the rows that took the place of this one, in the variable's block, allow it."""
        return UNLIMITED

    def declare(self, variable: Any) -> None:
        """Widen a variable's bounds as it joins its block, before anything is derived from them."""

    @contextmanager
    def in_force(self) -> Iterator[None]:
        token = _STANDING.set(self)
        try:
            yield
        finally:
            _STANDING.reset(token)


AS_BUILT = Standing({}, {})
_STANDING = ContextVar("standing", default=AS_BUILT)


def standing() -> Standing:
    """Return the user's edits under which the model is now being built."""
    return _STANDING.get()


def hull(*ranges: Limits) -> Limits:
    """Return the least range that holds all of these."""
    lows, highs = zip(*ranges, strict=True)
    return min(lows), max(highs)


def clipped(derived: Limits, within: Limits) -> Limits:
    """Return the derived range within the limits. Limits beyond its reach are kept, for the solver."""
    low, high = (min(max(end, within[0]), within[1]) for end in derived)
    return low, high


def key_of(path: Path) -> Key:
    """Return a component's block, that block's index and its own name, which scenarios and times share."""
    return path[-4:-1]


def path_of(part: Any) -> Path:
    """Return the names and indices that lead from the model to this component."""
    block = part.parent_block()
    return () if block is None else (*path_of(block), part.parent_component().local_name, part.index())
