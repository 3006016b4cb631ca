"""A scenario's values: as the case takes them, and as the results show them."""

from typing import Any

from linepack.data.measures.conversion import UnknownUnitError, conversion
from linepack.data.measures.heating import split_basis
from linepack.data.tables.numbers import Measure


def as_setting(value: Any) -> Any:
    if not isinstance(value, Measure):
        return value
    if value.unit:
        return f"{value.number:.15g} {value.unit}"
    return (
        int(value.number) if float(value.number).is_integer() and abs(value.number) < 1e15 else value.number
    )


def in_unit(measure: Measure, unit: str) -> float | None:
    """Convert a number to the unit. Return None if that is impossible, or needs the gas's properties."""
    if measure.unit == unit:
        return measure.number
    (own, own_basis), (wanted, basis) = split_basis(measure.unit), split_basis(unit)
    if own_basis != basis:
        return None
    try:
        if not (measure.unit and unit):
            is_percent = {measure.unit, unit} <= {"", "%", "percent"}
            return measure.number * (100 if unit else 0.01) if is_percent else None
        if found := conversion(own, wanted):
            return float(f"{found.forward(measure.number):.12g}")
    except UnknownUnitError:
        return None
    return None


def as_shown(value: Any, unit: str) -> Any:
    """Return a value for the results: a number in its column's unit if possible, and else text."""
    if isinstance(value, Measure):
        number = in_unit(value, unit)
        return as_setting(value if number is None else Measure(number))
    return value if isinstance(value, bool | str) else str(value)
