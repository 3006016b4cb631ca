"""The schema that the two design kinds share: the gas, yearly prices and candidate machines."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from linepack.data.errors import FieldError
from linepack.data.measures.conversion import Conversion
from linepack.data.quantities import Dimension, Efficiency, Flow, Number, Quantity, within
from linepack.data.schema.case import Case, Section, quantities_in, require_ordered
from linepack.data.schema.gas import Gas, StandardConditions, flow_conversion, to_mass_flow
from linepack.data.schema.prices import currencies_in

HORSEPOWER = 745.6998715822701  # W

Ratio = Annotated[Number, Field(ge=1, le=1000)]
YearlyPrice = Annotated[Quantity, Dimension("yearly price", "usd/yr", "USD/yr"), within(0)]
PowerPrice = Annotated[Quantity, Dimension("yearly price of power", "usd/W/yr", "USD/kW/yr"), within(0)]


class Machine(Section):
    """A compressor that may be built. A limit on its ratio holds only if it is."""

    built: bool | None = None  # None: the optimiser decides
    efficiency: Efficiency = 1.0
    min_ratio: Ratio = 1.0
    max_ratio: Ratio | None = None
    operating_price: PowerPrice | None = None
    capital_price: PowerPrice | None = None
    fixed_price: YearlyPrice | None = None

    @model_validator(mode="after")
    def _check_ratios(self) -> Self:
        require_ordered(self, "min_ratio", "max_ratio")
        return self

    def require_efficiency(self, defaults: str) -> None:
        """Refuse a machine that has no efficiency of its own, and none from its table of defaults."""
        if "efficiency" not in self.model_fields_set:
            raise FieldError(
                "efficiency",
                f"missing; give the isentropic efficiency here or under [{defaults}], such as 0.8, "
                "or 1 for an ideal machine",
            )

    @property
    def power_price(self) -> float:
        """Return the operating and capital price together, in money a year for each watt."""
        return float(self.operating_price or 0) + float(self.capital_price or 0)


class DesignCase(Case):
    """The base of the cases that design a train or a pipeline, with prices by the year."""

    gas: Gas
    standard_conditions: StandardConditions | None = None

    @model_validator(mode="after")
    def _check_currency(self) -> Self:
        if len(currencies := self._currencies()) > 1:
            raise ValueError(f"all prices must be in one currency, not in {' and '.join(currencies)}")
        return self

    @model_validator(mode="after")
    def _check_gas(self) -> Self:
        if "compressibility" in self.gas._written and self.gas.compressibility in ("aga", "papay", "dak"):
            raise FieldError("gas.compressibility", 'a design takes a number or "gerg", and no correlation')
        return self

    @property
    def constant_z(self) -> float:
        """Return the gas's Z if it is a constant, or 1 if it is fitted and so varies with pressure."""
        return 1.0 if isinstance(z := self.gas.compressibility, str) else z

    @property
    def cost_unit(self) -> str:
        return f"{next(iter(self._currencies()), 'money')}/yr"

    def mass_flow(self, flow: Flow | None, default: float = 0.0) -> float:
        """Convert a flow of this case to kg/s."""
        return default if flow is None else to_mass_flow(flow, self.gas.molar_mass, self.standard_conditions)

    def display_units(self) -> dict[str, tuple[str, Conversion]]:
        flow, units = self._leading_flow(), super().display_units()
        units["gas flow"] = flow.unit, flow_conversion(flow, self.gas.molar_mass, self.standard_conditions)
        units["per year"] = self.cost_unit, Conversion(1.0)
        # A price per horsepower asks for powers in horsepower.
        priced_in = units.get("yearly price of power", ("",))[0].lower()
        units["W"] = ("hp", Conversion(HORSEPOWER)) if "hp" in priced_in else ("kW", Conversion(1e3))
        return units

    def _leading_flow(self) -> Flow:
        raise NotImplementedError

    def _currencies(self) -> list[str]:
        return currencies_in(quantity.unit for quantity in quantities_in(self))
