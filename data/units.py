"""Units of measure as gas engineers spell them, converted through pint."""

import math
import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

ATMOSPHERE = 101_325.0  # Pa; the zero of gauge pressures

# The three kinds of reference volume are separate dimensions: only a case knows what mass each holds.
_DEFINITIONS = """
standard_m3 = [standard_metric_volume]
standard_ft3 = [standard_field_volume]
normal_m3 = [normal_volume]
money = [currency]
"""

# Looked up in lower case. In the gas trade M is a thousand and MM a million, which pint would misread.
_SPELLINGS = {
    "sm3": "standard_m3",
    "scm": "standard_m3",
    "ksm3": "kilostandard_m3",
    "mmsm3": "megastandard_m3",
    "mmscm": "megastandard_m3",
    "scmh": "(standard_m3/hour)",
    "scmd": "(standard_m3/day)",
    "mmscmd": "(megastandard_m3/day)",
    "scf": "standard_ft3",
    "mscf": "kilostandard_ft3",
    "mmscf": "megastandard_ft3",
    "scfm": "(standard_ft3/minute)",
    "scfh": "(standard_ft3/hour)",
    "scfd": "(standard_ft3/day)",
    "mscfd": "(kilostandard_ft3/day)",
    "mmscfd": "(megastandard_ft3/day)",
    "bscfd": "(gigastandard_ft3/day)",
    "nm3": "normal_m3",
    "knm3": "kilonormal_m3",
    "btu": "Btu",
    "mbtu": "kiloBtu",
    "mmbtu": "megaBtu",
    "bar": "bar",
    "bara": "bar",
    "psi": "psi",
    "psia": "psi",
    "kpa": "kPa",
    "kpaa": "kPa",
    "mpaa": "MPa",
    "kg": "kg",
    "kw": "kW",
    "kwh": "kWh",
    "kj": "kJ",
    "lbm": "pound",
    "lbmol": "(pound*mol/g)",
    "hp": "hp",
    "bhp": "hp",
    "rpm": "rpm",
    "rev": "revolution",
    "degc": "degC",
    "degf": "degF",
    "degr": "degR",
    "degk": "kelvin",
    "usd": "money",
    "eur": "money",
    "gbp": "money",
}
_EXACT_SPELLINGS = {"Mpa": "MPa", "MPA": "MPa", "C": "degC", "F": "degF", "R": "degR", "r": "revolution"}
_GAUGE = re.compile(r"(bar|mbar|psi|kpa|mpa) ?(?:g|\(g\))", re.IGNORECASE)
_ABSOLUTE = re.compile(r" ?\(a\)$", re.IGNORECASE)
_WORD = re.compile(r"([A-Za-zμ_]+)(?:(?:\^|\*\*)?(-?\d(?:\.\d+)?))?")


class Conversion(NamedTuple):
    """From a written unit to a target unit: target = written * factor + offset."""

    factor: float
    offset: float = 0.0

    def forward(self, written: Any) -> Any:
        return written * self.factor + self.offset

    def backward(self, target: Any) -> Any:
        return (target - self.offset) / self.factor


class UnknownUnitError(ValueError):
    """The text is not a unit at all, as opposed to a unit of the wrong dimension."""


@cache
def conversion(written: str, target: str, *, difference: bool = False) -> Conversion | None:
    """How to get from one unit to another, or None if their dimensions differ.

    A `difference` ignores the offsets of temperature scales and gauge pressures.
    """
    if written == target:
        return Conversion(1.0)
    gauge = _GAUGE.fullmatch(written)
    source, goal = _parse(gauge[1] if gauge else _ABSOLUTE.sub("", written)), _parse(target)
    if source.dimensionality != goal.dimensionality:
        return None
    quantity = _registry().Quantity
    offset = float(quantity(0.0, source).to(goal).magnitude)
    factor = float(_registry().get_root_units(source)[0] / _registry().get_root_units(goal)[0])
    if target == "rpm" and "radian" not in str(_registry().get_root_units(source)[1]):
        factor *= 2 * math.pi  # Hz and 1/min count revolutions, where pint counts radians
    if gauge:
        offset = float(quantity(ATMOSPHERE, "Pa").to(goal).magnitude)
    return Conversion(factor, 0.0 if difference else offset)


def _parse(text: str) -> Any:
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("−", "-").replace("·", "*")
    plain = re.sub(r"(?:°|\bdeg) ?([CFRK])\b", r"deg\1", plain, flags=re.IGNORECASE)
    plain = re.sub(r"[$€£]", "usd", plain).replace("%", "percent")
    # pint evaluates arithmetic, so let through nothing but words, their exponents and operators.
    if len(plain) > 60 or not re.fullmatch(r"(?:1/)?(?:u|[/() ]|\*(?!\*))+", _WORD.sub("u", plain)):
        raise UnknownUnitError(f"'{text}' is not a unit")
    try:
        return _registry().parse_units(_WORD.sub(_respell, plain))
    except Exception as error:  # pint's parser raises many types, assertions among them
        raise UnknownUnitError(f"'{text}' is not a known unit") from error


def _respell(match: re.Match[str]) -> str:
    word, exponent = match[1], match[2]
    if exponent == "3" and word.lower() + "3" in _SPELLINGS:
        return _SPELLINGS[word.lower() + "3"]
    name = _EXACT_SPELLINGS.get(word) or _SPELLINGS.get(word.lower(), word)
    return f"{name}**{exponent}" if exponent else name


@cache
def _registry() -> Any:
    import pint

    registry = pint.UnitRegistry()
    for definition in _DEFINITIONS.strip().splitlines():
        registry.define(definition)
    return registry
