"""The states that each kind of case can reach, from its data alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from linepack.data.physics.gas_fit import Range, Region
from linepack.data.quantities import Quantity
from linepack.data.schema.case import quantities_in

if TYPE_CHECKING:
    from linepack.data.kinds.intercooled_train import TrainCase
    from linepack.data.kinds.network import NetworkCase
    from linepack.data.kinds.network.arcs import Booster, Station
    from linepack.data.kinds.pipeline_design.case import PipelineCase
    from linepack.data.kinds.station import StationCase
    from linepack.data.schema.duty import Compression as Duty

_DUTY_ROOM, _DUTY_WARMTH = 1.2, 15.0  # a factor and kelvins, for a user who moves the duty in the model
_NETWORK_ROOM = 1.03  # for losses at a station, hills and waves
_ROOM, _WAVES, _MOST_COOLING, _HEATING = 3.0, 10.0, 25.0, 100.0  # K beyond those that a network states
_USUAL_COOLING, _COOLING_DROP = 7e-6, 150e5  # K/Pa, and Pa; at higher pressures a gas hardly cools
_USUAL_RATIO, _GREATEST_ON_A_MAP, _GREATEST_RATIO = 1.4, 3.0, 10.0


class UsualState(NamedTuple):
    pressure: float  # at suction, as is the temperature
    temperature: float
    ratio: float


class FixedSuction(NamedTuple):
    """A state that the case fixes at a compressor's inlet."""

    field: str
    pressure: Quantity
    temperature: Quantity


class FitScope(NamedTuple):
    stated: Region  # by the case's own figures. A fit covers at least this
    wider: tuple[Region, ...]  # what a fit should cover if it can, the widest first
    usual: tuple[UsualState, ...]  # where constants are taken; several are a train's stages
    pipe_pressure: float | None = None  # the usual one; None without pipes
    fixed: bool = False  # the states are given, so more terms cost a proof nothing
    correlations: bool = True  # the kind's laws take "dak"
    enthalpy: bool = False  # they need it
    suctions: tuple[FixedSuction, ...] = ()
    needs_cooling: bool = False  # temperatures are found, and the case gives no Joule-Thomson coefficient
    throttles: bool = False  # something other than a pipe may take much of the pressure
    in_time: bool = False


def covering(scopes: Sequence[FitScope]) -> FitScope:
    """Return the first scope, with regions that hold those of all."""
    wider = zip(*(scope.wider for scope in scopes), strict=False)
    return scopes[0]._replace(
        stated=_hull([scope.stated for scope in scopes]), wider=tuple(map(_hull, wider))
    )


def _hull(regions: Sequence[Region]) -> Region:
    *ranges, discharges = zip(*regions, strict=True)
    pressures, temperatures, ratios = ((min(map(min, ends)), max(map(max, ends))) for ends in ranges)
    return Region(pressures, temperatures, ratios, max(discharges))


def _station(case: StationCase) -> FitScope:
    duty = case.duty
    suction, discharge = float(duty.suction_pressure), float(duty.discharge_pressure)
    temperature, ratio = float(duty.suction_temperature), discharge / suction
    stated = Region((suction, suction), (temperature, temperature), (ratio, ratio), discharge)
    padded = Region(
        (suction / _DUTY_ROOM, suction * _DUTY_ROOM),
        (temperature - _DUTY_WARMTH, temperature + _DUTY_WARMTH),
        (max(ratio / _DUTY_ROOM**2, 1.0), ratio * _DUTY_ROOM**2),
        discharge * _DUTY_ROOM,
    )
    usual = (UsualState(suction, temperature, ratio),)
    return FitScope(stated, (padded,), usual, fixed=True, suctions=_suction_of(duty))


def _suction_of(duty: Duty) -> tuple[FixedSuction]:
    return (FixedSuction("duty.suction_temperature", duty.suction_pressure, duty.suction_temperature),)


def _network(case: NetworkCase) -> FitScope:
    heat, (low, high) = case.heat, _network_pressures(case)
    temperatures = [heat.ground]
    if not heat.isothermal:
        temperatures += [case.supply_temperature(node) for node in case.nodes if node.supply]
        temperatures += [float(heat.gas_temperature) for one in case.listed_meters if one.may("supply")]
        temperatures += _set_points(case, "temperature")
    stated = Region((low, high), (min(temperatures), max(temperatures)), *_compressions(case, low, high))
    greatest = max(high, *(node.pressure_limits[1] for node in case.nodes))
    pressures = low / _NETWORK_ROOM, greatest * _NETWORK_ROOM
    ranges = [stated.temperatures] if heat.isothermal else _soil_temperatures(case, stated)
    wider = tuple(Region(pressures, one, *_compressions(case, *pressures)) for one in dict.fromkeys(ranges))
    suction = max(low, high / _USUAL_RATIO)
    usual = UsualState(suction, sum(stated.temperatures) / 2, min(_USUAL_RATIO, stated.ratios[1]))
    inlets = (case.node_by_id[arc.start] for arc in (*case.stations, *case.boosters))
    return FitScope(
        stated,
        wider,
        (usual,),
        pipe_pressure=(suction + high) / 2,
        suctions=tuple(
            FixedSuction(f"nodes.{node.id}.pressure", node.pressure, node.temperature or heat.gas_temperature)
            for node in inlets
            if node.pressure and (heat.isothermal or node.supply)
        ),
        enthalpy=any(arc.adds_heat for arc in case.arcs),
        needs_cooling=not heat.isothermal and heat.joule_thomson is None,
        throttles=bool(case.control_valves or case.resistors),
        in_time=case.time is not None,
    )


