"""The bounds that each variable gets while the builder runs again for an edited model."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from pyomo.core.expr import identify_variables

from linepack.models.as_built import Assumption
from linepack.models.standing import (
    UNLIMITED,
    Edit,
    Key,
    Limits,
    Path,
    Standing,
    clipped,
    hull,
    key_of,
    path_of,
)
from linepack.solvers.algebra.rederiving.differences import ROUNDING, Differences, Reading, relation_of
from linepack.solvers.algebra.rederiving.enclosing import enclosure
from linepack.solvers.algebra.statements import Relation

_FAR = 10.0  # times a variable's size, for a limit that stands in for none
_MOST_ROWS = 60
_ABSOLUTE = "pressure", "temperature"  # formulas divide by their lower bounds
_UNTOUCHED = Edit(None, None, None, False)


class Widening(Standing):
    """The derived bounds of an edited model.

    Bounds only ever widen here, so an edit that tightens costs nothing and is undone by undoing it.
    """

    def __init__(self, differences: Differences) -> None:
        super().__init__(differences.edits, differences.lost)
        self._differences, self._built = differences, differences.built
        self.pressures = self._built.pressures
        self.assumptions: list[Assumption] = []
        self.grown = 1.0  # the `flow_growth` that this build has come upon
        self._declared: dict[Path, Any] = {}
        self._widened: defaultdict[Path, set[int]] = defaultdict(set)  # by block, the variables' `id`s
        self._rows: defaultdict[Path, list[Path]] = defaultdict(list)  # by name, with all their indices
        for path in self._built.expressions:
            self._rows[path[:-1]].append(path)

    def declare(self, variable: Any) -> None:
        path = path_of(variable)
        if path in self._declared or path not in self._built.variables or None in variable.bounds:
            return
        edit, proposed = self.edits.get(path, _UNTOUCHED), variable.bounds
        if getattr(variable, "within", None) is None:
            limits, unset = self._loosened(path, edit, proposed)
        else:
            within = edit.loosened(variable.within)
            limits = clipped(self._derived(path, edit, variable, within), within)
            unset = [s for s in (0, 1) if (key_of(path), s) in self.assumed and limits[s] != within[s]]
        size = max(map(abs, proposed)) or 1.0
        finite = [end if math.isfinite(end) else math.copysign(_FAR * size, end) for end in limits]
        own = self._built.variables[path].variable
        for side, end in enumerate(limits):
            if math.isinf(end) or (side in unset and end and not own.fixed):
                self.assumptions.append(Assumption(own, side, finite[side]))
        variable.bounds = hull(proposed, (finite[0], finite[1]))
        self._declared[path] = variable
        if variable.bounds != proposed:
            self._widened[path[:-2]].add(id(own))
            if key_of(path) == ("compressor", None, "mass_flow"):
                self.grown = max(self.grown, variable.ub / size)

    def range_by(self, key: Key, row: str) -> Limits:
        paths = [path for path in self._built.variables if key_of(path) == key]
        return hull(*(self._enclosed(path, [row], UNLIMITED, (0.0, 0.0)) for path in paths))

    def _loosened(self, path: Path, edit: Edit, proposed: Limits) -> tuple[Limits, list[int]]:
        """Loosen bounds that are limits, or the room around a fixed value.

        Also return the sides that only stand in.
        """
        (low, high), unset = edit.loosened(proposed), []
        if edit.freed:
            ends = self._enclosed(path, (), (0.0, math.inf), proposed)
            unset = [side for side in (0, 1) if not 0 < ends[side] < math.inf]
            room = proposed if proposed[0] < proposed[1] else (proposed[0] / _FAR, math.inf)
            least, greatest = ((room if side in unset else ends)[side] for side in (0, 1))
            low, high = hull(proposed, (least, greatest))
        if low <= 0 < proposed[0] and str(path[-2]).endswith(_ABSOLUTE):
            low, unset = proposed[0] / _FAR**2, [0, *unset]
        return (low, high), unset

    def _derived(self, path: Path, edit: Edit, variable: Any, within: Limits) -> Limits:
        """Derive a variable's bounds.

        They also hold what the user asks for, so that an equation takes the blame if that cannot be.
        """
        low, high = derived = variable.derived
        rows = self._own_rows(path, variable.by)
        if variable.by and (within != variable.within or any(map(self._has_changed, rows))):
            least, greatest = self._enclosed(path, variable.by, within, derived)
            margin = ROUNDING * max(map(abs, derived))
            low = low if least >= low - margin else least - margin
            high = high if greatest <= high + margin else greatest + margin
        return (
            min(end for end in (low, edit.high, edit.value) if end is not None),
            max(end for end in (high, edit.low, edit.value) if end is not None),
        )

    def _enclosed(self, path: Path, names: Iterable[str], within: Limits, enough: Limits) -> Limits:
        target = self._built.variables[path].variable
        reading = Reading(self._differences.is_constant)
        reading.place(target)
        relations = {id(one): one for one in self._relations(path, names)}
        rows = [reading.row(one) for one in relations.values()]
        # A variable that is declared later, or is the user's, is known only through its own rows.
        for variable in reading.variables:
            own = self._differences.paths.get(id(variable))
            if variable is None or variable is target or own in self._declared or len(rows) > _MOST_ROWS:
                continue
            more = self._differences.own_rows_with.get(id(variable), [])
            for one in more if own is None else self._relations(own, getattr(variable, "by", ())):
                if id(one) not in relations:
                    relations[id(one)] = one
                    rows.append(reading.row(one))
        box = reading.box(self._limits)
        box.lower[0], box.upper[0] = clipped(self._differences.own_limits(target), within)
        size = max(abs(end or 0) for end in self._built.variables[path].bounds) or 1.0
        return enclosure(
            tuple(dict.fromkeys(rows)), tuple(zip(box.lower, box.upper, strict=True)), enough, _FAR * size
        )

    def _relations(self, path: Path, names: Iterable[str]) -> list[Relation]:
        """List the rows that a variable's bounds follow from; in place of one that is lost, the user's."""
        rows, expressions = self._own_rows(path, names), self._built.expressions
        kept = [relation_of(expressions[row].expression) for row in rows if row not in self.lost]
        own = self._differences.own_rows_with.get(id(self._built.variables[path].variable), [])
        return kept + own * (len(kept) < len(rows) or self.edits.get(path, _UNTOUCHED).freed)

    def _limits(self, variable: Any) -> Limits:
        own, path = self._differences.own_limits(variable), self._differences.paths.get(id(variable))
        if path is None:
            return own
        if getattr(variable, "by", ()) and path not in self._declared:
            return clipped(own, self.edits.get(path, _UNTOUCHED).loosened(variable.within))
        low, high = self._declared.get(path, variable).bounds
        return -math.inf if low is None else low, math.inf if high is None else high

    def _own_rows(self, path: Path, names: Iterable[str]) -> list[Path]:
        return [row for name in names for row in self._rows.get((*path[:-2], name), ())]

    def _has_changed(self, row: Path) -> bool:
        """Tell whether a row is lost, or a variable of its block is wider than the builder knew."""
        if row in self.lost or not (widened := self._widened.get(row[:-2])):
            return row in self.lost
        return any(id(one) in widened for one in identify_variables(self._built.expressions[row].expression))
