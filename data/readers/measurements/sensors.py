"""What can be measured on a case, by the paths that head the columns of readings, and how accurately."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from linepack.data.errors import InputError, suggest
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.meters import LISTS
from linepack.data.kinds.station import StationCase
from linepack.data.machinery.machines import single_units
from linepack.data.measures.conversion import ATMOSPHERE, Conversion
from linepack.data.measures.heating import measuring
from linepack.data.physics.correlations import air_pressure
from linepack.data.quantities import Dimension, Flow, Pressure, flow_basis, split_quantity
from linepack.data.schema.gas import flow_conversion
from linepack.data.tables import name_key

Measurable = NetworkCase | StationCase

THE_STATION = "station"  # the id under which a station case is simulated


class Accuracy(NamedTuple):
    """One standard deviation of a sensor's error."""

    size: float  # in SI, or a share of the reading
    relative: bool = True


class Kind(NamedTuple):
    """A kind of quantity, with the accuracy that its sensors usually have."""

    name: str
    dimension: Dimension
    usual: Accuracy


def _kind(name: str, si_unit: str, example: str, usual: float, *, relative: bool = True) -> Kind:
    dimension = Dimension(name, si_unit, example, difference=name == "pressure drop")
    return Kind(name, dimension, Accuracy(usual, relative))


# By a word in the name of a result's column. The first that matches counts.
_KINDS = {
    "drop": _kind("pressure drop", "Pa", "bar", 0.02),
    "Pa": _kind("pressure", "Pa", "bar", 0.0025),
    "K": _kind("temperature", "K", "degC", 0.5, relative=False),
    "rpm": _kind("speed", "rpm", "rpm", 0.005),
    "W": _kind("power", "W", "MW", 0.02),
    "fuel": _kind("fuel", "kg/s", "kg/s", 0.02),
    "J": _kind("head", "J/kg", "kJ/kg", 0.02),
    "kg": _kind("flow", "kg/s", "MMSCFD", 0.01),
    "m3": _kind("volume flow", "m^3/s", "ACFM", 0.01),
    "velocity": _kind("velocity", "m/s", "m/s", 0.01),
}
_FRACTION = _kind("fraction", "", "%", 0.01)
_ENDING = re.compile(r"_(kg_s|m3_s|J_kg|m_s|Pa|K|W|rpm)$")
_OTHER_NAMES = {
    "mass_flow": "flow",
    "supply_flow": "supply",
    "demand_flow": "demand",
    "inlet_pressure": "suction_pressure",
    "outlet_pressure": "discharge_pressure",
}
_OF_STATIONS = "mass_flow_kg_s inlet_pressure_Pa outlet_pressure_Pa power_W fuel_kg_s"
_OF_UNITS = (
    "speed_rpm mass_flow_kg_s power_W fuel_kg_s electricity_W head_J_kg volume_flow_m3_s efficiency "
    "discharge_temperature_K"
)


class Sensor(NamedTuple):
    """A place and a quantity that may be read: one cell of a simulation's tables."""

    path: str  # as a heading spells it, without `measured.`
    table: str  # or "totals"
    id: str
    column: str
    height: float  # m; where a gauge is read
    nodes: tuple[str, ...]  # whose gas passes it: the first's, and in backward flow the last's

    @property
    def kind(self) -> Kind:
        words = self.column.split("_")
        return next((kind for word, kind in _KINDS.items() if word in words), _FRACTION)

    def conversion(self, unit: str, case: Measurable) -> Conversion:
        """Return the conversion of a reading in this unit to SI, or raise `ValueError`."""
        dimension = self.kind.dimension
        if self.kind is _FRACTION:
            if unit not in ("", "%", "percent", "frac", "fraction"):
                raise ValueError(f"'{unit}' is not a unit of a fraction, such as %")
            return Conversion(0.01 if unit in ("%", "percent") else 1.0)
        if not unit:
            raise ValueError(f"it needs a unit, as in 'measured.{self.path} [{dimension.example_unit}]'")
        if dimension.si_unit == "kg/s":
            if getattr(case, "gases", None) and not self.nodes and flow_basis(unit)[0] != "kg/s":
                raise ValueError("the stations burn different blends, so give their total by mass")
            with measuring(lambda: case.gas):
                return flow_conversion(Flow.parse(f"1 {unit}"), case.gas.molar_mass, case.standard_conditions)
        found = dimension.conversion(unit)
        if self.kind.name != "pressure":
            return found
        try:  # which refuses a unit that may be gauge or absolute
            TypeAdapter(Pressure).validate_python(f"{found.backward(1e6)} {unit}")
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        air = air_pressure(self.height) - ATMOSPHERE if found.offset and self.height else 0.0
        return Conversion(found.factor, found.offset + air)


