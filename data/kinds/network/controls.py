"""The settings at which `simulate` runs a network. The optimiser ignores them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from linepack.data.errors import FieldError
from linepack.data.kinds.network.arcs import ARC_LISTS, Arc, Station, check_state, graph_of
from linepack.data.kinds.network.arcs.base import Ratio, extended
from linepack.data.kinds.network.meters import LISTS, Meter
from linepack.data.kinds.network.nodes import Node
from linepack.data.machinery.machines import single_units
from linepack.data.quantities import Flow, GasFlow, Pressure, PressureDrop, SignedFlow, Speed
from linepack.data.schema.case import Name, Section, require_known

# The set points of every type of arc, with their types.
SET_POINTS = dict(pair for schema in ARC_LISTS.values() for pair in schema.set_points)


def _off_as_none(written: Any) -> Any:
    return None if written == "off" else written


class NodeControl(Section):
    """The pressure or the flow at which a simulation holds a node."""

    pressure: Pressure | None = None
    flow: SignedFlow | None = (
        None  # the supply or the demand; where there are both, the supply less the demand
    )

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if self.pressure is not None and self.flow is not None:
            raise FieldError("flow", "set either the pressure or the flow; the other follows")
        return self


class MeterControl(Section):
    """The flow at which a simulation holds a receipt, a delivery or a field."""

    flow: SignedFlow | None = None  # of a field, the withdrawal less the injection


class _SharedControl(Section):
    state: Name | None = None
    speeds: dict[str, Annotated[Speed | None, BeforeValidator(_off_as_none)]] = Field(default_factory=dict)
    recycle_flows: dict[str, GasFlow] = Field(default_factory=dict)
    load_steps: dict[str, Name] = Field(default_factory=dict)  # of pistons; by default the first
    configuration: Name | None = None
    outlet_pressure: Pressure | None = None
    inlet_pressure: Pressure | None = None  # held by a back-pressure regulator
    node: Name | None = None  # where either of those is held, if not at the arc's own node
    pressure_drop: PressureDrop | None = None
    ratio: Ratio | None = None  # of the pressures at its nodes; a booster's is in the way that gas runs
    direction: Literal["forward", "backward"] | None = None  # of a booster; by default the gas chooses
    flow: GasFlow | None = None  # through a control valve


if TYPE_CHECKING:
    _AnyControl = _SharedControl
else:
    _AnyControl = extended(_SharedControl, {name: (sort | None, None) for name, sort in SET_POINTS.items()})


class ArcControl(_AnyControl):
    """The settings of one arc. It has a key for the set points of every type, and `check` refuses others'."""

    @property
    def set_points(self) -> dict[str, Any]:
        """The set point that it gives, if any, by its name."""
        return {name: value for name, value in self if name in SET_POINTS and value is not None}

    def held(self, arc: Arc) -> tuple[str, float] | None:
        """Return the node whose pressure it holds, and that pressure."""
        if self.inlet_pressure is not None:
            return self.node or arc.start, float(self.inlet_pressure)
        return None if self.outlet_pressure is None else (self.node or arc.end, float(self.outlet_pressure))

    def check(self, field: str, arc: Arc) -> None:
        """Raise a `FieldError` for a setting that the arc does not have, or that is at odds with another."""
        keys = {*dict(arc.set_points), *arc.choices, *["state"] * bool(arc.states)}
        for name in sorted(self.model_fields_set - keys):
            raise FieldError(f"{field}.{name}", f"a {arc.element.replace('_', ' ')} has no such setting")
        if self.state is not None:
            check_state(f"{field}.state", arc, self.state)
        for first, second in pairwise(self.set_points):
            raise FieldError(f"{field}.{second}", f"set either it or {first}")
        if self.direction == "backward" and arc.one_way:
            raise FieldError(f"{field}.direction", 'this booster has reverse_flow = "none"')
        if isinstance(arc, Station):
            units = [unit.id for unit in (*arc.units, *arc.machines)]
            for setting in ("speeds", "recycle_flows", "load_steps"):
                for name in getattr(self, setting):
                    require_known(f"{field}.{setting}", name, units, "unit")
            if self.configuration is not None:
                known = [configuration.id for configuration in arc.configurations]
                require_known(f"{field}.configuration", self.configuration, known, "configuration")


