"""Edits that loosen a limit or improve a machine, each with the same change as a case file makes it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from .base import Dice


class Loosening(NamedTuple):
    """A change stated twice: `edit` turns the model with the overrides `before` into that with `after`."""

    before: dict[str, Any]
    after: dict[str, Any]
    edit: Callable[[Any], object]


Draw = Callable[[Any, Dice], Loosening]  # from a case


def wider_speeds(case: Any, dice: Dice) -> Loosening:
    name, spec = _used(case, "compressor", dice)
    low, high = float(spec.min_speed), float(spec.max_speed)
    narrow = low + dice.between(0, 0.3) * (high - low), low + dice.between(0.35, 0.8) * (high - low)
    before = {
        f"compressors.{name}.{end}_speed": f"{n} rpm" for end, n in zip(("min", "max"), narrow, strict=True)
    }

    def edit(model: Any) -> None:
        for unit in _units(model, "compressor", name):
            unit.compressor.speed.bounds = low, high

    return Loosening(before, {}, edit)


def later_stonewall(case: Any, dice: Dice) -> Loosening:
    name, spec = _used(case, "compressor", dice)
    share = dice.between(0.2, 0.7)

    def edit(model: Any) -> None:
        for unit in _units(model, "compressor", name):
            unit.compressor.flow_per_speed.setub(spec.flow_per_speed_limits[1])

    return Loosening(
        {f"compressors.{name}.stonewall": spec.surge + share * (spec.stonewall - spec.surge)}, {}, edit
    )


def better_efficiency(case: Any, dice: Dice) -> Loosening:
    return _better_curve(case, dice, "efficiency", dice.between(1.03, 1.3))


def more_head(case: Any, dice: Dice) -> Loosening:
    return _better_curve(case, dice, "head", dice.between(1.1, 2))


def stronger_driver(case: Any, dice: Dice) -> Loosening:
    name, spec = _used(case, "driver", dice)
    factor = dice.between(1.2, 3)

    def edit(model: Any) -> None:
        for unit in _units(model, "driver", name):
            if spec.model == "two-shaft":
                _scale(unit.driver.off_design_power, unit.driver.power, factor, dice)
                _scale(unit.driver.fuel_consumption, unit.driver.fuel, factor, dice)
            else:
                unit.driver.power.bounds = (spec.min_load * float(spec.rated_power), float(spec.rated_power))

    if spec.model not in ("two-shaft", "constant-efficiency"):
        return wider_speeds(case, dice)
    return Loosening({f"drivers.{name}.rated_power": f"{spec.rated_power / factor} W"}, {}, edit)


def thriftier_turbine(case: Any, dice: Dice) -> Loosening:
    name, spec = _used(case, "driver", dice)
    factor, least = dice.between(1.05, 1.5), dice.between(0.3, 0.8)

    def edit(model: Any) -> None:
        for unit in _units(model, "driver", name):
            _scale(unit.driver.part_load_efficiency, unit.driver.efficiency, factor, dice)
            unit.driver.load.setlb(spec.min_load)

    before = {"rated_efficiency": spec.rated_efficiency / factor, "min_load": least}
    return Loosening({f"drivers.{name}.{key}": value for key, value in before.items()}, {}, edit)


def moved_duty(case: Any, dice: Dice) -> Loosening:
    factor, names = dice.pick([0.3, 0.45, 1.5]), ("suction_pressure", "discharge_pressure")

    def edit(model: Any) -> None:
        ends = [model] * 2 if case.kind == "station" else [*model.stage.values()]
        for block, name in zip((ends[0], ends[-1]), names, strict=True):
            block.component(name).fix(float(getattr(case.duty, name)))

    factors = (factor, factor if case.kind == "station" else factor * dice.between(0.5, 1))
    before = {f"duty.{n}": f"{f * getattr(case.duty, n)} Pa" for n, f in zip(names, factors, strict=True)}
    return Loosening(before, {}, edit)


def freed_flow(case: Any, dice: Dice) -> Loosening:
    def edit(model: Any) -> None:
        model.mass_flow.unfix()
        _maximise(model, model.mass_flow)

    return Loosening({}, {"objective": "throughput"}, edit)


def higher_ratio(case: Any, dice: Dice) -> Loosening:
    section = "stages" if case.kind == "intercooled-train" else "stations"
    specs, share = getattr(case, section), dice.between(0.05, 0.5)

    def edit(model: Any) -> None:
        for spec in specs:
            model.component(section[:-1])[spec.id].ratio.setub(spec.max_ratio)

    before = {f"{section}.{s.id}.max_ratio": s.min_ratio + share * (s.max_ratio - s.min_ratio) for s in specs}
    return Loosening(before, {}, edit)


def hotter_stages(case: Any, dice: Dice) -> Loosening:
    def edit(model: Any) -> None:
        for stage in model.stage.values():
            stage.temperature_limit.deactivate()

    paths = [f"stages.{spec.id}.max_discharge_temperature" for spec in case.stages]
    return Loosening(dict.fromkeys(paths, "380 K"), dict.fromkeys(paths, "1500 K"), edit)


def wider_pipes(case: Any, dice: Dice) -> Loosening:
    def edit(model: Any) -> None:
        for spec in case.segments:
            model.segment[spec.id].diameter.setub(spec.diameter_limits[1])

    if any(spec.sizes for spec in case.segments):
        return larger_delivery(case, dice)
    return Loosening({"segment_defaults.max_diameter": f"{dice.between(250, 400)} mm"}, {}, edit)


def larger_delivery(case: Any, dice: Dice) -> Loosening:
    factor = dice.pick([1.5, 4, 30])

    def edit(model: Any) -> None:
        for one in case.deliveries:
            model.delivery[one.id].mass_flow.fix(case.mass_flow(one.flow))

    before = {
        f"deliveries.{one.id}.flow": f"{case.mass_flow(one.flow) / factor} kg/s" for one in case.deliveries
    }
    return Loosening(before, {}, edit)


def larger_demand(case: Any, dice: Dice) -> Loosening:
    """Fix a demand at a larger value, or free it and maximise it."""
    demand, freed = (
        case.limits_of(case.node_by_id["out"].demand)[0],
        not case.open_demands and dice.chance(0.5),
    )
    most = dice.pick([None, 5 * demand, 1e6])

    def edit(model: Any) -> None:
        model.node["out"].demand.fix(demand)
        if freed:
            model.node["out"].demand.unfix()
            if most:
                model.node["out"].demand.setub(most)
            _maximise(model, model.node["out"].demand)

    after = {
        "objective": "throughput",
        "nodes.out.demand": "free" if most is None else {"max": f"{most} kg/s"},
    }
    return Loosening(
        {"nodes.out.demand": f"{demand / dice.between(2.2, 6)} kg/s"}, after if freed else {}, edit
    )


def wider_pressures(case: Any, dice: Dice) -> Loosening:
    source = float(case.node_by_id["in"].pressure)
    before = {"node_defaults.min_pressure": f"{0.98 * source} Pa", "node_defaults.max_pressure": "62 bar"}

    def edit(model: Any) -> None:
        for network in _networks(model):
            for spec in case.nodes:
                if spec.pressure is None:
                    variable, exponent = _pressure(network.node[spec.id])
                    variable.bounds = [limit**exponent for limit in spec.pressure_limits]

    return Loosening(before, {}, edit)


def higher_source(case: Any, dice: Dice) -> Loosening:
    """Raise the source's pressure beyond every limit that the case had."""
    pressure, freed = dice.between(82e5, 110e5), dice.chance(0.5)

    def edit(model: Any) -> None:
        for name, node in model.node.items():
            variable, exponent = _pressure(node)
            if name != "in":
                variable.setub(pressure**exponent)
            elif freed:
                variable.unfix()
                variable.bounds = 45e5**exponent, pressure**exponent
            else:
                variable.fix(pressure**exponent)

    source = {"min_pressure": "45 bar"} if freed else {"pressure": f"{pressure} Pa"}
    after = {
        "nodes.in": {"id": "in", "supply": "free", **source},
        "node_defaults.max_pressure": f"{pressure} Pa",
    }
    return Loosening({}, after, edit)


