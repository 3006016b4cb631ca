"""Junctions, where gas may also enter or leave the network."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from linepack.data.errors import FieldError
from linepack.data.kinds.network.quality import QualityLimits
from linepack.data.physics.correlations import air_pressure
from linepack.data.quantities import Dimension, Flow, GasFlow, Number, Pressure, Quantity, Temperature, within
from linepack.data.schema.case import Name, Section, require_ordered
from linepack.data.schema.prices import GasPrice

Height = Annotated[Quantity, Dimension("height", "m", "m"), within(-1e4, 1e4)]


class FlowRange(Section):
    """A supply or a demand. A case file writes one flow, `{ min = ..., max = ... }` or "free"."""

    min: GasFlow | None = None
    max: GasFlow | None = None


def _as_range(written: Any) -> Any:
    if isinstance(written, Mapping | FlowRange):
        return written
    if written == "free":
        return {}
    flow = Flow.parse(written)
    if flow.rate < 0:
        raise ValueError("a negative flow is impossible here; a node that may do either has both keys")
    return {"min": flow, "max": flow}


Exchange = Annotated[FlowRange, BeforeValidator(_as_range)]


class NodeDefaults(Section):
    min_pressure: Pressure | None = None
    max_pressure: Pressure | None = None


class Node(QualityLimits, NodeDefaults):
    """A junction of arcs, where gas may also enter or leave the network."""

    id: Name
    pressure: Pressure | None = None
    supply: Exchange | None = None
    demand: Exchange | None = None
    price: GasPrice | None = None  # what its supply costs and its demand earns
    gas: Name | None = None  # of the supply, one of [gases]; by default that under [gas]
    temperature: Temperature | None = None  # of the supply
    min_temperature: Temperature | None = None  # of the gas that passes it
    height: Height | None = None
    x: Number | None = None
    y: Number | None = None

    @model_validator(mode="after")
    def _check_node(self) -> Self:
        sides = [one for one in (self.supply, self.demand) if one]
        if self.two_way and not self.has_one_flow and any(one.min and one.min.rate for one in sides):
            raise FieldError(
                "demand",
                "beside a supply, one of the two must be a single flow or both may be zero; "
                "join two nodes with a short pipe",
            )
        if self.price is not None and not (self.supply or self.demand):
            raise FieldError("price", "it is the price of a supply or a demand, and this node has neither")
        for key in ("gas", "temperature"):
            if getattr(self, key) is not None and self.supply is None:
                raise FieldError(key, f"it is the {key} of a supply, and this node has none")
        if self.pressure is None and self.max_pressure is None:
            raise FieldError("max_pressure", "missing; give it here or under [node_defaults]")
        names = [name for name in ("min_pressure", "pressure", "max_pressure") if getattr(self, name)]
        self._settle(**{name: getattr(self, name).at_height(self.elevation) for name in names})
        for lower, upper in pairwise(names):
            require_ordered(self, lower, upper)
        return self

    @property
    def two_way(self) -> bool:
        """Whether it may supply or take."""
        return self.supply is not None and self.demand is not None

    @property
    def has_one_flow(self) -> bool:
        """Whether its supply or its demand is a single flow, which then runs beside the other."""
        return any(one and one.min and one.min == one.max for one in (self.supply, self.demand))

    @property
    def pressure_limits(self) -> tuple[float, float]:
        high = float(self.pressure or self.max_pressure or 0)
        return float(self.pressure or self.min_pressure or min(air_pressure(self.elevation), high)), high

    @property
    def elevation(self) -> float:
        return float(self.height or 0)