def by_machine(station: Station, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings by single unit. A group's id stands for each member without an entry."""
    found = {
        unit.id: settings.get(unit.id, settings.get(group.id))
        for group in station.units
        for unit in single_units([group])
    }
    return {name: setting for name, setting in found.items() if setting is not None}


def units_at_set_point(field: str, station: Station, control: ArcControl) -> list[str]:
    """Return the units that run to meet a station's set point: those with a speed, or else all that may."""
    if speeds := by_machine(station, control.speeds):
        return list(speeds)
    stopped = by_machine(station, dict.fromkeys(control.speeds, True))
    free = [unit.id for unit in station.machines if not unit.unavailable and unit.id not in stopped]
    layouts = {
        one.id: names
        for one in station.configurations
        if set(names := [name for stage in one.stages for name in stage]) <= set(free)
        and control.configuration in (None, one.id)
    }
    if len(layouts) > 1:
        raise FieldError(f"{field}.configuration", f"missing; choose from {', '.join(layouts)}")
    running = next(iter(layouts.values()), []) if station.configurations else free
    if not running:
        raise FieldError(field, "the units that could meet its set point are off or unavailable")
    return running


class Controls(Section):
    """The `[controls]` section, which gives the settings of a simulation by node and by arc."""

    nodes: dict[str, NodeControl] = Field(default_factory=dict)
    arcs: dict[str, ArcControl] = Field(default_factory=dict)
    receipts: dict[str, MeterControl] = Field(default_factory=dict)
    deliveries: dict[str, MeterControl] = Field(default_factory=dict)
    storages: dict[str, MeterControl] = Field(default_factory=dict)

    def flow_of(self, meter: Meter) -> Flow | None:
        """Return the flow that it gives to a receipt, a delivery or a field."""
        control: MeterControl | None = getattr(self, LISTS[meter.element]).get(meter.id)
        return control.flow if control else None

    def check_meters(self, meters: Sequence[Meter]) -> None:
        for element in ("receipt", "delivery", "storage"):
            field, known = f"controls.{LISTS[element]}", [one.id for one in meters if one.element == element]
            for name, control in getattr(self, LISTS[element]).items():
                require_known(field, name, known, element)
                if element != "storage" and control.flow is not None and control.flow.rate < 0:
                    raise FieldError(f"{field}.{name}.flow", "a negative flow is impossible here")

    def check(self, nodes: Mapping[str, Node], arcs: Mapping[str, Arc]) -> None:
        for name, control in self.nodes.items():
            require_known("controls.nodes", name, nodes, "node")
            if control.flow is not None and nodes[name].supply is None and nodes[name].demand is None:
                raise FieldError(f"controls.nodes.{name}.flow", "this node has no supply or demand")
            if control.flow is not None and control.flow.rate < 0 and not nodes[name].two_way:
                raise FieldError(f"controls.nodes.{name}.flow", "a negative flow is impossible here")
        for name, setting in self.arcs.items():
            require_known("controls.arcs", name, arcs, "arc")
            setting.check(f"controls.arcs.{name}", arcs[name])
            if setting.node is not None:
                _check_held_node(f"controls.arcs.{name}.node", setting, arcs[name], nodes, arcs)


def _check_held_node(
    field: str, control: ArcControl, arc: Arc, nodes: Mapping[str, Node], arcs: Mapping[str, Arc]
) -> None:
    import networkx as nx

    require_known(field, control.node or "", nodes, "node")
    if control.set_points and not control.held(arc):
        raise FieldError(field, "it says where outlet_pressure or inlet_pressure is held; give one of them")
    side, own = ("inlet", arc.start) if control.inlet_pressure else ("outlet", arc.end)
    graph = graph_of(nodes, (one for one in arcs.values() if one is not arc))
    if control.held(arc) and not nx.has_path(graph, own, control.node or own):
        raise FieldError(field, f"the node '{control.node}' is not on the {side}'s side of '{arc.id}'")
