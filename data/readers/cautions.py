"""Warnings about values in a case that are read in one way, though their writer may have meant another."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from linepack.data.errors import first_of
from linepack.data.measures.heating import is_in_therms, split_basis
from linepack.data.quantities import Quantity
from linepack.data.schema.case import Case
from linepack.data.schema.economics import EconomicCase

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
    return [*found, *(_of_money(case) if isinstance(case, EconomicCase) else ())]


def _of_money(case: EconomicCase) -> Iterator[str]:
    nodes = getattr(case, "nodes", ())
    in_therms: dict[str, list[str]] = {}
    for path, price in {
        "prices.fuel": case.prices.fuel,
        **{f"nodes.{n.id}.price": n.price for n in nodes},
    }.items():
        if price is not None and is_in_therms(price.unit) and not split_basis(price.unit)[1]:
            in_therms.setdefault(price.unit, []).append(path)
    for unit, paths in in_therms.items():
        yield (
            f"{first_of(paths)}: {unit} is read as a price of the lower heating value, as is any price of "
            f"energy; write {unit} HHV for the higher one, which tariffs use, or {unit} LHV"
        )
    if getattr(case, "buys_fuel_at_nodes", False) and case.prices.fuel and case.prices.fuel.money:
        yield (
            "'prices.fuel': the fuel is withdrawn from gas that is paid for at its supply, so this price is "
            "charged on top; leave it out unless it is a surcharge"
        )
    charged = case.objective in ("investment", "cost") or (
        case.objective == "profit" and case.investment.lifetime
    )
    if (
        not charged
        and case.investment.budget is None
        and any(c.built is None for c in case.candidates.values())
    ):
        advice = "investment.lifetime" if case.objective == "profit" else "investment.budget"
        yield f"the objective {case.objective} builds candidates as if they were free; give {advice}"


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