def _network_pressures(case: NetworkCase) -> Range:
    """Return the range of pressures. On level ground the supplies and the stations set the highest."""
    given = _set_points(case, "pressure")
    highs = [node.pressure_limits[1] for node in case.nodes if case.may(node, "supply")]
    highs += [case.node_by_id[one.start].pressure_limits[1] for one in case.boosters if not one.one_way]
    compressing: list[Station | Booster] = [*case.stations, *case.boosters]
    for station in compressing:
        limit = case.node_by_id[station.end].pressure_limits[1]
        highs.append(min(limit, float(station.max_outlet_pressure or limit)))
    low = min([*given, *(node.pressure_limits[0] for node in case.nodes)])
    return low, max([low, *given, *(highs or [node.pressure_limits[1] for node in case.nodes])])


def _soil_temperatures(case: NetworkCase, stated: Region) -> list[Range]:
    """Return the ranges of temperature to try, from the case's own limits down to the narrowest."""
    heat, (cold, warm), (low, high) = case.heat, stated.temperatures, stated.pressures
    limits = float(heat.min_temperature), float(heat.max_temperature)
    coefficient = _USUAL_COOLING if heat.joule_thomson is None else float(heat.joule_thomson)
    expansion, waves = coefficient * min(high - low, _COOLING_DROP), _WAVES if case.time else 0.0
    # The ground warms the gas in a pipe as it expands, but nothing does so in a regulator.
    most = math.inf if case.control_valves or case.resistors else _MOST_COOLING
    coldest = min(cold, heat.ambient_temperature) if case.coolers else cold
    coldest = max(coldest - _ROOM - min(max(expansion, 0) + waves, most), limits[0])
    heated = case.stations or any(arc.adds_heat for arc in case.arcs)
    warm = min(warm + _ROOM + max(-expansion, 0) + (_HEATING if heated else waves), limits[1])
    written = (
        limits[0] if "min_temperature" in heat.model_fields_set else coldest,
        limits[1] if "max_temperature" in heat.model_fields_set else warm,
    )
    return [written, *((coldest + share * (cold - coldest), warm) for share in (0, 0.25, 0.5, 0.75, 1))]


def _set_points(case: NetworkCase, dimension: str) -> list[float]:
    """Return the values that the controls, the start and the series give."""
    sections: list[Any] = [case.controls]
    if case.time:
        sections += [case.time.start, *(series.values for series in case.time._series)]
    return [float(value) for value in quantities_in(sections) if value.dimension.name == dimension]


def _compressions(case: NetworkCase, low: float, high: float) -> tuple[Range, float]:
    """Return the range of compression ratios and the highest discharge pressure."""
    used = (case.compressors[unit.compressor] for station in case.stations for unit in station.machines)
    # Only a compressor whose head is free has the key `max_ratio`.
    ratios = [getattr(one, "max_ratio", _GREATEST_ON_A_MAP) or _GREATEST_RATIO for one in used]
    ratios += [booster.max_ratio for booster in case.boosters]
    return ((1.0, min(max(ratios), high / low)), high) if ratios else ((1.0, 1.0), 0.0)


def _train(case: TrainCase) -> FitScope:
    duty, stages = case.duty, [stage for stage in case.single_stages if stage.built is not False]
    suction, discharge = float(duty.suction_pressure), float(duty.discharge_pressure)
    inlets = [float(duty.suction_temperature), *map(case.cooled_to, stages[:-1])]
    ratio = (discharge / suction) ** (1 / len(inlets))
    usual = tuple(UsualState(suction * ratio**n, inlet, ratio) for n, inlet in enumerate(inlets))
    # Any of the stages may be left out, and a user may move the duty in the model.
    drops, greatest = (
        sum(stage.drop for stage in stages[:-1]),
        max(one.max_ratio or math.inf for one in stages),
    )
    low, high, cold, warm = max(suction - drops, suction / 2), discharge + drops, min(inlets), max(inlets)
    stated = Region((low, high), (cold, warm), (1.0, min(greatest, high / low)), high)
    low, high = low / _DUTY_ROOM, high * _DUTY_ROOM
    padded = Region((low, high), (cold - _ROOM, warm + _DUTY_WARMTH), (1.0, min(greatest, high / low)), high)
    return FitScope(stated, (padded,), usual, correlations=False, enthalpy=True, suctions=_suction_of(duty))


def _pipeline(case: PipelineCase) -> FitScope:
    low, high, temperature = (float(one) for one in (*dict(case.limits).values(), case.source.temperature))
    ratio = min(high / low, max((one.max_ratio or _GREATEST_RATIO for one in case.stations), default=1.0))
    region = Region((low, high), (temperature, temperature), (1.0, ratio), high if case.stations else 0.0)
    suction = max(low, high / _USUAL_RATIO)
    usual = UsualState(suction, temperature, high / suction)
    source = (FixedSuction("source.temperature", case.source.pressure, case.source.temperature),)
    suctions = source if case.station_at(case.source.node) else ()
    return FitScope(
        region,
        (region,),
        (usual,),
        (suction + high) / 2,
        correlations=False,
        suctions=suctions,
    )


SCOPES: dict[str, Callable[[Any], FitScope]] = {
    "station": _station,
    "network": _network,
    "intercooled-train": _train,
    "pipeline-design": _pipeline,
}
