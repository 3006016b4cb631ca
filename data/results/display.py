"""Result columns and values in the units that the user wrote or asked for."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from linepack.data.measures.conversion import ATMOSPHERE, Conversion
from linepack.data.measures.spelling import without_datum
from linepack.data.physics.correlations import air_pressure
from linepack.data.readers.shown_units import Shown, shown_units
from linepack.data.results.result import Result, table_records
from linepack.data.schema.case import Case

if TYPE_CHECKING:
    from linepack.data.kinds.network import NetworkCase

Rows = Sequence[Mapping[str, Any]]

# A column name's ending, longest first: its SI unit, and the quantity that it usually is.
_ENDINGS = {
    "_per_year": ("per year", ""),
    "_kg_m3": ("kg/m^3", ""),
    "_mol_s": ("mol/s", ""),
    "_J_m3": ("J/m^3", ""),
    "_m3_s": ("m^3/s", "volume_flow"),
    "_kg_s": ("kg/s", "flow"),
    "_J_kg": ("J/kg", "head"),
    "_m_s": ("m/s", "velocity"),
    "_rpm": ("rpm", "speed"),
    "_Pa": ("Pa", "pressure"),
    "_kg": ("kg", "line_pack"),
    "_K": ("K", "temperature"),
    "_W": ("W", "power"),
    "_J": ("J", "energy"),
    "_m": ("m", ""),
    "_s": ("s", "time"),
}
_QUANTITY_BY_UNIT = dict(_ENDINGS.values())
# A word in a column's name that tells apart two uses of one SI unit.
_QUANTITY_BY_WORD = {
    ("kg/s", "fuel"): "fuel",
    ("kg/s", "co2"): "co2",
    ("kg", "fuel"): "fuel_used",
    ("m", "diameter"): "diameter",
    **{("m", word): "length" for word in ("length", "distance", "position")},
    **{("Pa", word): "pressure_drop" for word in ("drop", "difference", "loss", "rise")},
    ("W", "energy"): "gas_energy",
    ("J", "torque"): "torque",
}
# These have the objective's unit, which their names cannot hold.
_LIKE_THE_OBJECTIVE = {
    *("objective", "bound", "best_objective", "saving", "steady_running_bound", "for_one_percent"),
    *(f"{name}_cost" for name in ("startup", "running", "scheduled", "steady", "steady_startup")),
}
_AMOUNTS = ("_kg_s", "_kg", "_W", "_cost")  # where a zero means that there is none
_NOISE = 1e-7  # of the largest such amount in a table: what a solver leaves of a zero
_AS_IT_IS = Conversion(1.0)


class Column(NamedTuple):
    """A column for display: its label, its unit, and that unit's conversion to SI."""

    label: str
    unit: str
    conversion: Conversion

    @property
    def heading(self) -> str:
        return f"{self.label} [{self.unit}]" if self.unit else self.label

    def shown(self, value: Any) -> Any:
        """Convert an SI number, array or series to this column's unit."""
        return self.conversion.backward(value)

    def text(self, value: float, digits: int = 5) -> str:
        """Format an SI number in this column's unit, followed by that unit."""
        return f"{format_number(self.shown(value), digits)} {self.unit}".strip()

    def cell(self, value: Any) -> Any:
        return self.shown(value) if self.unit and is_number(value) else value

    def difference(self) -> "Column":
        """Return the column for a difference of two such values: psi, where they are in psig."""
        return Column(self.label, without_datum(self.unit), Conversion(self.conversion.factor))


class ShownTable(NamedTuple):
    """A table whose cells are converted to the units of their columns."""

    columns: list[Column]
    rows: list[list[Any]]


