"""The values of a case that a series may set, by their dotted paths."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import BeforeValidator, PlainValidator, TypeAdapter

from linepack.data.errors import FieldError
from linepack.data.kinds.network.arcs import Station
from linepack.data.kinds.network.controls import SET_POINTS, ArcControl, MeterControl, NodeControl, by_machine
from linepack.data.kinds.network.nodes import FlowRange
from linepack.data.machinery.machines import Unit, single_units
from linepack.data.quantities import Pressure, Speed, Temperature
from linepack.data.schema.case import Name
from linepack.data.schema.prices import ElectricityPrice, FuelPrice

if TYPE_CHECKING:
    from linepack.data.kinds.network.case import NetworkCase


def _stopped_as_none(written: Any) -> Any:
    """Read a speed of 0 as "off", since a table of numbers cannot say it otherwise."""
    words = str(written).lower().split()
    return None if words[:1] in (["off"], ["0"], ["0.0"]) else written


def _as_flag(written: Any) -> bool:
    if (word := str(written).strip().lower().removesuffix(".0")) not in (
        "1",
        "true",
        "yes",
        "0",
        "false",
        "no",
    ):
        raise ValueError(f"'{written}' is none of 1, 0, true, false, yes and no")
    return word in ("1", "true", "yes")


_TYPES: dict[str, Any] = {
    "flag": Annotated[bool, PlainValidator(_as_flag)],
    "pressure": Pressure,
    **SET_POINTS,
    "temperature": Temperature,
    "speed": Annotated[Speed | None, BeforeValidator(_stopped_as_none)],
    "name": Name,
    "fuel": Annotated[FuelPrice, PlainValidator(FuelPrice.parse)],
    "electricity": ElectricityPrice,
}
# Setting one of these takes the place of the others.
_EITHER = {"nodes": ("pressure", "flow"), "arcs": tuple(SET_POINTS)}


@cache
def _adapter(kind: str) -> TypeAdapter[Any]:
    return TypeAdapter(_TYPES[kind])


class Target(NamedTuple):
    keys: tuple[str, ...]
    kind: str

    @property
    def path(self) -> str:
        return ".".join(self.keys)

    def parse(self, written: object) -> Any:
        return _adapter(self.kind).validate_python(written)

    def fault(self, case: NetworkCase, value: Any) -> str | None:
        """Return why this name means nothing to its arc, or None if it is valid."""
        if self.kind == "name":
            arc = next(arc for arc in case.arcs if arc.id == self.keys[2])
            try:
                if isinstance(arc, Station) and self.keys[3] == "load_steps":
                    arc.check_load_steps(self.path, {self.keys[4]: value}, case.compressors)
                else:
                    ArcControl.model_validate({self.keys[3]: value}).check(self.path, arc)
            except FieldError as error:
                return str(error)
        return None

    def applied(self, case: NetworkCase, value: Any) -> NetworkCase:
        if self.keys[-1] == "unavailable":  # for any part of a step is for all of it
            return _with_outage(case, self.keys[1], self.keys[3], bool(value))
        if self.keys[0] == "nodes" and len(self.keys) == 3 and self.kind == "flow":
            value = FlowRange.model_construct(min=value, max=value)
        if self.keys[:2] == ("controls", "storages"):
            return _replaced(case, self.keys[:3], MeterControl.model_construct(flow=value))
        if self.keys[0] == "controls":
            _, section, name, *rest = self.keys
            if name not in getattr(case.controls, section):
                empty = NodeControl() if section == "nodes" else ArcControl()
                case = _replaced(case, self.keys[:3], empty)
            for other in _EITHER[section] if rest[0] in _EITHER[section] else ():
                case = _replaced(case, (*self.keys[:3], other), None)
        return _replaced(case, self.keys, value)


def _with_outage(case: NetworkCase, name: str, unit: str, is_out: bool) -> NetworkCase:
    """Return the case with a unit or a group out or back. One that is out stops, whatever its controls."""
    station = next(one for one in case.stations if one.id == name)
    members = by_machine(station, {unit: True})
    if not is_out and not any(one.unavailable for one in station.machines if one.id in members):
        return case
    changes = {"unavailable": is_out, "must_run": False}
    groups = [
        one.model_copy(update=changes) if one.id in members or one.id == unit else one
        for group in station.units
        for one in (single_units([group]) if group.id != unit and members.keys() & _ids(group) else [group])
    ]
    if control := case.controls.arcs.get(name):
        speeds = by_machine(station, {key: speed or "off" for key, speed in control.speeds.items()})
        speeds = {
            key: None if speed == "off" or (is_out and key in members) else speed
            for key, speed in speeds.items()
        }
        update = {"speeds": speeds, "recycle_flows": by_machine(station, control.recycle_flows)}
        case = _replaced(case, ("controls", "arcs", name), control.model_copy(update=update))
    return _replaced(case, ("stations", name, "units"), tuple(groups))


def _ids(group: Unit) -> set[str]:
    return {one.id for one in single_units([group])}


def _replaced(holder: Any, keys: tuple[str, ...], value: Any) -> Any:
    if not keys:
        return value
    key, rest = keys[0], keys[1:]
    if isinstance(holder, tuple):
        return tuple(_replaced(entry, rest, value) if entry.id == key else entry for entry in holder)
    if isinstance(holder, Mapping):
        return {**holder, key: _replaced(holder.get(key), rest, value)}
    return holder.model_copy(update={key: _replaced(getattr(holder, key), rest, value)})


def targets_of(case: NetworkCase) -> dict[str, Target]:
    """Return every value that a series may set, by its path."""
    return {target.path: target for target in (*_node_targets(case), *_other_targets(case))}


def _node_targets(case: NetworkCase) -> Iterator[Target]:
    for node in case.nodes:
        own, control = ("nodes", node.id), ("controls", "nodes", node.id)
        for name in ("min_pressure", "max_pressure") if node.pressure is None else ("pressure",):
            yield Target((*own, name), "pressure")
        yield Target((*control, "pressure"), "pressure")
        if not case.heat.isothermal:
            yield Target((*own, "min_temperature"), "temperature")
        if node.supply:
            yield Target((*own, "temperature"), "temperature")
        for exchange in ((*own, side) for side in ("supply", "demand") if getattr(node, side)):
            for keys in (exchange, (*exchange, "min"), (*exchange, "max"), (*control, "flow")):
                yield Target(keys, "flow")


def _other_targets(case: NetworkCase) -> Iterator[Target]:
    yield from (Target(("prices", name), name) for name in ("fuel", "electricity"))
    yield from (Target(("controls", "storages", field.id, "flow"), "flow") for field in case.storages)
    for arc in case.arcs:
        control = ("controls", "arcs", arc.id)
        if arc.states:
            yield Target((*control, "state"), "name")
        for name, annotation in arc.set_points:
            yield Target((*control, name), "pressure" if annotation is Pressure else name)
        if isinstance(arc, Station):
            yield Target(("stations", arc.id, "electricity_price"), "electricity")
            if arc.configurations:
                yield Target((*control, "configuration"), "name")
            for unit in (*arc.units, *arc.machines):
                yield Target(("stations", arc.id, "units", unit.id, "unavailable"), "flag")
                yield Target((*control, "speeds", unit.id), "speed")
                yield Target((*control, "recycle_flows", unit.id), "flow")
                if getattr(case.compressors[unit.compressor], "load_steps", ()):
                    yield Target((*control, "load_steps", unit.id), "name")