def freer_flow(case: Any, dice: Dice) -> Loosening:
    """Remove an arc's limit on its flow, or on its direction."""
    arc = dice.pick([one for one in case.arcs if one.element != "station"])
    most = dice.pick([None, 500])
    key, side = ("max_flow", 1) if arc.one_way or dice.chance(0.4) else ("min_flow", -1)

    def edit(model: Any) -> None:
        flow = model.arc[arc.id].mass_flow
        (flow.setub if side > 0 else flow.setlb)(most and side * most)

    path = f"{arc.element}s.{arc.id}.{key}"
    return Loosening({path: f"{dice.between(1, 10) * (side > 0)} kg/s"}, {}, edit)


def smoother_pipe(case: Any, dice: Dice) -> Loosening:
    pipe, factor = dice.pick(case.pipes), dice.pick([1.3, 4, 40])

    def edit(model: Any) -> None:
        law = model.pipe[pipe.id].flow_law[1]
        fall = model.node[pipe.start].squared_pressure - model.node[pipe.end].squared_pressure
        _replace(law, (factor - 1) * fall + law.body == 0, dice)

    return Loosening({f"pipes.{pipe.id}.friction_factor": factor * pipe.friction_factor}, {}, edit)


def new_supply(case: Any, dice: Dice) -> Loosening:
    """Add a supply at the end of a branch, out of which no gas could come before."""
    most = dice.between(5, 60)

    def edit(model: Any) -> None:
        model.injection = pyo.Var(bounds=(0, most))
        balance = model.node["store"].mass_balance
        _replace(balance, balance.body + model.injection == 0, dice)

    return Loosening({}, {"nodes.store.supply": {"max": f"{most} kg/s"}}, edit)