class _Place(NamedTuple):
    names: list[str]  # the first is the usual one
    table: str
    id: str
    columns: list[str]
    nodes: tuple[str, ...] = ()


def sensors_of(case: Measurable) -> dict[str, Sensor]:
    """Return every sensor that the case may have, under each of its names."""
    found: dict[str, Sensor] = {}
    nodes = case.node_by_id if isinstance(case, NetworkCase) else {}
    for place in _places(case):
        for column in place.columns:
            own = _ENDING.sub("", column)
            words = [_OTHER_NAMES.get(own, own), own]
            names = [".".join(filter(None, (name, word))) for name in place.names for word in words]
            height = nodes[place.nodes[-own.startswith("outlet")]].elevation if place.nodes else 0.0
            sensor = Sensor(names[0], place.table, place.id, column, height, place.nodes)
            found |= {name: sensor for name in names if name not in found}
    for node in (node for node in nodes.values() if bool(node.supply) != bool(node.demand)):
        found[f"nodes.{node.id}.flow"] = found[f"nodes.{node.id}.{'supply' if node.supply else 'demand'}"]
    return found


def _places(case: Measurable) -> Iterator[_Place]:
    yield _Place(["", "totals"], "totals", "", ["fuel_kg_s", "power_W", "electricity_W"])
    if isinstance(case, StationCase):
        yield _Place([THE_STATION], "stations", THE_STATION, _OF_STATIONS.split())
        for unit in single_units(case.units):
            yield _Place([f"units.{unit.id}"], "units", f"{THE_STATION}.{unit.id}", _OF_UNITS.split())
        return
    for node in case.nodes:
        sides = {meter.variable for meter in case.meters_at[node.id]}
        flows = [f"{side}_flow_kg_s" for side in ("supply", "demand") if side in sides]
        yield _Place(
            [f"nodes.{node.id}"], "nodes", node.id, ["pressure_Pa", "temperature_K", *flows], (node.id,)
        )
    for meter in case.listed_meters:
        rates = ["injection_kg_s", "withdrawal_kg_s"] if meter.element == "storage" else ["mass_flow_kg_s"]
        yield _Place([meter.path], LISTS[meter.element], meter.id, rates, (meter.node,))
    for one in case.stations:
        yield _Place(
            [one.path, f"arcs.{one.id}"], "stations", one.id, _OF_STATIONS.split(), (one.start, one.end)
        )
        for name in dict.fromkeys(unit.id for stage in one.stages for unit in stage):
            names = [f"{one.path}.units.{name}", f"units.{one.id}.{name}"]
            yield _Place(names, "units", f"{one.id}.{name}", _OF_UNITS.split(), (one.start,))
    for arc in case.arcs:
        own = ["velocity_m_s"] if arc.element == "pipe" else [column for column, _ in arc.columns]
        names, columns = (
            [f"{arc.element}s.{arc.id}", f"arcs.{arc.id}"],
            ["mass_flow_kg_s", "pressure_drop_Pa"],
        )
        yield _Place(names, "arcs", arc.id, columns + own, (arc.start, arc.end))


def accuracies(
    given: Mapping[str, object], sensors: Sequence[Sensor], case: Measurable
) -> list[Accuracy | None]:
    """Return each sensor's stated accuracy. A key is a path, which may hold `*`, or a kind; the last wins."""
    names: dict[Sensor, list[str]] = {sensor: [sensor.kind.name] for sensor in sensors}
    for name, sensor in sensors_of(case).items():
        names.get(sensor, []).append(name)
    stated: dict[Sensor, Accuracy] = {}
    for key, written in given.items():
        pieces = name_key(str(key)).removeprefix("measured.").split("*")
        matches = re.compile(".*".join(map(re.escape, pieces))).fullmatch
        if not (found := [one for one in sensors if any(matches(name_key(name)) for name in names[one])]):
            hint = suggest(str(key), [f"measured.{sensor.path}" for sensor in sensors])
            raise InputError(f"accuracy: {key}: the table has no such column; {hint}")
        try:
            stated |= {sensor: _accuracy(written, sensor, case) for sensor in found}
        except ValueError as error:
            raise InputError(f"accuracy: {key}: {error}") from None
    return [stated.get(sensor) for sensor in sensors]


def _accuracy(written: object, sensor: Sensor, case: Measurable) -> Accuracy:
    number, unit = split_quantity(written, "%")
    if number <= 0:
        raise ValueError(f"{written} must be above zero")
    if unit in ("%", "percent"):
        return Accuracy(number / 100)
    is_pressure = sensor.kind.name == "pressure"  # whose difference is neither gauge nor absolute
    found = sensor.kind.dimension.conversion(unit) if is_pressure else sensor.conversion(unit, case)
    return Accuracy(number * found.factor, relative=False)
