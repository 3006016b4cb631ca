"""Values that change with time, from a table in the case or in a file."""

from __future__ import annotations

import dataclasses
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from pydantic import Field, PrivateAttr, ValidationError, ValidationInfo, model_validator

from linepack.data.errors import FieldError, InputError, suggest
from linepack.data.kinds.network.gauges import at_target
from linepack.data.kinds.network.transient.schedule import currency_fault
from linepack.data.kinds.network.transient.targets import Target, targets_of
from linepack.data.kinds.network.transient.timing import TimeOfDay, Timing
from linepack.data.quantities import Flow, Quantity, as_absolute
from linepack.data.schema.case import Name, Section
from linepack.data.schema.prices import FuelPrice
from linepack.data.tables import Heading, Row, Table, name_key, read_table
from linepack.data.tables.clock import is_time_name
from linepack.data.tables.reading import Wanted
from linepack.data.tables.table import REMARKS

if TYPE_CHECKING:
    from linepack.data.kinds.network.case import NetworkCase

_INSTANT = 1e-6  # of a step; a time stamp this near a step's end is at it


class SeriesTable(Section):
    """A column of times, and a column for each value, headed by its path in the case."""

    id: Name | None = None
    file: str | None = None
    columns: tuple[str, ...] = ()
    rows: tuple[tuple[Any, ...], ...] = ()
    use: dict[str, str] = Field(default_factory=dict)  # from the table's own headings to paths
    interpolation: Literal["step", "linear"] = "step"
    allow_gaps: bool = False
    absolute_pressures: bool = False  # what a table means by psi or kg/cm2
    gas_day_start: TimeOfDay | None = None  # for hours that are numbered within a gas day

    _has_bare_pressures: bool = PrivateAttr(default=False)
    _folder: Path = PrivateAttr(default_factory=Path)

    @model_validator(mode="after")
    def _check_source(self, info: ValidationInfo) -> Self:
        if self.file is not None and (self.columns or self.rows):
            raise FieldError("file", "give either it, or columns and rows")
        for name in ("columns", "rows") if self.file is None else ():
            if not getattr(self, name):
                raise FieldError(name, "missing; give columns and rows, or a file")
        self._folder = (info.context or {}).get("folder", self._folder)
        return self

    def table(self, paths: Sequence[str]) -> Table:
        if self.file is not None:
            names = {name_key(name) for name in (*paths, *(Heading.parse(0, own).name for own in self.use))}
            file = self._folder / Path(self.file).expanduser()
            return read_table(file, Wanted(lambda name: name_key(name) in names or is_time_name(name)))
        width = len(self.columns)
        rows = [
            Row(
                number,
                tuple(None if cell == "" else cell for cell in (*cells, *[None] * width)[:width]),
                "" if len(cells) == width else f"it has {len(cells)} entries for {width} columns",
            )
            for number, cells in enumerate(self.rows, start=1)
        ]
        return Table("rows", [Heading.parse(*column) for column in enumerate(self.columns)], rows)


class Series(NamedTuple):
    target: Target
    times: list[float]
    values: list[Any]
    linear: bool
    warnings: tuple[str, ...] = ()  # from reading its table

    def over(self, begin: float, end: float) -> Any:
        """Return the value for a step. One that changes in steps holds from its own time stamp on."""
        nudge = _INSTANT * (end - begin)
        first, last = (bisect_right(self.times, t) - 1 for t in (begin + nudge, end - nudge))
        if self.linear and last + 1 < len(self.times):
            share = (end - self.times[last]) / (self.times[last + 1] - self.times[last])
            pair = self.values[last : last + 2]
            if share > 0 and all(map(_is_number, pair)):
                return _mean(pair, [1 - share, share])
        held = self.values[first : last + 1]
        if self.linear or len(held) == 1 or not all(map(_is_number, held)):
            return self.values[last]
        # So that a step which is too long for the series still moves all of its gas.
        edges = [begin, *self.times[first + 1 : last + 1], end]
        return _mean(held, [(later - earlier) / (end - begin) for earlier, later in pairwise(edges)])

    def typical(self, values: Sequence[Any]) -> Any:
        """Return the mean of some of its values, or the commonest if they are words or flags."""
        if self.target.kind == "flag" or not all(map(_is_number, values)):
            return max(values, key=values.count)
        return _mean(values, [1 / len(values)] * len(values))


