"""A whole network case: the gases that it carries, the flows into and out of it, and their validation."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Self

from pydantic import model_validator

from linepack.data.errors import FieldError
from linepack.data.kinds.network.arcs import Arc
from linepack.data.kinds.network.checks import check_network, check_objective, refuse_steady_only
from linepack.data.kinds.network.gases import DEFAULT, measure_of, with_supplies_by_mass
from linepack.data.kinds.network.gauges import with_local_gauges
from linepack.data.kinds.network.meters import LISTS, Meter, Side, meters_of
from linepack.data.kinds.network.nodes import FlowRange, Node
from linepack.data.kinds.network.quality import QualityLimit
from linepack.data.kinds.network.sections import NetworkSections
from linepack.data.kinds.network.storages import Storage
from linepack.data.machinery.machines import head_display
from linepack.data.measures.conversion import Conversion
from linepack.data.physics.blends import LEAST_HEATING_VALUE, Mixing, Property
from linepack.data.quantities import Flow
from linepack.data.schema.case import require_known
from linepack.data.schema.gas import Gas, flow_conversion, to_mass_flow
from linepack.data.schema.prices import currencies_in


class NetworkCase(NetworkSections):
    """A gas network: nodes, and a list of arcs for each type."""

    @cached_property
    def meters(self) -> list[Meter]:
        """Every flow into or out of the network."""
        return list(meters_of(self))

    @cached_property
    def meters_at(self) -> dict[str, list[Meter]]:
        """The meters of each node, by its id."""
        found: dict[str, list[Meter]] = {node.id: [] for node in self.nodes}
        for meter in self.meters:
            found.setdefault(meter.node, []).append(meter)
        return found

    @cached_property
    def listed_meters(self) -> list[Meter]:
        """The receipts, deliveries and fields."""
        is_listed = self.receipts or self.deliveries or self.storages
        return [meter for meter in self.meters if meter.element != "node"] if is_listed else []

    def gas_in(self, place: Node | Arc) -> Gas:
        """Return the gas at a node or in an arc. Where gases mix, it is a likely blend, to start from."""
        if not self.gases:
            return self.gas
        return self.gas.blended(self.usual_blends[place.id if isinstance(place, Node) else place.start])

    @cached_property
    def usual_blends(self) -> dict[str, list[float]]:
        """The likely mass fractions of the named gases, by node."""
        from linepack.data.kinds.network.guess import guess_blends

        return guess_blends(self)

    @property
    def mixing(self) -> Mixing:
        """How its gases mix, if it has several."""
        assert self.gas._mixing is not None, "the case has one gas, or is not fitted yet"
        return self.gas._mixing

    def pure(self, name: str) -> Gas:
        """Return one of the case's gases, as a blend that holds nothing else."""
        shares = [float(name == other) for other in self.gases]
        return self.gas.blended(shares, [(share, share) for share in shares]) if any(shares) else self.gas

    def contents(self, measure: Property) -> tuple[float, float]:
        """Return the range of what a kilogram of any blend has of a measure, over the default gas's."""
        if measure == "mass" or not self.gases:
            return 1.0, 1.0
        values = [gas.per_kilogram[measure] for gas in (self.gas, *self.gases.values())]
        least = max(min(values), LEAST_HEATING_VALUE * (measure != "moles"))
        return least / values[0], max(values) / values[0]

    def quality_limits(self, node: Node) -> list[QualityLimit]:
        """Return the node's limits on hydrogen, the heating value and the Wobbe index."""
        return list(node.quality_limits(self.gas, self.standard_conditions))

    def mass_flow(self, flow: Flow | None, default: float = math.nan) -> float:
        """Return a flow of this case in kg/s."""
        return default if flow is None else to_mass_flow(flow, self.gas.molar_mass, self.standard_conditions)

    def by_mass(self, flow: Flow, path: str, name: str) -> Flow:
        """Return a flow of the gas of this name in kg/s. `path` is that of the entry that names it."""
        require_known(f"{path}.gas", name, [*self.gases, DEFAULT], "gas")
        mass = self.mass_flow(flow)
        if name != DEFAULT and mass:
            gas, measure = self.gases[name], measure_of(flow)
            if measure == "higher" and gas.higher_heating_value is None:
                raise FieldError(f"gases.{name}.higher_heating_value", f"missing; {path} is measured by it")
            if not gas.per_kilogram[measure]:
                raise FieldError(path, f"the gas '{name}' does not burn; give its flow by mass or by volume")
            mass *= self.gas.per_kilogram[measure] / gas.per_kilogram[measure]
        return Flow(mass, "kg/s", "kg/s")

    def flow_limits(self, arc: Arc, *, built: bool = False) -> tuple[float, float]:
        """Return the arc's own limits in kg/s, or infinity. A candidate's allow zero, unless `built`.

        Where gases mix, a limit in volume or energy is that of the blend which it allows the most.
        """
        low, high = self.mass_flow(arc.min_flow, -math.inf), self.mass_flow(arc.max_flow, math.inf)
        if self.gases:
            contents = self.contents(measure_of(arc.min_flow, arc.max_flow))
            low, high = min(low / one for one in contents), max(high / one for one in contents)
        low = max(low, 0.0) if arc.one_way else low
        return (low, high) if built or arc.build_cost is None else (min(low, 0.0), max(high, 0.0))

    def limits_of(self, exchange: FlowRange | None) -> tuple[float, float]:
        """Return the limits of a supply or a demand, in kg/s."""
        if exchange is None:
            return 0.0, 0.0
        return self.mass_flow(exchange.min, 0.0), self.mass_flow(exchange.max, math.inf)

    def exchange_limits(self, node: Node) -> tuple[float, float]:
        """Return the limits of the node's supply or demand. With both, a demand is a supply below zero."""
        low, high = self.limits_of(node.supply or node.demand)
        least, most = self.limits_of(node.demand if node.two_way else None)
        return low - most, high - least

    def listed_at(self, node: Node) -> list[Meter]:
        """Return the receipts, deliveries and fields at the node."""
        return [one for one in self.meters_at[node.id] if one.element != "node"] if self.listed_meters else []

    def swing_at(self, node: Node) -> Meter | None:
        """Return the widest of those, which balances the node at a held pressure if its own flow cannot."""
        free = [meter for meter in self.listed_at(node) if meter.is_free]
        if not free or any(one.is_free and one.element == "node" for one in self.meters_at[node.id]):
            return None
        return max(free, key=lambda meter: meter.limits[1] - meter.limits[0])

    def may(self, node: Node, side: Side) -> bool:
        """Return whether anything at the node gives gas, or takes it."""
        return bool(getattr(node, side)) or any(meter.may(side) for meter in self.listed_at(node))

    @property
    def meter_tables(self) -> tuple[str, ...]:
        """The names of the tables that a result has for the receipts, deliveries and fields."""
        return tuple(dict.fromkeys(LISTS[meter.element] for meter in self.listed_meters))

    @property
    def own_tables(self) -> tuple[str, ...]:
        """The names of the tables that a steady result has only for some cases."""
        return (*self.meter_tables, *["blends"] * bool(self.gases))

    @property
    def open_demands(self) -> list[Meter]:
        """The demands that are a range or free."""
        return [meter for meter in self.meters if meter.variable == "demand" and meter.is_free]

    @property
    def injections(self) -> list[Meter]:
        """The supplies of named gases that are a range or free."""
        return [one for one in self.meters if one.variable == "supply" and one.is_free and one.gas != DEFAULT]

    def price_at(self, meter: Meter) -> float:
        """Return the meter's price for a kilogram of the default gas."""
        return meter.price.per_kilogram(self.gas, self.standard_conditions) if meter.price else 0.0

    @property
    def buys_fuel_at_nodes(self) -> bool:
        """Whether the objective pays for the fuel as part of a supply."""
        priced = any(meter.may("supply") and meter.price for meter in self.meters)
        return self.objective == "profit" and self.withdraw_fuel and priced

    def display_units(self) -> dict[str, tuple[str, Conversion]]:
        units = super().display_units() | head_display(self.compressors)
        exchanges = [node.demand for node in self.nodes] + [one.demand for one in self.deliveries]
        exchanges += [node.supply for node in self.nodes] + [one.supply for one in self.receipts]
        flows = (exchange.min or exchange.max for exchange in exchanges if exchange)
        if flow := next(filter(None, flows), None):
            units["gas flow"] = (
                flow.unit,
                flow_conversion(flow, self.gas.molar_mass, self.standard_conditions),
            )
        if "pressure drop" not in units and "pressure" in units:
            unit, conversion = units["pressure"]
            units["pressure drop"] = unit.removesuffix("g").removesuffix("(g)"), Conversion(conversion.factor)
        units["m"] = units.get("height", ("m", Conversion(1.0)))
        return units

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        if self.gases:
            self._settle(**with_supplies_by_mass(self))
        if self.storages:
            self._settle(storages=tuple(map(self._settled_field, self.storages)))
        check_network(self)
        if any(node.elevation for node in self.nodes):
            self._settle(**with_local_gauges(self))
        self._settle_objective()
        self._settle_candidates()
        if self.time:
            refuse_steady_only(self)
        self._check_objective()
        if self.time:
            self.time.bind(self)
            if stored := getattr(self.time.start, "stored", None):
                fields = (one.holding(stored[one.id]) if one.id in stored else one for one in self.storages)
                self._settle(storages=tuple(fields))
        return self

    def _settled_field(self, field: Storage) -> Storage:
        by_mass = partial(self.by_mass, path=f"storages.{field.id}", name=field.gas or DEFAULT)
        return field.settled(by_mass, in_time=self.time is not None)

    def _check_objective(self) -> None:
        self._check_economics()
        check_objective(self)
        if self.buys_fuel_at_nodes and all(meter.price for meter in self.meters if meter.may("supply")):
            self._settle(prices=self.prices.model_copy(update={"fuel": None}))  # or it would be paid twice

    def _price_currencies(self) -> Iterator[tuple[str, str]]:
        yield from super()._price_currencies()
        for meter in self.meters:
            if meter.price is not None:
                yield from ((f"{meter.path}.price", one) for one in currencies_in([meter.price.unit]))
