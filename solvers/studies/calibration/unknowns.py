"""The values to fit. Each has a coordinate that is 0 at the case's value, and 1 a plausible way from it."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from linepack.data import Case, InputError
from linepack.data.arrays import Array
from linepack.data.errors import FieldError
from linepack.data.kinds.network.nodes import FlowRange
from linepack.data.machinery.machines import Unit, single_units
from linepack.data.measures.conversion import ATMOSPHERE, Conversion
from linepack.data.quantities import Flow, Quantity
from linepack.data.readers.loading import unsettled_case
from linepack.data.readers.measurements.reading import Changes, path_in
from linepack.data.readers.measurements.sensors import Measurable
from linepack.data.readers.scenarios.values import in_unit
from linepack.data.schema.gas import flow_conversion
from linepack.data.tables.numbers import Measure

MOST_UNKNOWNS = 500

_FARTHEST = 12.0  # in the coordinate
_HALVINGS = 22
# By the end of a key's name: how far, as a share of itself, a value that needs fitting may well be off.
_SPREADS = {
    "friction_factor": 0.25,
    "roughness": 1.0,
    "heat_transfer_coefficient": 1.0,
    "efficiency": 0.1,
    "_factor": 0.1,
    "heat_rate": 0.1,
    "temperature": 0.05,
}
_USUAL_SPREAD, _HEIGHT_SPREAD = 0.25, 100.0  # m


@dataclass
class Unknown:
    """A value of the case. A positive one moves by factors, and any other by steps."""

    path: str
    start: float  # in SI
    si_unit: str
    unit: str  # as the case writes it
    conversion: Conversion
    spread: float
    by_factors: bool
    low: float = -_FARTHEST  # the limits of the coordinate
    high: float = _FARTHEST

    def value(self, place: float) -> float:
        moved = self.spread * place
        return self.start * math.exp(moved) if self.by_factors else self.start + moved

    def place(self, value: float) -> float:
        if not self.by_factors:
            return (value - self.start) / self.spread
        return math.log(value / self.start) / self.spread if value > 0 else -_FARTHEST

    def written(self, place: float, digits: int = 17) -> str | float:
        """Return the value at this place as a case file has it."""
        number = float(f"{self.conversion.backward(self.value(place)):.{digits}g}")
        return f"{number!r} {self.unit}" if self.unit else number


class Unknowns:
    """All the values to fit. The limits that the case's schema sets are found when a trial passes them."""

    def __init__(self, case: Measurable, wanted: Sequence[str]) -> None:
        self._case = case
        by_path = {one.path: one for text in wanted for one in _named_by(case, str(text))}
        if not 1 <= len(by_path) <= MOST_UNKNOWNS:
            raise InputError(f"fit: name from 1 to {MOST_UNKNOWNS} values to fit, not {len(by_path):,}")
        self.all, self.paths = list(by_path.values()), list(by_path)

    @property
    def limits(self) -> Array:
        return np.array([(one.low, one.high) for one in self.all]).T

    @property
    def start(self) -> Array:
        """Return the places of the case's own values, or the nearest within the limits."""
        return np.clip(0.0, *self.limits)

    def changes(self, places: Array, digits: int = 17) -> Changes:
        return {one.path: one.written(at, digits) for one, at in zip(self.all, places.tolist(), strict=True)}

    def tighten(self, valid: Array, trial: Array) -> Array:
        """Move in the limit of each value that the case refuses in the trial. Return the nearest trial."""
        if not _allows(self._case, self.changes(trial)):
            for one, good, bad in zip(self.all, valid.tolist(), trial.tolist(), strict=True):
                if not _allows(self._case, {one.path: one.written(bad)}):
                    side = "high" if bad > good else "low"
                    for _ in range(_HALVINGS):
                        middle = (good + bad) / 2
                        is_good = _allows(self._case, {one.path: one.written(middle, 8)})
                        good, bad = (middle, bad) if is_good else (good, middle)
                    setattr(one, side, good)
        return np.clip(trial, *self.limits)


def _allows(case: Case, changes: Changes) -> bool:
    with suppress(InputError):
        return bool(unsettled_case(case, changes))
    return False


