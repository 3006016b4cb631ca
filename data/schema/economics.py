"""The schema that stations and networks share: objective, prices, a cap on CO2, and candidates."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated, Literal, TypeVar

from pydantic import Field, PrivateAttr

from linepack.data.errors import FieldError
from linepack.data.measures.conversion import Conversion
from linepack.data.quantities import Dimension, Quantity, within
from linepack.data.schema.case import Case
from linepack.data.schema.gas import Gas, StandardConditions
from linepack.data.schema.investment import NO_CURRENCY, Buildable, Candidate, Investment
from linepack.data.schema.prices import Prices, currencies_in

Objective = Literal[
    "fuel", "power", "money", "co2", "throughput", "injection", "line_pack", "profit", "investment", "cost"
]
Emission = Annotated[Quantity, Dimension("mass flow of CO2", "kg/s", "t/h", difference=True), within(0)]
BuildableT = TypeVar("BuildableT", bound=Buildable)


class EconomicCase(Case):
    """The base of the cases that have an objective, prices and candidates for investment."""

    objective: Objective = "fuel"  # "power" if nothing burns gas
    prices: Prices = Field(default_factory=Prices)
    max_co2: Emission | None = None
    investment: Investment = Field(default_factory=Investment)
    gas: Gas
    standard_conditions: StandardConditions | None = None

    _unpaid: list[str] = PrivateAttr(default_factory=list)  # the candidates that stay unbuilt

    @property
    def energies(self) -> tuple[bool, bool]:
        """Return whether any compressor's driver burns gas, and whether any draws electricity."""
        raise NotImplementedError

    @property
    def local_prices(self) -> dict[str, Quantity]:
        """Return the units' running costs and the stations' own prices of electricity, by their paths."""
        return {}

    @property
    def maximised(self) -> bool:
        return self.objective in ("throughput", "injection", "line_pack", "profit")

    @property
    def candidates(self) -> dict[str, Candidate]:
        """Return the candidates for investment, by their ids in the results."""
        raise NotImplementedError

    @property
    def choices(self) -> dict[str, list[str]]:
        """Return the ids of the candidates in each exclusive choice."""
        members = defaultdict(list)
        for name, candidate in self.candidates.items():
            if candidate.choice is not None:
                members[candidate.choice].append(name)
        return dict(members)

    @property
    def currency(self) -> str:
        """Return the currency of the prices, or else that of the build costs."""
        return next((currency for _, currency in self._price_currencies()), self.build_currency)

    @property
    def build_currency(self) -> str:
        return next((currency for _, currency in self._build_currencies()), NO_CURRENCY)

    @property
    def objective_unit(self) -> str:
        if self.objective == "investment":
            return self.build_currency
        if self.objective in ("money", "profit", "cost"):
            return f"{self.currency}/{'yr' if self.objective == 'cost' else 's'}"
        return {"power": "W", "line_pack": "kg"}.get(self.objective, "kg/s")

    def display_units(self) -> dict[str, tuple[str, Conversion]]:
        units = super().display_units() | {"per year": (f"{self.currency}/yr", Conversion(1.0))}
        if (cap := self.max_co2) is not None:
            units["co2"] = cap.unit, cap.dimension.conversion(cap.unit)
        return units

    def _price_currencies(self) -> Iterator[tuple[str, str]]:
        """Yield the path and the currency of each price."""
        prices = {f"prices.{name}": price for name, price in self.prices} | self.local_prices
        for path, price in prices.items():
            yield from ((path, one) for one in currencies_in([getattr(price, "unit", "")]))

    def _build_currencies(self) -> Iterator[tuple[str, str]]:
        """Yield the path and the currency of each build cost or budget that names one."""
        amounts = [(f"{one.path}.build_cost", one.cost) for one in self.candidates.values()]
        for path, amount in (*amounts, ("investment.budget", self.investment.budget)):
            if amount is not None and amount.currency != NO_CURRENCY:
                yield path, amount.currency

    def _settle_objective(self) -> None:
        """Choose the objective of a case that names none, and require the heating value of a fuel."""
        fuel, electricity = self.energies
        if fuel:
            self.gas.require_heating_value("the case burns fuel")
        if "objective" in self.model_fields_set or not electricity:
            return
        if fuel:
            raise FieldError(
                "objective",
                'missing; the case has both gas-fired and electric drivers. Choose "money" with [prices], '
                '"power", or "fuel", to which electricity is free',
            )
        self._settle(objective="power")

    def _unless_unpaid(self, part: BuildableT, name: str) -> BuildableT:
        """Return the arc or unit, as unbuilt if the objective does not pay for it and no budget allows it."""
        paid = self.objective in ("investment", "cost") or self.investment.budget is not None
        if paid or (self.objective == "profit" and self.investment.lifetime):
            return part
        if not part.build_cost or part.built is not None or getattr(part, "must_run", False):
            return part
        self._unpaid.append(name)
        return part.model_copy(update={"built": False})

    def _check_economics(self) -> None:
        prices, costs = list(self._price_currencies()), list(self._build_currencies())
        for named in [prices + costs] if self.objective in ("profit", "cost") else [prices, costs]:
            for path, currency in named:
                if currency != named[0][1]:
                    raise FieldError(path, f"it is in {currency}, and others are in {named[0][1]}")
        if self.objective == "cost" and self.candidates and self.investment.lifetime is None:
            raise FieldError(
                "investment.lifetime",
                'missing; the objective is cost, which spreads each build_cost over it, such as "30 yr"',
            )
        for choice, names in self.choices.items():
            if len(built := [name for name in names if self.candidates[name].built]) > 1:
                raise FieldError(
                    f"{self.candidates[built[1]].path}.built",
                    f"'{built[0]}' is built too, and the choice '{choice}' allows only one",
                )
