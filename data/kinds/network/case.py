"""The schema of a whole network case."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from linepack.data.drivers.base import Driver
from linepack.data.errors import FieldError
from linepack.data.kinds.network.arcs import (
    ARC_LISTS,
    Arc,
    Booster,
    ControlValve,
    Cooler,
    Pipe,
    PipeDefaults,
    Resistor,
    ShortPipe,
    Station,
    Valve,
)
from linepack.data.kinds.network.arcs.base import extended
from linepack.data.kinds.network.arcs.pipes import as_loop, with_own_friction
from linepack.data.kinds.network.checks import check_network, check_objective, refuse_steady_only
from linepack.data.kinds.network.controls import Controls
from linepack.data.kinds.network.gases import DEFAULT, MOST_GASES, measure_of, with_supplies_by_mass
from linepack.data.kinds.network.gauges import with_local_gauges
from linepack.data.kinds.network.heat import Heat
from linepack.data.kinds.network.meters import LISTS, Delivery, Meter, Receipt, Side, meters_of
from linepack.data.kinds.network.nodes import FlowRange, Node, NodeDefaults
from linepack.data.kinds.network.quality import QualityLimit
from linepack.data.kinds.network.storages import Storage
from linepack.data.kinds.network.switching import SwitchingGroup
from linepack.data.kinds.network.transient.section import Time
from linepack.data.machinery.compressors import Compressor
from linepack.data.machinery.drivers import AnyDriver
from linepack.data.machinery.machines import (
    head_display,
    unit_candidates,
)
from linepack.data.measures.conversion import Conversion
from linepack.data.physics.blends import LEAST_HEATING_VALUE, Mixing, Property
from linepack.data.physics.gas_fit import Cooling
from linepack.data.quantities import Flow, Quantity
from linepack.data.schema.case import Name, require_known, with_defaults
from linepack.data.schema.gas import Gas, NamedGas, flow_conversion, to_mass_flow
from linepack.data.schema.investment import Candidate
from linepack.data.schema.limits import MOST_ARCS, MOST_NODES
from linepack.data.schema.prices import currencies_in
from linepack.data.schema.scenarios import ScenarioCase

_WORKED_OUT = (
    "node_by_id",
    "arcs",
    "arc_by_id",
    "candidates",
    "meters",
    "meters_at",
    "listed_meters",
    "usual_blends",
)


class _NamedLists(ScenarioCase):
    """The first sections of a network, up to the lists of arcs that other code asks for by name."""

    withdraw_fuel: bool = True
    squared_pressures: bool = False
    notes: tuple[str, ...] = ()  # what a reader assumed or left out; results repeat them as warnings
    gases: dict[Name, NamedGas] = Field(default_factory=dict, max_length=MOST_GASES)
    heat: Heat
    compressors: dict[str, Compressor] = Field(default_factory=dict)
    drivers: dict[str, AnyDriver] = Field(default_factory=dict)
    node_defaults: NodeDefaults = Field(default_factory=NodeDefaults)
    pipe_defaults: PipeDefaults = Field(default_factory=PipeDefaults)
    nodes: tuple[Node, ...]
    pipes: tuple[Pipe, ...] = ()
    short_pipes: tuple[ShortPipe, ...] = ()
    resistors: tuple[Resistor, ...] = ()
    valves: tuple[Valve, ...] = ()
    control_valves: tuple[ControlValve, ...] = ()
    coolers: tuple[Cooler, ...] = ()
    stations: tuple[Station, ...] = ()
    boosters: tuple[Booster, ...] = ()


if TYPE_CHECKING:
    _AllLists = _NamedLists
else:
    _AllLists = extended(_NamedLists, {name: (tuple[arc, ...], ()) for name, arc in ARC_LISTS.items()})


class NetworkCase(_AllLists):
    """A gas network: nodes, and a list of arcs for each type."""

    receipts: tuple[Receipt, ...] = ()
    deliveries: tuple[Delivery, ...] = ()
    storages: tuple[Storage, ...] = ()
    switching: tuple[SwitchingGroup, ...] = ()
    controls: Controls = Field(default_factory=Controls)
    time: Time | None = None  # None: steady

    @cached_property
    def node_by_id(self) -> dict[str, Node]:
        return {node.id: node for node in self.nodes}

    @cached_property
    def arcs(self) -> list[Arc]:
        """The elements of every type."""
        return [arc for name, entries in self if name in ARC_LISTS for arc in entries]

    @cached_property
    def arc_by_id(self) -> dict[str, Arc]:
        return {arc.id: arc for arc in self.arcs}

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

    @cached_property
    def candidates(self) -> dict[str, Candidate]:
        arcs = (arc for arc in self.arcs if arc.build_cost is not None)
        found = {arc.id: arc.as_candidate(arc.path, arc.element) for arc in arcs}
        for station in self.stations:
            placed = {f"{station.id}.{unit.id}" for stage in station.stages for unit in stage}
            for name, unit in unit_candidates(
                f"{station.path}.units", station.units, f"{station.id}."
            ).items():
                if name in found:
                    raise FieldError(unit.path, f"the id '{name}' is used twice: a candidate has it already")
                if name not in placed:
                    raise FieldError(f"{unit.path}.build_cost", "no configuration holds this unit")
                found[name] = unit
        return found

    def __copy__(self) -> Self:
        """Return a copy for `model_copy` to change, without what was worked out from this one."""
        copy = super().__copy__()
        copy._settle()
        return copy

    def _settle(self, **values: object) -> None:
        super()._settle(**values)
        for name in _WORKED_OUT:
            self.__dict__.pop(name, None)

    @property
    def energies(self) -> tuple[bool, bool]:
        used = self._energies
        return "fuel" in used, "electricity" in used or used == {"fans"}

    @property
    def local_prices(self) -> dict[str, Quantity]:
        return {path: price for station in self.stations for path, price in station.local_prices.items()}

    @property
    def _energies(self) -> set[str]:
        return {energy for arc in self.arcs for energy in arc.energies(self.drivers)}

    @property
    def arc_columns(self) -> dict[str, str]:
        """The columns of the table `arcs` that only some arcs fill, each with the component that it shows."""
        own = dict(column for arc in self.arcs for column in arc.columns)
        return {"power_W": "power", "fan_speed": "fan_speed", **own}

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

    def drivers_at(self, station: Station) -> dict[str, Driver]:
        """Return the station's drivers by name, in the air at the height of its inlet."""
        height = self.node_by_id[station.start].height
        return {unit.driver: self.drivers[unit.driver].at_height(height) for unit in station.units}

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

    def cooling_of(self, gas: Gas) -> Cooling | None:
        """Return the given Joule-Thomson coefficient, or else the gas's, or None if it has no effect."""
        if self.heat.isothermal:
            return None
        if (given := self.heat.joule_thomson) is None:
            return gas._cooling
        return Cooling.constant(float(given)) if given else None

    def supply_temperature(self, node: Node) -> float:
        return float(node.temperature or self.heat.gas_temperature)

    def ambient_temperature(self, station: Station) -> float:
        return float(station.ambient_temperature or self.heat.ambient_temperature)

    def rise(self, arc: Arc) -> float:
        """Return how far the arc's end lies above its start [m]."""
        return self.node_by_id[arc.end].elevation - self.node_by_id[arc.start].elevation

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

    def _leading_sections(self) -> list[Any]:
        return [self.nodes, self.heat, self.compressors, self.drivers, self.arcs, self.time]

    @model_validator(mode="before")
    @classmethod
    def _refuse_huge(cls, table: Any) -> Any:
        lists = table.items() if isinstance(table, dict) else ()
        counts = {name: len(entries) for name, entries in lists if isinstance(entries, list | tuple)}
        if (nodes := counts.pop("nodes", 0)) > MOST_NODES:
            raise FieldError("nodes", f"{nodes:,} is more than the limit of {MOST_NODES:,}")
        if (arcs := sum(counts.values())) > MOST_ARCS:
            longest = max(counts, key=counts.__getitem__)
            raise FieldError(longest, f"{arcs:,} arcs is more than the limit of {MOST_ARCS:,}")
        return table

    @field_validator("nodes", "pipes", mode="before")
    @classmethod
    def _fill_defaults(cls, entries: Any, info: ValidationInfo) -> Any:
        defaults = info.data.get("node_defaults" if info.field_name == "nodes" else "pipe_defaults")
        if info.field_name == "pipes" and isinstance(entries, list | tuple):
            entries = [with_own_friction(as_loop(entry, entries)) for entry in entries]
        return with_defaults(entries, defaults, unless="pressure")  # a fixed pressure needs no limits

    @field_validator("pipes")
    @classmethod
    def _one_for_each_size(cls, pipes: tuple[Pipe, ...]) -> tuple[Pipe, ...]:
        return tuple(single for pipe in pipes for single in pipe.singles)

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

    def _settle_candidates(self) -> None:
        def settled(arc: Arc) -> Arc:
            if isinstance(arc, Station):
                units = tuple(self._unless_unpaid(unit, f"{arc.id}.{unit.id}") for unit in arc.units)
                arc = arc.model_copy(update={"units": units})
            return self._unless_unpaid(arc, arc.id)

        if self.candidates:
            lists = dict.fromkeys(f"{arc.element}s" for arc in self.arcs)
            self._settle(**{key: tuple(map(settled, getattr(self, key))) for key in lists})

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