def _better_curve(case: Any, dice: Dice, curve: str, factor: float) -> Loosening:
    name, spec = _used(case, "compressor", dice)

    def edit(model: Any) -> None:
        for unit in _units(model, "compressor", name):
            _scale(
                unit.compressor.component(f"{curve}_curve"), unit.compressor.component(curve), factor, dice
            )

    return Loosening({f"compressors.{name}.{curve}": [x / factor for x in getattr(spec, curve)]}, {}, edit)


def _scale(row: Any, variable: Any, factor: float, dice: Dice) -> None:
    """Rewrite the equation so that it gives this variable `factor` times its value."""
    other, own = sorted(row.expr.args, key=lambda side: any(v is variable for v in identify_variables(side)))
    _replace(row, own == factor * other, dice)


def _replace(row: Any, relation: Any, dice: Dice) -> None:
    """Replace a row's relation, either in place or by deactivating it and adding another."""
    if dice.chance(0.5):
        row.set_value(relation)
    else:
        row.deactivate()
        row.model().add_component(f"instead of {row.name}", pyo.Constraint(expr=relation))


def _maximise(model: Any, quantity: Any) -> None:
    model.objective.set_value(quantity)
    model.objective.sense = pyo.maximize


def _pressure(node: Any) -> tuple[Any, int]:
    return (node.pressure, 1) if node.pressure.is_variable_type() else (node.squared_pressure, 2)


def _networks(model: Any) -> list[Any]:
    return list(model.at.values()) if model.case.time else [model]


def _machines(case: Any) -> Iterator[tuple[str | None, Any]]:
    for station in [None] if case.kind == "station" else case.stations:
        yield from ((station and station.id, unit) for unit in (station or case).units)


def _used(case: Any, part: str, dice: Dice) -> tuple[str, Any]:
    name = getattr(dice.pick(list(_machines(case)))[1], part)
    return name, getattr(case, f"{part}s")[name]


def _units(model: Any, part: str, name: str) -> Iterator[Any]:
    for station, spec in _machines(model.case):
        if getattr(spec, part) == name:
            for home in [model] if station is None else [one.station[station] for one in _networks(model)]:
                yield home.unit[spec.id]


MACHINES: list[Draw] = [wider_speeds, later_stonewall, better_efficiency, more_head, stronger_driver]
STATIONS: list[Draw] = [*MACHINES, thriftier_turbine, moved_duty, freed_flow]
TRAINS: list[Draw] = [higher_ratio, hotter_stages, moved_duty]
DESIGNS: list[Draw] = [higher_ratio, wider_pipes, larger_delivery]
LINES: list[Draw] = [*MACHINES, larger_demand, larger_demand, wider_pressures, higher_source]
GRIDS: list[Draw] = [larger_demand, wider_pressures, higher_source, freer_flow, smoother_pipe, new_supply]
DAYS: list[Draw] = [wider_speeds, better_efficiency, wider_pressures]
