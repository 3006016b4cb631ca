"""A matgas file's values and tables, by the names of their columns."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from linepack.data.errors import InputError
from linepack.data.files import read_text
from linepack.data.readers.matgas.syntax import Assignment, assignments_in
from linepack.data.readers.sizes import check_matgas_size

MOST_BYTES = 50 * 2**20

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|[+-]?inf", re.IGNORECASE | re.ASCII)
_ENDS = "id fr_junction to_junction"
_PIPE = f"{_ENDS} diameter length friction_factor p_min p_max status"
_COMPRESSOR = (
    f"{_ENDS} c_ratio_min c_ratio_max power_max flow_min flow_max "
    "inlet_p_min inlet_p_max outlet_p_min outlet_p_max status"
)
_WITHDRAWAL = "id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable status"
# The columns that every row has, and those that may follow, as far as the last that is read.
COLUMNS = {
    "junction": ("id p_min p_max p_nominal junction_type status", "pipeline_name edi_id lat lon"),
    "pipe": (_PIPE, "is_bidirectional"),
    "ne_pipe": (f"{_PIPE} construction_cost", "is_bidirectional"),
    "compressor": (_COMPRESSOR, "operating_cost directionality"),
    "ne_compressor": (f"{_COMPRESSOR} construction_cost", "operating_cost directionality"),
    "short_pipe": (f"{_ENDS} status", "is_bidirectional"),
    "resistor": (f"{_ENDS} drag diameter status", "is_bidirectional"),
    "loss_resistor": (f"{_ENDS} p_loss status", "is_bidirectional"),
    "regulator": (f"{_ENDS} reduction_factor_min reduction_factor_max flow_min flow_max status", ""),
    "valve": (f"{_ENDS} status", ""),
    "receipt": (_WITHDRAWAL.replace("withdrawal", "injection"), "offer_price"),
    "delivery": (_WITHDRAWAL, "bid_price"),
    "transfer": (_WITHDRAWAL, "bid_price offer_price"),
    "storage": (
        "id junction_id well_diameter well_depth well_friction_factor reservoir_p_max base_gas_capacity "
        "total_field_capacity initial_field_capacity_percent reduction_factor_max c_ratio_max status "
        "flow_injection_rate_min flow_injection_rate_max flow_withdrawal_rate_min flow_withdrawal_rate_max",
        "",
    ),
}
_DESCRIPTIONS = ("sources",)
_EXTRA_COLUMNS = {"is_bidirectional", "flow_direction", "flow_min", "flow_max", "elevation", "priority"}


@dataclass(frozen=True)
class MatgasRow:
    source: str
    table: str  # empty for the file's single values
    cells: dict[str, tuple[int, str]]  # each with its line

    @property
    def id(self) -> str:
        return str(self.whole("id"))

    def fail(self, column: str, cause: str) -> NoReturn:
        line = self.cells.get(column) or (self.cells.get("id") if self.table else None)
        place = f"line {line[0]}: " if line else ""
        raise InputError(f"{self.source}: {place}mgc.{'.'.join(filter(None, (self.table, column)))}: {cause}")

    def text(self, column: str) -> str:
        return self.cells[column][1] if column in self.cells else self.fail(column, "missing")

    def number(self, column: str, default: float | None = None) -> float:
        if default is not None and column not in self.cells:
            return default
        if not _NUMBER.fullmatch(text := self.text(column)):
            self.fail(column, f"'{text[:40]}' is not a number")
        return float(text.lower().replace("d", "e"))

    def positive(self, column: str, default: float | None = None) -> float:
        if not 0 < (number := self.number(column, default)) < math.inf:
            self.fail(column, f"{number:g} is impossible; it must be finite and above zero")
        return number

    def whole(self, column: str, default: int | None = None) -> int:
        if not (number := float(self.number(column, default))).is_integer():
            self.fail(column, f"{number:g} is not a whole number")
        return int(number)

    def choice(self, column: str, choices: tuple[int, ...], default: int | None = None) -> int:
        if (number := self.whole(column, default)) not in choices:
            self.fail(column, f"{number} is none of {', '.join(map(str, choices))}")
        return number


def read_tables(path: Path, notes: list[str]) -> tuple[MatgasRow, dict[str, list[MatgasRow]]]:
    """Return the single values, and the rows of each table in `COLUMNS`."""
    source = str(path)
    check_matgas_size(path, text := read_text(path, MOST_BYTES))
    found = assignments_in(text, source)
    if "mgc.junction" not in found:
        other = "; this is a MATPOWER case" if "mpc.bus" in found else ""
        raise InputError(f"{source}: mgc.junction: missing, so this is no matgas file{other}")
    if foreign := [name for name, entry in found.items() if not name.startswith("mgc.")]:
        notes.append(f"Left out, as they are no fields of mgc: {', '.join(foreign)}.")
    own = {name.removeprefix("mgc."): entry for name, entry in found.items() if name.startswith("mgc.")}
    values = {name: (one.line, one.rows[0].texts[0]) for name, one in own.items() if not one.is_matrix}
    tables = {name: _rows(source, name, own[name]) if name in own else [] for name in COLUMNS}
    for name, entry in own.items():
        if not entry.is_matrix or not entry.rows or name in (*COLUMNS, *_DESCRIPTIONS):
            continue
        if name.removesuffix("_data") not in COLUMNS:
            raise InputError(f"{source}: line {entry.line}: mgc.{name}: this table is not supported")
        _extend(source, name, entry, tables, notes)
    return MatgasRow(source, "", values), tables


def _rows(source: str, table: str, entry: Assignment) -> list[MatgasRow]:
    if not entry.is_matrix:
        raise InputError(f"{source}: line {entry.line}: mgc.{table}: should be a table between [ and ]")
    needed, optional = (names.split() for names in COLUMNS[table])
    # The comment above a table counts as its heading if it is one; it need not name a status.
    is_heading = set(needed) - {"status"} <= set(entry.comment) and entry.comment[0] in needed
    names = entry.column_names or (entry.comment if is_heading else needed + optional)
    moved = [name for name, usual in zip(names, needed + optional, strict=False) if name != usual]
    if not entry.column_names and (moved := [name for name in moved if name in needed + optional]):
        raise InputError(
            f"{source}: line {entry.line}: mgc.{table}: the comment above it puts '{moved[0]}' elsewhere "
            "than GasModels.jl, which ignores it; start it with %column_names% if it is right, or delete it"
        )
    if names == (needed + optional)[: len(names)]:
        names = needed + optional
    rows: dict[str, MatgasRow] = {}
    for line, texts in entry.rows:
        row = MatgasRow(source, table, {name: (line, text) for name, text in zip(names, texts, strict=False)})
        if len(texts) != (width := len(entry.rows[0].texts)):
            row.fail("", f"this row has {len(texts)} values, and the first has {width}")
        for name in needed:
            if name not in row.cells and (name != "status" or name in names):
                row.fail(name, f"missing; the columns are {' '.join(needed)}")
        if rows.setdefault(row.id, row) is not row:
            row.fail("id", f"{row.id} is used twice")
    return list(rows.values())


def _extend(
    source: str, name: str, entry: Assignment, tables: Mapping[str, list[MatgasRow]], notes: list[str]
) -> None:
    """Add the columns of the table `X_data` to the table `X`, row by row."""
    table, place = name.removesuffix("_data"), f"{source}: line {entry.line}: mgc.{name}"
    if not entry.column_names:
        raise InputError(f"{place}: a line above it must name its columns, after %column_names%")
    if len(entry.rows) != len(tables[table]):
        raise InputError(f"{place}: it has {len(entry.rows)} rows, and mgc.{table} has {len(tables[table])}")
    for row, (line, texts) in zip(tables[table], entry.rows, strict=True):
        if len(texts) != len(entry.column_names):
            raise InputError(f"{source}: line {line}: mgc.{name}: this row does not fit the column names")
        row.cells.update(
            {column: (line, text) for column, text in zip(entry.column_names, texts, strict=True)}
        )
    known = _EXTRA_COLUMNS.union(*(names.split() for names in COLUMNS[table]))
    if unread := [column for column in entry.column_names if column not in known]:
        notes.append(f"Left out of mgc.{name}: {', '.join(unread)}.")
