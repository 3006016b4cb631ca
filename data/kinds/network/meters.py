"""Where gas enters or leaves a network: nodes' own flows, markets' receipts and deliveries, and fields."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

from pydantic import Field

from linepack.data.errors import FieldError
from linepack.data.kinds.network.gases import DEFAULT, measure_of
from linepack.data.kinds.network.nodes import Exchange, Node
from linepack.data.physics.blends import Property
from linepack.data.quantities import Number
from linepack.data.schema.case import Name, Section, require_known, require_unique
from linepack.data.schema.prices import FuelPrice, GasPrice

if TYPE_CHECKING:
    from linepack.data.kinds.network.case import NetworkCase

Side = Literal["supply", "demand"]

# The list of a case that holds each type of entry. A result's table and `[controls]` have the same name.
LISTS = {"node": "nodes", "receipt": "receipts", "delivery": "deliveries", "storage": "storages"}


class Receipt(Section):
    """One of several supplies at a node, each with its own price."""

    id: Name
    node: Name
    supply: Exchange
    price: GasPrice | None = None
    gas: Name | None = None  # one of [gases]; by default that under [gas]


class Delivery(Section):
    """One of several demands at a node, each with its own price and priority."""

    id: Name
    node: Name
    demand: Exchange
    price: GasPrice | None = None
    priority: Annotated[Number, Field(ge=0)] = 1.0  # its weight in the objective "throughput"


class Meter(NamedTuple):
    """One flow into or out of the network. A field's is its withdrawal, which is below zero as it fills."""

    element: str  # the type of its entry, and the name of its block in the model
    id: str
    node: str
    variable: str  # in that block
    limits: tuple[float, float]  # kg/s
    price: FuelPrice | None
    gas: str = DEFAULT  # what it gives
    # Where gases mix, a demand's limits are kg/s of the default gas that have as much of this.
    measure: Property = "mass"
    priority: float = 1.0

    @property
    def path(self) -> str:
        """The dotted path of its entry in the case."""
        return f"{LISTS[self.element]}.{self.id}"

    @property
    def sign(self) -> int:
        """1 if its flow counts into the network, and else -1."""
        return -1 if self.variable == "demand" else 1

    @property
    def is_free(self) -> bool:
        return self.limits[0] < self.limits[1]

    @property
    def resting(self) -> float:
        """The flow nearest to zero that its limits allow [kg/s]."""
        return max(self.limits[0], 0.0)

    def may(self, side: Side) -> bool:
        """Return whether it is of the sort that can give gas, or take it."""
        return self.variable == side or self.element == "storage"

    def most(self, side: Side) -> float:
        """Return the most that it gives, or takes [kg/s]."""
        way = self.sign * (1 if side == "supply" else -1)
        return max(0.0, *(way * limit for limit in self.limits))


def meters_of(case: NetworkCase) -> Iterator[Meter]:
    def supply(element: str, entry: Node | Receipt, node: str) -> Meter:
        limits = case.limits_of(entry.supply)
        return Meter(element, entry.id, node, "supply", limits, entry.price, entry.gas or DEFAULT)

    def demand(element: str, entry: Node | Delivery, node: str) -> Meter:
        flow = entry.demand
        measure = measure_of(flow.min, flow.max) if case.gases and flow else "mass"
        return Meter(element, entry.id, node, "demand", case.limits_of(flow), entry.price, measure=measure)

    for node in case.nodes:
        if node.supply:
            yield supply("node", node, node.id)
        if node.demand:
            yield demand("node", node, node.id)
    yield from (supply("receipt", one, one.node) for one in case.receipts)
    yield from (demand("delivery", one, one.node)._replace(priority=one.priority) for one in case.deliveries)
    for one in case.storages:
        yield Meter(
            "storage", one.id, one.node, "net_withdrawal", one.flow_limits, one.price, one.gas or DEFAULT
        )


def check_meters(case: NetworkCase) -> None:
    """Raise a `FieldError` for a receipt, a delivery or a field that does not fit its network."""
    for name in ("receipts", "deliveries", "storages"):
        require_unique(name, (entry.id for entry in getattr(case, name)))
    for meter in (meter for meter in case.meters if meter.element != "node"):
        require_known(f"{meter.path}.node", meter.node, case.node_by_id, "node")
        if meter.limits[0] > meter.limits[1]:
            raise FieldError(f"{meter.path}.{meter.variable}", "min is above max")
        others = (other for other in case.meters_at[meter.node] if other.sign != meter.sign)
        if meter.limits[1] == math.inf and any(other.limits[1] == math.inf for other in others):
            raise FieldError(
                f"{meter.path}.{meter.variable}",
                f"gas may both enter and leave the node '{meter.node}' without limit; give this a max",
            )
