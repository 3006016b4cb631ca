"""The parts of a turbine's data sheet: heat rates, its tables, and the effect of its ducts."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from linepack.data.errors import FieldError
from linepack.data.measures.heating import heating_value, split_basis
from linepack.data.quantities import (
    Dimension,
    Efficiency,
    Quantity,
    Temperature,
    from_percent,
    split_quantity,
    within,
)
from linepack.data.schema.case import Section

_HEAT_RATE = Dimension("heat rate", "J/J", "Btu/hp-hr", difference=True)
_POWER = Dimension("power", "W", "MW")
_POSSIBLE_HEAT_RATES = 1.4, 50.0  # efficiencies from 71% to 2%
_MOST_DEGREE = 4
_CLOSE = 0.002  # a part-load curve that misses no row by more needs no further term


def _heat_rate(written: object) -> Quantity:
    plain, basis = split_basis(written) if isinstance(written, str) else (written, None)
    rate = _HEAT_RATE.parse(plain)
    if basis == "higher":  # efficiencies here are of the lower heating value
        rate = Quantity(rate * heating_value("lower") / heating_value("higher"), rate.unit, rate.dimension)
    least, most = _POSSIBLE_HEAT_RATES
    if rate.unit in ("%", "percent") or not least <= rate <= most:
        raise ValueError(
            f"{written} is not a possible heat rate, which is from {least * 2544.43:,.0f} Btu/hp-hr "
            f"({least * 3600:,.0f} kJ/kWh) up"
        )
    return rate


def _is_plain(written: object) -> bool:
    """Return whether the value is a bare number or a percentage, with no physical unit."""
    try:
        return not isinstance(written, str) or split_quantity(written, "")[1] in ("%", "percent")
    except ValueError:
        return not any(letter.isalpha() for letter in str(written))


def _from_heat_rate(written: object) -> object:
    if _is_plain(written):
        if isinstance(written, int | float) and written > 100:
            raise ValueError(
                f'{written:g} is no efficiency; a heat rate needs its unit, as "{written:g} Btu/hp-hr"'
            )
        return written
    return 1 / _heat_rate(written)


def _share(written: object, example: str) -> float:
    share = from_percent(written)
    if isinstance(share, bool) or not isinstance(share, int | float) or not 0 < share <= 10:
        raise ValueError(
            f'{written!r:.80} should be a share of the rating, as "80 %", or have a unit, as "{example}"'
        )
    return float(share)


def _power_or_share(written: object) -> float:
    if not _is_plain(written):
        if (power := _POWER.parse(written)) <= 0:
            raise ValueError(f"{written} must be above zero")
        return power
    return _share(written, "12000 hp")


def _heat_rate_or_share(written: object) -> float:
    return _share(written, "7900 Btu/hp-hr") if _is_plain(written) else _heat_rate(written)


HeatRate = Annotated[Quantity, PlainValidator(_heat_rate)]
EfficiencyOrHeatRate = Annotated[Efficiency, BeforeValidator(_from_heat_rate)]
PowerOrShare = Annotated[float, PlainValidator(_power_or_share)]  # a `Quantity` unless it is a share
PerLoss = Annotated[
    Quantity, Dimension("effect of a loss", "1/Pa", "%/kPa", difference=True), within(0, 5e-5)
]


def share_of(figure: float, rated: float) -> float:
    return figure / rated if isinstance(figure, Quantity) else figure


class _Row(Section):
    heat_rate: Annotated[float, PlainValidator(_heat_rate_or_share)] | None = None
    efficiency: Efficiency | None = None

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if self.heat_rate and self.efficiency:
            raise FieldError("efficiency", "it follows from heat_rate; give only one of the two")
        return self

    def relative_heat_rate(self, rated_efficiency: float) -> float:
        """Return the row's heat rate divided by the rated one, or NaN if the row gives none."""
        if self.efficiency:
            return rated_efficiency / self.efficiency
        return share_of(self.heat_rate or math.nan, 1 / rated_efficiency)


class PartLoadRow(_Row):
    load: PowerOrShare


def _under_load(rows: object) -> object:
    """Drop any row with zero load and zero efficiency, which says nothing about fuel."""

    def is_idle(row: object) -> bool:
        figures = (row.get("load"), row.get("efficiency")) if isinstance(row, Mapping) else (None,)
        return all(re.fullmatch(r"0(\.0*)?( ?[^\d.,].*)?", str(figure)) for figure in figures)

    return [row for row in rows if not is_idle(row)] if isinstance(rows, list | tuple) else rows


PartLoad = Annotated[
    tuple[PartLoadRow, ...], Field(min_length=1, max_length=200), BeforeValidator(_under_load)
]


class AmbientRow(_Row):
    """A turbine's full-load power and heat rate at one ambient temperature."""

    temperature: Temperature
    power: PowerOrShare


class LossEffects(Section):
    """The share of power lost, and of heat rate gained, for each unit of pressure lost in a duct.

    The defaults are assumed: either loss takes from the expansion, and the inlet's also thins the air.
    """

    inlet_power: PerLoss = Field("1.6 %/kPa", validate_default=True)
    inlet_heat_rate: PerLoss = Field("0.6 %/kPa", validate_default=True)
    exhaust_power: PerLoss = Field("0.6 %/kPa", validate_default=True)
    exhaust_heat_rate: PerLoss = Field("0.6 %/kPa", validate_default=True)


def fit_fuel_curve(rows: Sequence[tuple[float, float]]) -> tuple[tuple[float, ...], float]:
    """Fit relative fuel as a polynomial in relative load. Return its coefficients and greatest error.

    `rows` hold a load and its relative heat rate, by rising load. The curve passes through the last.
    """
    import numpy as np

    load, heat_rate = np.array(rows).T
    fuel, shift = load * heat_rate, np.polynomial.Polynomial([-load[-1], 1])
    for degree in range(1, min(len(rows) - 1, _MOST_DEGREE) + 1):
        terms = np.vander(shift(load), degree + 1, increasing=True)[:, 1:] / fuel[:, None]
        found = np.linalg.lstsq(terms, 1 - fuel[-1] / fuel, rcond=None)[0]
        curve = np.polynomial.Polynomial([fuel[-1], *found])(shift)
        if (miss := float(np.abs(curve(load) / fuel - 1).max())) <= _CLOSE:
            break
    return tuple(map(float, curve.coef)), miss