class Display:
    """The converter of a case's results to display units. Without a case it shows SI."""

    def __init__(self, case: Case | None, *, by_mass: bool = False) -> None:
        self._units = shown_units(case, by_mass=by_mass) | {"torque": Shown("N*m", _AS_IT_IS)}
        hilly = any(node.elevation for node in getattr(case, "node_by_id", {}).values())
        self._hills = case if hilly and self._units["pressure"].conversion.offset else None

    def at_gauge(self, row: Mapping[str, Any], name: str, pressure: Any) -> Any:
        """Return what to convert in place of a pressure, so that it shows as a gauge at its height reads it.

        `row` says where the pressure is, as a row of a result table does, and `name` which one it is.
        """
        if self._hills is None or pressure is None:
            return pressure
        from linepack.data.results.gauges import height_of

        return pressure + ATMOSPHERE - air_pressure(height_of(cast("NetworkCase", self._hills), row, name))

    def column(self, name: str) -> Column:
        ending = next((ending for ending in _ENDINGS if name.endswith(ending)), "")
        words = name.removesuffix(ending).split("_")
        return self._column(" ".join(words), _ENDINGS[ending][0] if ending else "")

    def objective(self, name: str, si_unit: str) -> Column:
        currency, _, period = si_unit.partition("/")
        if period == "s" and currency in ("USD", "EUR", "GBP", "money"):
            unit, conversion = self._units["cost_rate"]
            if "/" in unit:
                return Column(name, f"{currency}/{unit.partition('/')[2]}", conversion)
        return self._column(name, si_unit)

    def _column(self, label: str, si_unit: str) -> Column:
        by_word = (_QUANTITY_BY_WORD.get((si_unit, word)) for word in label.split())
        quantity = next(filter(None, by_word), None) or _QUANTITY_BY_UNIT.get(si_unit) or si_unit
        return Column(label, *self._units.get(quantity, (si_unit, _AS_IT_IS)))

    def text(self, name: str, value: float, digits: int = 5) -> str:
        """Format a value of the named column: `text("pressure_Pa", 5.45e6)` may give '5.45 MPa'."""
        return self.column(name).text(value, digits)

    def table(self, rows: Rows, objective: Column | None = None) -> ShownTable:
        """Convert a result table to display units and readable headings."""
        if self._hills is not None:
            rows = [self.at_gauges(row) for row in rows]
        if rows and {"quantity", "value", "limit"} <= rows[0].keys():
            rows = [self._violation(row) for row in rows]
        elif rows and {"path", "value", "marginal"} <= rows[0].keys() and objective:
            rows = [self._marginal(row, objective) for row in rows]
        names = list(rows[0] if rows else ())
        columns = [
            objective._replace(label=name.replace("_", " "))
            if objective and name in _LIKE_THE_OBJECTIVE
            else self.column(name)
            for name in names
        ]
        pairs = list(zip(names, columns, strict=True))
        return ShownTable(columns, [[column.cell(row.get(name)) for name, column in pairs] for row in rows])

    def at_gauges(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """Return a row of a result table with `at_gauge` applied to each of its pressures."""
        named = {name: name for name in row}
        if "quantity" in row:
            named |= dict.fromkeys(("value", "limit"), row["quantity"])
        elif row.get("unit") == "Pa":
            named["value"] = f"{row['path'].rpartition('.')[2]}_Pa"
        gauges = (
            key for key, name in named.items() if self.column(name).conversion.offset and name[-3:] == "_Pa"
        )
        return {**row, **{key: self.at_gauge(row, named[key], row[key]) for key in gauges}}

    def _violation(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """Convert a row of `violations`, each of which has a quantity and a unit of its own."""
        column, shown = self.column(row["quantity"]), dict[str, Any]()
        for name, cell in row.items():
            if name == "quantity":
                shown |= {name: column.label, "unit": column.unit}
            elif name == "excess":
                shown[name] = column.difference().cell(cell)
            else:
                shown[name] = column.cell(cell) if name in ("value", "limit") else cell
        return shown

    def _marginal(self, row: Mapping[str, Any], objective: Column) -> dict[str, Any]:
        """Convert a row of `marginals` to display units, and add the effect of a 1% rise."""
        name, si_unit = row["path"].rpartition(".")[2], row.get("unit") or ""
        column = self._column(name.replace("_", " "), si_unit)
        step, shown = column.difference(), dict[str, Any]()
        for key, cell in row.items():
            if key.startswith("marginal") and is_number(cell):
                cell = objective.difference().shown(cell * step.conversion.factor)
            shown[key] = column.cell(cell) if key == "value" else column.unit if key == "unit" else cell
            if key == "marginal":
                shown["marginal_unit"] = " per ".join(filter(None, (objective.unit, step.unit)))
                shown["for_one_percent"] = cell and row["marginal"] * abs(row["value"]) / 100
        return shown | {key: None for key in ("marginal_up", "marginal_down") if key in row and row["unique"]}


def objective_column(result: Result, case: Case | None = None) -> Column:
    """Return the display column of a result's objective."""
    return Display(case or result.solved_case).objective(result.objective_name, result.objective_unit)


def rows_of(table: Any) -> Rows:
    """Return a DataFrame's rows, with None for empty cells. A list of rows is returned as it is."""
    return table if isinstance(table, list) else table_records(table)


def without_blanks(rows: Rows) -> Rows:
    """Drop the columns that hold nothing: no values, or no flow, power or cost in any row."""
    kept: dict[str, list[Any]] = {name: [row.get(name) for row in rows] for name in (rows[0] if rows else ())}
    for ending in _AMOUNTS:
        names = [name for name in kept if name.endswith(ending) and not name.endswith("_J_kg")]
        sizes = [abs(cell) for name in names for cell in kept[name] if is_number(cell)]
        noise = _NOISE * max(sizes, default=0)
        for name in names:
            cells = [0.0 if is_number(cell) and abs(cell) <= noise else cell for cell in kept[name]]
            kept[name] = cells if any(cells) else []
    kept = {name: cells for name, cells in kept.items() if any(cell not in (None, "") for cell in cells)}
    return [dict(zip(kept, cells, strict=True)) for cells in zip(*kept.values(), strict=True)]


def is_number(cell: Any) -> bool:
    """Return whether a cell is an int or a float, and not a bool."""
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def format_number(value: float, digits: int = 5) -> str:
    """Format a number with at least `digits` significant digits, and no exponent if it is large."""
    if 10**digits - 0.5 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:{',' if abs(value) >= 1e4 else ''}.{digits}g}"


def format_percent(fraction: float | None) -> str:
    """Format a fraction as a percentage, or as empty text if it is missing."""
    return "" if fraction is None or math.isnan(fraction) else f"{fraction:.4%}"


def format_cell(value: Any, heading: str = "", digits: int = 5) -> str:
    """Format a table's cell for display. Under a heading with the word `gap`, it is a percentage."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, float):
        return str(value)
    if heading.endswith("seconds"):
        return f"{value:.2f}"
    return format_percent(value) if "gap" in heading.split() else format_number(value, digits)
