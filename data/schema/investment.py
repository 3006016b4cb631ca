"""What it costs to build a candidate."""

import re
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import PlainValidator

from linepack.data.errors import FieldError
from linepack.data.quantities import split_quantity
from linepack.data.schema.prices import currencies_in

NO_CURRENCY = "money"

_MULTIPLES = {"": 1, "k": 1e3, "thousand": 1e3, "M": 1e6, "MM": 1e6, "million": 1e6, "billion": 1e9}
_UNIT = re.compile(rf"({'|'.join(_MULTIPLES)}) ?((?i:usd|eur|gbp)|[$€£])")
_LARGEST = 1e15


class Money(float):
    """An amount, written as a plain number or with its currency, such as "12 MUSD"."""

    currency: str = NO_CURRENCY

    @classmethod
    def parse(cls, written: object) -> Self:
        if isinstance(written, cls):
            return written
        if isinstance(written, int | float) and not isinstance(written, bool):
            if not abs(written) < _LARGEST:
                raise ValueError(f"{written} is not a possible amount of money")
            amount = cls(written)
        else:
            number, unit = split_quantity(written, "USD")
            if not (found := _UNIT.fullmatch(unit)):
                raise ValueError(f"'{unit}' is not a unit of money, such as USD, kEUR or million GBP")
            amount = cls(number * _MULTIPLES[found[1] or ""])
            (amount.currency,) = currencies_in([found[2]])
        if amount < 0:
            raise ValueError("a negative cost is impossible here")
        return amount


BuildCost = Annotated[Money, PlainValidator(Money.parse)]


def currency_of(costs: Mapping[str, Money]) -> str:
    """The one currency of these costs, which are by their entries' paths. A plain number goes with any."""
    named = {path: cost.currency for path, cost in costs.items() if cost.currency != NO_CURRENCY}
    first = next(iter(named.values()), NO_CURRENCY)
    for path, currency in named.items():
        if currency != first:
            raise FieldError(f"{path}.build_cost", f"it is in {currency}, and others are in {first}")
    return first