def _named_by(case: Measurable, text: str) -> list[Unknown]:
    """Return the unknowns of `PATH` or `PATH=LOW:HIGH`. A `*` passes over what cannot be fitted."""
    pattern, _, limits = (part.strip() for part in text.partition("="))
    found, faults = [], []
    try:
        for path in _matching(case, pattern):
            try:
                found.append(_unknown(case, path))
            except (FieldError, InputError) as error:
                faults.append(str(error).removeprefix(f"{case._source}: "))
            if len(found) > MOST_UNKNOWNS:
                break
        for one in found if limits else ():
            _limit(one, limits)
    except ValueError as error:
        raise InputError(f"{case._source}: fit {text}: {error}") from None
    if not found:
        raise InputError(
            f"{case._source}: fit {text}: {next(iter(faults), 'it matches nothing in the case')}"
        )
    return found


def _matching(case: Case, pattern: str) -> Iterator[str]:
    if not (starred := re.search(r"[^.]*\*[^.]*", pattern)):
        yield pattern
        return
    before, after = pattern[: starred.start()], pattern[starred.end() :]
    holder = path_in(case, before.rstrip(".")).value if before else case
    matches = re.compile(".*".join(map(re.escape, starred[0].split("*"))), re.IGNORECASE).fullmatch
    for name in filter(matches, _names_in(holder)):
        with suppress(FieldError):
            yield from _matching(case, before + name + after) if "*" not in name else ()


def _names_in(holder: object) -> list[str]:
    if isinstance(holder, BaseModel):
        return [field.alias or name for name, field in type(holder).model_fields.items()]
    if isinstance(holder, Mapping):
        return list(holder)
    entries = holder if isinstance(holder, tuple) else ()
    if entries and isinstance(entries[0], Unit):  # each machine wears by itself
        return [unit.id for unit in single_units(entries)]
    return [getattr(entry, "id", str(position)) for position, entry in enumerate(entries)]


def _unknown(case: Measurable, written: str) -> Unknown:
    path, value = path_in(case, written)[:2]
    if isinstance(value, FlowRange) and value.min == value.max:
        value = value.min
    si_unit, unit, conversion = "", "", Conversion(1.0)
    if isinstance(value, Flow):
        conversion = flow_conversion(value, case.gas.molar_mass, case.standard_conditions)
        si_unit, unit, value = "kg/s", value.unit, conversion.forward(value.rate / value.scale)
    elif isinstance(value, Quantity):
        si_unit, unit, (factor, offset) = (
            value.dimension.si_unit,
            value.unit,
            value.dimension.conversion(value.unit),
        )
        conversion = Conversion(factor, offset + value.atmosphere - ATMOSPHERE)
    elif value is None:
        raise FieldError(path, "the case gives it no value to start from; give one there, or with --set")
    elif not isinstance(value, float):
        raise FieldError(path, "it is not a number that can vary smoothly")
    key = path.rpartition(".")[2]
    spread = next((share for ending, share in _SPREADS.items() if key.endswith(ending)), _USUAL_SPREAD)
    by_factors = value > 0 and not key.isdecimal() and key not in ("height", "elevation")
    if key in ("height", "elevation"):
        spread = _HEIGHT_SPREAD
    elif not by_factors:  # a polynomial's coefficient, or a value that starts from zero
        spread = abs(value) or (abs(conversion.factor) if unit else _USUAL_SPREAD)
    one = Unknown(path, float(value), si_unit, unit, conversion, spread, by_factors)
    if not _allows(case, {path: one.written(1e-3)}):
        unsettled_case(case, {path: one.written(-1e-3)})  # which says why it can move neither way
    return one


def _limit(one: Unknown, text: str) -> None:
    """Set the limits that `LOW:HIGH` gives. A unit after the last goes for both."""
    parts = [re.fullmatch(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(.*)", end.strip()) for end in text.split(":")]
    if len(parts) != 2 or not parts[0] or not parts[1]:
        raise ValueError('write its limits as LOW:HIGH, such as 0.8:1.05 or "0.005:0.1 mm"')
    units = parts[0][2] or parts[1][2], parts[1][2]
    numbers = [
        in_unit(Measure(float(end[1]), unit), one.unit)
        for end, unit in zip((parts[0], parts[1]), units, strict=True)
    ]
    if numbers[0] is None or numbers[1] is None:
        raise ValueError(f"give its limits in {one.unit or 'plain numbers'}, as the case gives {one.path}")
    low, high = (one.place(one.conversion.forward(number)) for number in numbers)
    if not low < high:
        raise ValueError("the lower limit must come first")
    one.low, one.high = low, high
