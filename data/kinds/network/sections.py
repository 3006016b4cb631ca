"""The sections of a network case as they are written, and what its nodes and arcs alone tell."""

from functools import cached_property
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
from linepack.data.kinds.network.controls import Controls
from linepack.data.kinds.network.gases import MOST_GASES
from linepack.data.kinds.network.heat import Heat
from linepack.data.kinds.network.meters import Delivery, Receipt
from linepack.data.kinds.network.nodes import Node, NodeDefaults
from linepack.data.kinds.network.storages import Storage
from linepack.data.kinds.network.switching import SwitchingGroup
from linepack.data.kinds.network.transient.section import Time
from linepack.data.machinery.compressors import Compressor
from linepack.data.machinery.drivers import AnyDriver
from linepack.data.machinery.machines import unit_candidates
from linepack.data.physics.gas_fit import Cooling
from linepack.data.quantities import Quantity
from linepack.data.schema.case import Name, with_defaults
from linepack.data.schema.gas import Gas, NamedGas
from linepack.data.schema.investment import Candidate
from linepack.data.schema.limits import MOST_ARCS, MOST_NODES
from linepack.data.schema.scenarios import ScenarioCase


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


class NetworkSections(_AllLists):
    """All the sections of a network. `NetworkCase` adds its gases and flows, and checks them together."""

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
        for cached in self.__dict__.keys() - type(self).model_fields.keys():
            del self.__dict__[cached]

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

    def drivers_at(self, station: Station) -> dict[str, Driver]:
        """Return the station's drivers by name, in the air at the height of its inlet."""
        height = self.node_by_id[station.start].height
        return {unit.driver: self.drivers[unit.driver].at_height(height) for unit in station.units}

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

    def _settle_candidates(self) -> None:
        def settled(arc: Arc) -> Arc:
            if isinstance(arc, Station):
                units = tuple(self._unless_unpaid(unit, f"{arc.id}.{unit.id}") for unit in arc.units)
                arc = arc.model_copy(update={"units": units})
            return self._unless_unpaid(arc, arc.id)

        if self.candidates:
            lists = dict.fromkeys(f"{arc.element}s" for arc in self.arcs)
            self._settle(**{key: tuple(map(settled, getattr(self, key))) for key in lists})
