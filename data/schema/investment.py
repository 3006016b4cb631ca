"""Candidates: what they cost, which exclude each other, and how their cost is spread over years."""

import re
from typing import Annotated, NamedTuple, Self

from pydantic import PlainValidator

from linepack.data.errors import FieldError
from linepack.data.measures.conversion import conversion, is_unit
from linepack.data.quantities import POSITIVE, Duration, Fraction, split_quantity, within
from linepack.data.schema.case import Name, Section
from linepack.data.schema.prices import currencies_in

NO_CURRENCY = "money"
YEAR = 365.25 * 86400  # s

_MULTIPLES = {"": 1, "k": 1e3, "thousand": 1e3, "M": 1e6, "MM": 1e6, "million": 1e6, "billion": 1e9}
_UNIT = re.compile(rf"({'|'.join(_MULTIPLES)}) ?((?i:usd|eur|gbp)|[$€£])(?: ?(?:/|per ) ?(.+))?")
_LARGEST = 1e15


class Money(float):
    """An amount, written as a plain number or with its currency, such as "12 MUSD"."""

    currency: str = NO_CURRENCY
    per_metre: bool = False

    @classmethod
    def parse(cls, written: object) -> Self:
        amount = cls.parse_by_length(written)
        if amount.per_metre:
            raise ValueError("only a pipe has a cost for each length; give the whole, such as 12 MUSD")
        return amount

    @classmethod
    def parse_by_length(cls, written: object) -> Self:
        """Parse an amount that may also be for each length, such as "1.2 MUSD/km"."""
        if isinstance(written, cls):
            return written
        if isinstance(written, int | float) and not isinstance(written, bool):
            amount = cls(written)
        else:
            number, unit = split_quantity(written, "USD")
            if not (found := _UNIT.fullmatch(unit)) or not (metres := _metres_in(found[3] or "m")):
                raise ValueError(f"'{unit}' is not a unit of money, such as USD, kEUR or million GBP")
            amount = cls(number * _MULTIPLES[found[1] or ""] / metres)
            (amount.currency,), amount.per_metre = currencies_in([found[2]]), bool(found[3])
        if not abs(amount) < _LARGEST:
            raise ValueError(f"{written} is not a possible amount of money")
        if amount < 0:
            raise ValueError("a negative cost is impossible here")
        return amount

    def for_length(self, length: float) -> "Money":
        whole = Money(self * length if self.per_metre else self)
        whole.currency = self.currency
        return whole


def _metres_in(unit: str) -> float | None:
    found = conversion(unit, "m") if is_unit(unit) else None
    return found.factor if found else None


BuildCost = Annotated[Money, PlainValidator(Money.parse)]
PipeCost = Annotated[Money, PlainValidator(Money.parse_by_length)]


class Candidate(NamedTuple):
    """An arc or a unit that may be built, with its cost."""

    path: str  # of its entry in the case
    type: str  # "unit", or an arc's element
    cost: Money
    choice: str | None
    built: bool | None


class Buildable(Section):
    """The keys that make an arc or a unit a candidate for investment, once it has a `build_cost`."""

    build_cost: BuildCost | None = None  # of each, where a unit has a count
    choice: Name | None = None  # of the candidates that name one choice, at most one is built
    built: bool | None = None  # None: the optimiser decides

    def check_candidate(self) -> None:
        for name in ("choice", "built") if self.build_cost is None else ():
            if getattr(self, name) is not None:
                raise FieldError(name, "it is for a candidate; give a build_cost, which may be 0")

    def as_candidate(self, path: str, type_name: str) -> Candidate:
        return Candidate(path, type_name, self.build_cost or Money(0), self.choice, self.built)


class Investment(Section):
    budget: BuildCost | None = None
    lifetime: Annotated[Duration, POSITIVE] | None = None
    interest_rate: Fraction = 0.0  # a year
    operating_time: Annotated[Duration, POSITIVE, within(0, 366 * 86400)] | None = None  # in a year

    @property
    def yearly_share(self) -> float:
        """Return the annuity that repays 1 over the lifetime, or 0 if no lifetime is given."""
        if self.lifetime is None:
            return 0.0
        years, rate = self.lifetime / YEAR, self.interest_rate
        return rate / (1 - (1 + rate) ** -years) if rate * years > 1e-9 else 1 / years

    @property
    def seconds_a_year(self) -> float:
        return float(self.operating_time or YEAR)
