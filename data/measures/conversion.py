"""Converting between units of measure. pint is loaded only for a word that the short table lacks."""

import math
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from linepack.data.measures.spelling import (
    AmbiguousUnitError,
    Factors,
    Spelling,
    UnknownUnitError,
    factors_of,
    read_spelling,
)
from linepack.data.measures.words import BASE_WORDS, DEFINITIONS, LEFT_TO_PINT, SCALE_ZEROS

__all__ = ["ATMOSPHERE", "AmbiguousUnitError", "Conversion", "UnknownUnitError", "conversion"]

ATMOSPHERE = 101_325.0  # Pa; the zero of gauge pressures

_PINT_BASES = {"meter": "m", "kilogram": "kg", "second": "s", "kelvin": "K", "mole": "mol"}


class Conversion(NamedTuple):
    """A conversion from a written unit to a target unit: target = written * factor + offset."""

    factor: float
    offset: float = 0.0

    def forward(self, written: Any) -> Any:
        """Convert from the written unit to the target."""
        return written * self.factor + self.offset

    def backward(self, target: Any) -> Any:
        """Convert from the target unit to the written one."""
        return (target - self.offset) / self.factor


class _Size(NamedTuple):
    """A unit in base words. Fractions keep a chain of definitions exact."""

    scale: Fraction
    dimension: dict[str, float]
    zero: Fraction = Fraction(0)


@cache
def conversion(written: str, target: str, *, difference: bool = False) -> Conversion | None:
    """Return the conversion from one unit to another, or None if their dimensions differ.

    A `difference` ignores the offsets of temperature scales and gauge pressures.
    """
    if written == target and written.lower() in DEFINITIONS:
        return Conversion(1.0)
    for goal in _sizes(target):
        for source in _sizes(written):
            if source.dimension == goal.dimension:
                offset = 0 if difference else (source.zero - goal.zero) / goal.scale
                return Conversion(float(source.scale / goal.scale), float(offset))
    return None


def is_unit(text: str, *, common: bool = False) -> bool:
    """Tell whether the text is a unit, even an ambiguous one. A `common` unit needs no word from pint."""
    try:
        if common:
            return all(word.lower() in DEFINITIONS for word, _ in read_spelling(text).readings[0])
        _sizes(text)
    except UnknownUnitError as error:
        return isinstance(error, AmbiguousUnitError)
    return True


@cache
def _sizes(text: str) -> list[_Size]:
    spelling = read_spelling(text)
    try:
        sizes = [_size(spelling, factors) for factors in spelling.readings]
    except LookupError as error:
        raise UnknownUnitError(f"'{text}' is not a known unit") from error
    if not all(1e-60 < size.scale < 1e60 for size in sizes):
        raise UnknownUnitError(f"'{text}' is not a unit")
    return sizes


def _size(spelling: Spelling, factors: Factors) -> _Size:
    scale, dimension, _ = _product(Fraction(spelling.multiple), factors)
    if spelling.datum == "gauge" and dimension == _word_size("Pa").dimension:
        return _Size(scale, dimension, Fraction(ATMOSPHERE))
    is_one_word = len(factors) == 1 and factors[0][1] == 1
    return _Size(scale, dimension, _word_size(factors[0][0]).zero if is_one_word else Fraction(0))


def _product(scale: Fraction, factors: Factors) -> _Size:
    dimension: dict[str, float] = {}
    for word, exponent in factors:
        size = _word_size(word)
        scale *= Fraction(size.scale ** Fraction(exponent))
        for base, power in size.dimension.items():
            dimension[base] = round(dimension.get(base, 0) + power * exponent, 9)
    return _Size(scale, {base: power for base, power in dimension.items() if power})


@cache
def _word_size(word: str) -> _Size:
    if word in BASE_WORDS:
        return _Size(Fraction(1), {word: 1})
    if word in LEFT_TO_PINT or word.lower() not in DEFINITIONS:
        return _size_by_pint(word)
    number, unit = DEFINITIONS[word.lower()].split()
    size = _product(Fraction(number), factors_of(unit, unit))
    return size._replace(zero=size.scale * Fraction(SCALE_ZEROS.get(word.lower(), 0)))


def _size_by_pint(word: str) -> _Size:
    registry = _registry()
    try:
        unit = registry.parse_units(word)
        zero, one = (registry.Quantity(number, unit).to_base_units() for number in (0.0, 1.0))
        powers = dict(one.unit_items())
        # Speeds count revolutions here, so that 1 Hz is 60 rpm. pint counts radians.
        scale = (one.magnitude - zero.magnitude) / math.tau ** powers.pop("radian", 0)
        dimension = {_PINT_BASES.get(name, name): float(power) for name, power in powers.items()}
        return _Size(Fraction(scale), dimension, Fraction(zero.magnitude))
    except Exception as error:  # pint raises many types, assertions among them
        raise LookupError(word) from error


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