def _is_number(value: Any) -> bool:
    return value is not None and not isinstance(value, str)


def _mean(values: Sequence[Any], weights: Sequence[float]) -> Any:
    like = values[0]
    part = {Flow: "rate", FuelPrice: "money"}.get(type(like))
    mean = sum(
        weight * (getattr(value, part) if part else value)
        for value, weight in zip(values, weights, strict=True)
    )
    if part:
        return dataclasses.replace(like, **{part: mean})
    return Quantity(mean, like.unit, like.dimension) if isinstance(like, Quantity) else mean


def read_series(case: NetworkCase, tables: Sequence[SeriesTable], timing: Timing) -> list[Series]:
    targets, found = targets_of(case), dict[str, Series]()
    for position, spec in enumerate(tables):
        field = f"time.series.{spec.id or position}"
        try:
            for series in _read(case, spec, spec.table(list(targets)), targets, timing):
                if found.setdefault(series.target.path, series) is not series:
                    raise InputError(f"{series.target.path} has two series")
        except InputError as error:
            raise FieldError(field, str(error).removeprefix("rows: ")) from None
    # A whole supply or demand goes before its min or max, and a group's outage before a member's. Both
    # overrule the controls.
    return sorted(
        found.values(),
        key=lambda one: (
            one.target.kind == "flag",
            len(one.target.keys),
            len(one.target.path) * (one.target.kind == "flag"),
        ),
    )


def _read(
    case: NetworkCase, spec: SeriesTable, table: Table, targets: dict[str, Target], timing: Timing
) -> Iterator[Series]:
    used = [(table.require(name, Heading.parse(0, name).name), path) for name, path in spec.use.items()]
    times = [heading for heading, path in used if is_time_name(path)]
    times = times or [one for one in table.headings if is_time_name(one.name)] or [table.require("time")]
    clock = timing.place(table, times, spec.allow_gaps, spec.gas_day_start)
    columns = [(heading, path) for heading, path in used if heading not in times]
    columns = columns or [
        (one, one.name) for one in table.headings if one not in times and name_key(one.name) not in REMARKS
    ]
    if not columns:
        raise InputError(f"{table.source}: there is no column beside the time")
    for heading, path in columns:
        target = targets.get(path) or _in_other_spelling(path, targets)
        if target is None:
            cause = f"no series can set '{path}' (`use` picks and renames columns); {suggest(path, targets)}"
            raise InputError(f"{table.source}: column '{heading}': {cause}")
        values = [_value(case, spec, table, row, heading, target) for row in table.rows]
        for row, value in zip(table.rows, values, strict=True):
            if any(getattr(value, name, None) != getattr(values[0], name, None) for name in ("basis", "per")):
                raise table.error(
                    row, heading, f"'{value.unit}' measures gas otherwise than '{values[0].unit}' above"
                )
        linear, warnings = spec.interpolation == "linear" and target.kind != "flag", tuple(table.warnings)
        if linear and clock.stamps != clock.begins:  # each value is reached at the end of its row's interval
            yield Series(target, [clock.begins[0], *clock.stamps], [values[0], *values], linear, warnings)
        else:
            yield Series(target, clock.begins, values, linear, warnings)


def _in_other_spelling(path: str, targets: dict[str, Target]) -> Target | None:
    alike = [target for name, target in targets.items() if name_key(name) == name_key(path)]
    return alike[0] if len(alike) == 1 else None


def _value(
    case: NetworkCase, spec: SeriesTable, table: Table, row: Row, heading: Heading, target: Target
) -> Any:
    written: Any = table.text(row, heading)
    is_word = target.kind in ("name", "flag") or (target.kind == "speed" and written.lower() == "off")
    if not (is_word and written):
        written = table.quantity(row, heading)
    if target.kind == "pressure" and spec.absolute_pressures and as_absolute(written) != written:
        written, spec._has_bare_pressures = as_absolute(written), True
    try:
        value = target.parse(written)
        if target.kind == "pressure":
            value = at_target(case, target.keys, value)
        if fault := target.fault(case, value) or (
            target.kind in ("fuel", "electricity") and currency_fault(value.unit, case)
        ):
            raise table.error(row, heading, fault)
    except ValidationError as error:
        raise table.error(row, heading, error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    return value
