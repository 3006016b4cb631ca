"""The tables of a pipeline design case."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from linepack.data.errors import FieldError
from linepack.data.quantities import (
    POSITIVE,
    Dimension,
    Fraction,
    GasFlow,
    Length,
    Number,
    PipeEfficiency,
    Pressure,
    Quantity,
    Temperature,
    within,
)
from linepack.data.schema.case import Name, Section, require_ordered
from linepack.data.schema.design import Machine

Bore = Annotated[Quantity, Dimension("diameter", "m", "mm"), within(1e-3, 10)]
SegmentLength = Annotated[Length, within(1, 2e7)]
PipePrice = Annotated[
    Quantity, Dimension("yearly price of length times diameter", "usd/m^2/yr", "USD/km/mm/yr"), POSITIVE
]


class Limits(Section):
    """They hold at every node, before and after its station."""

    min_pressure: Pressure
    max_pressure: Pressure

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        require_ordered(self, "min_pressure", "max_pressure")
        return self


class Source(Section):
    node: Name
    pressure: Pressure  # before the node's station
    temperature: Temperature  # of the gas everywhere
    flow: GasFlow | None = None  # None: what the deliveries and the fuel add up to


class Delivery(Section):
    """Gas that leaves at the node `id`, after its station."""

    id: Name
    distance: Length | None = None  # along the pipe from the source
    pressure: Pressure | None = None
    min_pressure: Pressure | None = None
    max_pressure: Pressure | None = None
    flow: GasFlow | None = None
    min_flow: GasFlow | None = None
    max_flow: GasFlow | None = None

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for name in ("pressure", "flow"):
            _refuse_value_with_limits(self, name)
        require_ordered(self, "min_pressure", "max_pressure")
        return self


class StationDefaults(Machine):
    fuel_share: Annotated[Fraction, Field(le=0.5)] = 0.0  # of its inflow
    min_suction_pressure: Pressure | None = None
    max_suction_pressure: Pressure | None = None
    # hp for each MMSCFD and °R, in place of the gas constant; for sources that round it
    power_constant: Annotated[Number, Field(ge=0.05, le=0.15)] | None = None

    @model_validator(mode="after")
    def _check_suction(self) -> Self:
        require_ordered(self, "min_suction_pressure", "max_suction_pressure")
        return self


class Station(StationDefaults):
    """A candidate station at the node `id`."""

    id: Name

    @model_validator(mode="after")
    def _check_price(self) -> Self:
        if self.operating_price is None and self.capital_price is None:
            raise FieldError("operating_price", "missing; give it or capital_price")
        self.require_efficiency("station_defaults")
        return self


class SegmentDefaults(Section):
    law: Literal["weymouth", "panhandle-a", "panhandle-b", "igt"] = "weymouth"
    efficiency: PipeEfficiency = 1.0
    # C in Q = C D^(8/3) √((p1² − p2²)/L), in scf/day, inches, psia and miles; for sources that fix it
    weymouth_constant: Annotated[Number, Field(ge=100, le=5000)] | None = None
    price: PipePrice | None = None
    length: SegmentLength | None = None
    min_length: SegmentLength | None = None
    max_length: SegmentLength | None = None
    diameter: Bore | None = None
    min_diameter: Bore | None = None
    max_diameter: Bore | None = None
    catalogue: Annotated[tuple[Bore, ...], Field(min_length=1, max_length=100)] | None = None
    min_flow: GasFlow | None = None
    max_flow: GasFlow | None = None


class Segment(SegmentDefaults):
    """A stretch of pipe. `length` and `diameter` fix a value, whatever the limits and catalogue say."""

    id: Name
    start: Name = Field(alias="from")
    end: Name = Field(alias="to")
    price: PipePrice

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        if self.weymouth_constant is not None and self.law != "weymouth":
            raise FieldError("weymouth_constant", f"it does not belong to the law '{self.law}'")
        for name, given in (("length", self.length), ("diameter", self.diameter or self.catalogue)):
            for limit in (f"min_{name}", f"max_{name}"):
                if given is None and getattr(self, limit) is None:
                    raise FieldError(limit, f"missing; give both limits, or {name}")
            require_ordered(self, f"min_{name}", f"max_{name}")
        if self.catalogue and self.diameter is None and not self.sizes:
            raise FieldError("catalogue", "none of its sizes lies between min_diameter and max_diameter")
        return self

    @property
    def length_limits(self) -> tuple[float, float]:
        return float(self.length or self.min_length or 0), float(self.length or self.max_length or 0)

    @property
    def diameter_limits(self) -> tuple[float, float]:
        if sizes := self.sizes:
            return float(sizes[0]), float(sizes[-1])
        return float(self.diameter or self.min_diameter or 0), float(self.diameter or self.max_diameter or 0)

    @property
    def sizes(self) -> list[Quantity]:
        """The sizes to choose from, in rising order; none if the diameter is continuous or fixed."""
        low, high = (self.min_diameter or 0) * (1 - 1e-9), (self.max_diameter or 10) * (1 + 1e-9)
        listed = () if self.diameter else self.catalogue or ()
        return sorted({round(size, 6): size for size in listed if low <= size <= high}.values())


def _refuse_value_with_limits(section: Section, name: str) -> None:
    for limit in (f"min_{name}", f"max_{name}"):
        if getattr(section, name) is not None and getattr(section, limit) is not None:
            raise FieldError(limit, f"give either {name} or its limits")
