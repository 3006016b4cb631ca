"""Result columns and values in the units that the user wrote."""

import math
from typing import Any, NamedTuple

from linepack.data.result import Result
from linepack.data.schema import Case
from linepack.data.units import Conversion

# A column name's ending and its SI unit, longest first.
_ENDINGS = {
    "_per_year": "per year",
    "_kg_m3": "kg/m^3",
    "_mol_s": "mol/s",
    "_m3_s": "m^3/s",
    "_kg_s": "kg/s",
    "_J_kg": "J/kg",
    "_m_s": "m/s",
    "_rpm": "rpm",
    "_Pa": "Pa",
    "_kg": "kg",
    "_K": "K",
    "_W": "W",
    "_J": "J",
    "_m": "m",
    "_s": "s",
}
# A word in a column's name that tells apart two uses of one SI unit.
_DIMENSION_BY_WORD = {
    ("kg/s", "flow"): "gas flow",
    ("m", "diameter"): "diameter",
    ("m", "length"): "length",
    ("m", "distance"): "length",
    ("m", "position"): "length",
    ("Pa", "drop"): "pressure drop",
}
_OLDER_NAMES = {"fuel_flow_kg_s": "fuel_kg_s", "delivered_flow_kg_s": "demand_flow_kg_s"}
_WHERE_NONE_WAS_WRITTEN = {"W": ("MW", Conversion(1e6)), "Pa": ("bar", Conversion(1e5))}


class Column(NamedTuple):
    label: str
    unit: str
    conversion: Conversion

    @property
    def heading(self) -> str:
        return f"{self.label} [{self.unit}]" if self.unit else self.label

    def shown(self, value: Any) -> Any:
        """An SI number, array or series in this column's unit."""
        return self.conversion.backward(value)

    def text(self, value: float, digits: int = 5) -> str:
        """An SI number in this column's unit, with that unit."""
        return f"{format_number(self.shown(value), digits)} {self.unit}".strip()


class Display:
    """Converts a case's results for tables, plots and messages. Without a case it shows SI."""

    def __init__(self, case: Case | None) -> None:
        self._units = _WHERE_NONE_WAS_WRITTEN | (case.display_units() if case else {})

    def column(self, name: str) -> Column:
        ending = next((ending for ending in _ENDINGS if name.endswith(ending)), "")
        words, si_unit = name.removesuffix(ending).split("_"), _ENDINGS.get(ending, "")
        dimension = next(filter(None, (_DIMENSION_BY_WORD.get((si_unit, word)) for word in words)), si_unit)
        unit, conversion = self._units.get(dimension) or (si_unit, Conversion(1.0))
        return Column(" ".join(words), unit, conversion)

    def objective(self, name: str, si_unit: str) -> Column:
        unit, conversion = self._units.get(si_unit) or (si_unit, Conversion(1.0))
        return Column(name, unit, conversion)

    def frame(self, table: Any) -> Any:
        """A result table in the user's units, under headings for people."""
        table = without_repeats(table)
        columns = {name: self.column(str(name)) for name in table.columns}
        numeric = [name for name in columns if columns[name].unit and table[name].dtype.kind in "fi"]
        converted = table.assign(**{name: columns[name].shown(table[name]) for name in numeric})
        return converted.rename(columns={name: column.heading for name, column in columns.items()})

    def text(self, name: str, value: float, digits: int = 5) -> str:
        """A value of the named column with its unit: `text("pressure_Pa", 5.45e6)` may give '5.45 MPa'."""
        return self.column(name).text(value, digits)


def objective_column(result: Result, case: Case | None = None) -> Column:
    return Display(case or result.solved_case).objective(result.objective_name, result.objective_unit)


def without_repeats(table: Any) -> Any:
    """A result table less the columns that only repeat another under an older name."""
    return table.drop(columns=[old for old, new in _OLDER_NAMES.items() if old in table and new in table])


def format_number(value: float, digits: int = 5) -> str:
    """At least `digits` significant digits, and no exponent for large numbers."""
    if 10**digits - 0.5 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:{',' if abs(value) >= 1e4 else ''}.{digits}g}"


def format_percent(fraction: float | None) -> str:
    return "" if fraction is None or math.isnan(fraction) else f"{fraction:.4%}"


def format_cell(value: Any, heading: str = "", digits: int = 5) -> str:
    """A table's cell for people. Under a heading with the word `gap`, it is a percentage."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, float):
        return str(value)
    if heading.endswith("seconds"):
        return f"{value:.2f}"
    return format_percent(value) if "gap" in heading.split() else format_number(value, digits)
