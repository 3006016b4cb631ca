"""Warnings about values in a case that are read in one way, though their writer may have meant another."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from linepack.data.errors import first_of
from linepack.data.measures.heating import is_in_therms, split_basis
from linepack.data.quantities import Quantity
from linepack.data.schema.case import Case

# Without a letter after them, these are printed for gauge pressures at least as often as for absolute ones.
_UNSURE_PRESSURE = re.compile(r"psi|(?:lbf?|kgf?) ?/ ?(?:in|cm)(?:\^|\*\*)?[2²]", re.IGNORECASE)
_ALWAYS_ABSOLUTE = ("gas", "standard_conditions")


def cautions(case: Case | None) -> list[str]:
    if case is None:
        return []
    found = list(dict.fromkeys(warning for series in _series(case) for warning in series.warnings))
    found += getattr(getattr(case, "time", None), "_warnings", [])
    unsure: dict[str, list[str]] = {}
    for path, pressure in _pressures(case):
        if _UNSURE_PRESSURE.fullmatch(pressure.unit):
            unsure.setdefault(pressure.unit, []).append(path)
    for unit, paths in unsure.items():
        found.append(
            f"{first_of(paths)}: {unit} is read as an absolute pressure; "
            f"write {unit}a, or {unit}g if it is a gauge pressure"
        )
    price = getattr(getattr(case, "prices", None), "fuel", None)
    if price is not None and is_in_therms(price.unit) and not split_basis(price.unit)[1]:
        found.append(
            f"'prices.fuel': {price.unit} is read as a price of the lower heating value, as is any price of "
            f"energy; write {price.unit} HHV for the higher one, which tariffs use, or {price.unit} LHV"
        )
    return found


def _series(case: Case) -> list[Any]:
    return getattr(getattr(case, "time", None), "_series", [])


def _pressures(case: Case) -> Iterator[tuple[str, Quantity]]:
    for name, section in case:
        if name not in _ALWAYS_ABSOLUTE:
            yield from _pressures_in(section, name)
    for series in _series(case):
        yield from _pressures_in(series.values[0], f"time.series: {series.target.path}")


def _pressures_in(item: Any, path: str) -> Iterator[tuple[str, Quantity]]:
    if isinstance(item, Quantity):
        if item.dimension.si_unit == "Pa" and not item.dimension.difference:
            yield path, item
    elif isinstance(item, BaseModel | Mapping):
        for name, value in item.items() if isinstance(item, Mapping) else vars(item).items():
            if value is not None and (isinstance(item, Mapping) or name in item.model_fields_set):
                yield from _pressures_in(value, f"{path}.{name}")
    elif isinstance(item, tuple):
        for position, entry in enumerate(item):
            yield from _pressures_in(entry, f"{path}.{getattr(entry, 'id', position)}")
