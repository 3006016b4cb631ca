"""A station between two nodes: closed, bypassed, or running its stages in series.

Each `stage[k]` is the block of the station problem. Its headers follow the nodes unless the station is
closed, and a stage without a running unit has the same pressure on both.
"""

import math

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Loss, Station
from linepack.data.schema.gas import Gas
from linepack.models.gas import heating_offset
from linepack.models.kinds.network.arcs import ArcModel
from linepack.models.kinds.network.flows import throttle
from linepack.models.kinds.network.setting import Ends, Setting, Stream
from linepack.models.kinds.network.switches import add_states, add_working_limits, hold_zero
from linepack.models.station import Equipment, add_station
from linepack.models.variables import Block, Expression, Limits, size_of, value, variable

_GREATEST_DRAG = 0.25  # of the pressure at the node; a loss beyond it would be near choking
_FIRST_RATIO = 1.25


class StationArcModel(ArcModel[Station]):
    """It is closed, bypassed, or runs its stages in series."""

    element = "station"

    def build(self, block: Block, spec: Station, start: Block, end: Block, setting: Setting) -> Ends:
        add_states(block, spec)
        stages = _add_stages(block, spec, start, setting)
        _add_unit_choice(block, spec)
        compressed, outflow = _add_flows(block, spec, setting)
        _add_pressures(block, spec, start, end, (compressed, outflow), setting)
        add_working_limits(block, spec, block.running, start.pressure, end.pressure, setting)
        block.fuel = pyo.Expression(
            expr=sum(getattr(stage, "blended_fuel", stage.fuel) for stage in stages), doc="Fuel [kg/s]"
        )
        for name, doc in (("power", "Shaft power [W]"), ("electricity", "Electricity [W]")):
            block.add_component(
                name, pyo.Expression(expr=sum(stage.component(name) for stage in stages), doc=doc)
            )

        ends = Ends(0)
        if block.component("bypass_flow") is not None:
            ends = throttle(block.bypass_flow, start, end, setting)
        if not setting.case.heat.isothermal:
            discharged = Stream(outflow, _add_temperatures(block, start, setting))
            ends = ends._replace(at_end=[*ends.at_end, discharged])
        return ends._replace(outflow=ends.outflow + outflow)


def _header_limits(spec: Station, setting: Setting) -> Limits:
    low, high = setting.pressures
    if spec.inlet_loss:
        low = max(low * (1 - _GREATEST_DRAG * bool(spec.inlet_loss.drag)) - spec.inlet_loss.fixed, low / 10)
    if spec.outlet_loss:
        high = high * (1 + _GREATEST_DRAG * bool(spec.outlet_loss.drag)) + spec.outlet_loss.fixed
    return low, high


def _add_stages(block: Block, spec: Station, start: Block, setting: Setting) -> list[Block]:
    case, limits = setting.case, _header_limits(spec, setting)
    equipment = Equipment(
        gas=setting.gas,
        ambient_temperature=case.ambient_temperature(spec),
        compressors=case.compressors,
        drivers=case.drivers_at(spec),
        laws=setting.laws,
    )
    block.stage = pyo.Block(range(1, len(spec.stages) + 1))
    pressure = value(start.pressure)
    for stage, units in zip(block.stage.values(), spec.stages, strict=True):
        stage.suction_pressure = variable(limits, "Suction pressure [Pa]", pressure, within=(0, math.inf))
        stage.discharge_pressure = variable(
            limits, "Discharge pressure [Pa]", pressure * _FIRST_RATIO, within=(0, math.inf)
        )
        stage.suction_temperature = variable(
            setting.temperatures, "Suction temperature [K]", value(start.temperature)
        )
        if case.heat.isothermal:
            stage.suction_temperature.fix()
        add_station(stage, units, equipment)
        if equipment.gas.blend:
            _add_blended_fuel(stage, equipment.gas)
        stage.delivered_flow = variable(
            stage.mass_flow.bounds,
            "Flow leaving the stage [kg/s]",
            stage.mass_flow.value,
            size=size_of(stage.mass_flow),
            by=["delivery"],
        )
        stage.delivery = pyo.Constraint(
            expr=stage.delivered_flow == stage.outlet.mass_flow, doc="Intake less fuel"
        )
        stage.head.setub(min(stage.head.ub, max(unit.compressor.head.ub for unit in stage.unit.values())))
        stage.head.value = min(stage.head.value, stage.head.ub)
        pressure = stage.discharge_pressure.value
    # By id, for short. A unit that may serve in several stages has a block in each; this is its first.
    block.unit = {
        name: unit for stage in reversed(list(block.stage.values())) for name, unit in stage.unit.items()
    }
    for stage in block.stage.values():
        for name, unit in stage.unit.items():
            if unit.component("built") is not None and unit is not block.unit[name]:
                unit.built_once = pyo.Constraint(expr=unit.built == block.unit[name].built, doc="One machine")
    return list(block.stage.values())


def _add_unit_choice(block: Block, spec: Station) -> None:
    """Tie the units' binaries to the station's, and give each stage `in_use`."""
    if spec.configurations or spec.build_cost is not None:

        @block.Constraint(
            [unit.id for unit in spec.machines if unit.must_run],
            doc="It runs in one stage of a built station",
        )
        def must_run(b: Block, name: str) -> Expression:
            copies = [stage.unit[name].on for stage in b.stage.values() if name in stage.unit]
            for on in copies:
                on.unfix()
            return sum(copies) == (1 if spec.build_cost is None else b.built)

    if not spec.configurations:
        stage = block.stage[1]
        stage.in_use = pyo.Expression(expr=block.running, doc="1 if a unit of this stage runs [-]")

        @block.Constraint(list(stage.unit), doc="A unit runs only in a running station")
        def unit_needs_station(b: Block, name: str) -> Expression:
            return stage.unit[name].on <= b.running

        @block.Constraint(doc="A running station runs a unit")
        def station_needs_unit(b: Block) -> Expression:
            return b.running <= sum(unit.on for unit in stage.unit.values())

        return
    layouts = {configuration.id: configuration.stages for configuration in spec.configurations}
    block.configuration = pyo.Var(
        list(layouts), domain=pyo.Binary, initialize=0, doc="1 for the one in use [-]"
    )
    block.configuration[spec.configurations[0].id].value = block.running.value
    for k, stage in block.stage.items():
        using = sum(block.configuration[key] for key, layout in layouts.items() if len(layout) >= k)
        stage.in_use = pyo.Expression(expr=using, doc="1 if a unit of this stage runs [-]")

    @block.Constraint(doc="A running station is in one configuration")
    def one_configuration(b: Block) -> Expression:
        return sum(b.configuration.values()) == b.running

    @block.Constraint(
        [(k, name) for k in block.stage for name in block.stage[k].unit], doc="It sets the units"
    )
    def configured_units(b: Block, k: int, name: str) -> Expression:
        holding = (key for key, layout in layouts.items() if len(layout) >= k and name in layout[k - 1])
        return b.stage[k].unit[name].on == sum(b.configuration[key] for key in holding)


def _add_blended_fuel(stage: Block, gas: Gas) -> None:
    """Add the blend that has the heat of the units' fuel.

    That fuel counts the default gas, since a fraction inside the units would add a dimension to their covers.
    """
    most = sum(unit.fuel.ub for unit in stage.unit.values()) / gas.relative_limits("lower")[0]
    stage.blended_fuel = variable(
        (0, most),
        "Gas that the units burn [kg/s]",
        value(stage.fuel),
        size=max(size_of(unit.fuel) for unit in stage.unit.values()),
        by=["fuel_heat"],
    )
    stage.fuel_heat = pyo.Constraint(
        expr=stage.blended_fuel * gas.relative("lower") == stage.fuel, doc="It has the heat that they need"
    )


def _add_flows(block: Block, spec: Station, setting: Setting) -> tuple[Expression, Expression]:
    """Return the flows into the first stage and out of the last."""

    def intake(stage: Block) -> Expression:
        if not setting.case.withdraw_fuel:
            return stage.delivered_flow
        return stage.delivered_flow + stage.blended_fuel if setting.gas.blend else stage.inlet.mass_flow

    flow, first = block.mass_flow, block.stage[1]
    bypass_flow = 0
    if spec.bypass:
        limits = min(flow.lb, 0), max(flow.ub, 0)
        bypass_flow = block.bypass_flow = variable(
            limits, "Flow through the bypass [kg/s]", 0, size=size_of(flow)
        )

        @block.Constraint((1, -1), doc="The bypass carries gas only while it is open")
        def bypass_shut(b: Block, side: int) -> Expression:
            return side * b.bypass_flow <= abs(limits[side > 0]) * b.bypassed

    block.flow_split = pyo.Constraint(
        expr=flow == intake(first) + bypass_flow, doc="Gas is compressed or bypassed"
    )
    outflow = first.delivered_flow
    for stage in list(block.stage.values())[1:]:
        most = first.mass_flow.ub
        stage.passing_flow = variable(
            (0, most), "Flow that passes this stage by [kg/s]", 0, size=size_of(flow)
        )
        stage.passing_shut = pyo.Constraint(
            expr=stage.passing_flow <= most * (1 - stage.in_use), doc="Only if unused"
        )
        stage.series_flow = pyo.Constraint(
            expr=outflow == intake(stage) + stage.passing_flow, doc="Stages in series"
        )
        outflow = stage.delivered_flow + stage.passing_flow
    return intake(first), outflow


def _add_pressures(
    block: Block,
    spec: Station,
    start: Block,
    end: Block,
    flows: tuple[Expression, Expression],
    setting: Setting,
) -> None:
    first, last = block.stage[1], block.stage[len(block.stage)]
    span = first.suction_pressure.ub - first.suction_pressure.lb

    def loss(given: Loss | None, flow: Expression, volume: Expression) -> Expression:
        if given is None:
            return 0
        return given.drag * volume * flow**2 if given.drag else given.fixed * block.running

    @block.Constraint(doc="The suction header follows the start node")
    def inlet_pressure(b: Block) -> Expression:
        return first.inlet.pressure == start.pressure - loss(
            spec.inlet_loss, flows[0], first.gas.specific_volume
        )

    outlet_volume = last.gas.specific_volume * last.inlet.pressure / last.outlet.pressure
    gap = last.outlet.pressure - end.pressure - loss(spec.outlet_loss, flows[1], outlet_volume)
    hold_zero(
        block,
        "outlet_pressure",
        gap,
        span * block.closed,
        "Unless closed, the discharge header follows the end node",
    )

    for k, stage in block.stage.items():
        rise = stage.outlet.pressure - stage.inlet.pressure
        stage.pressure_rises = pyo.Constraint(expr=rise >= 0, doc="Compression raises the pressure")
        stage.idle_pressure = pyo.Constraint(expr=rise <= span * stage.in_use, doc="An idle stage does not")
        if k > 1:
            joined = stage.inlet.pressure == block.stage[k - 1].outlet.pressure
            stage.series_pressure = pyo.Constraint(expr=joined, doc="Stages in series")


def _add_temperatures(block: Block, start: Block, setting: Setting) -> Expression:
    """Add each stage's heating, and return the temperature after the last."""
    gas, temperature = setting.gas, start.temperature
    for stage in block.stage.values():
        stage.series_temperature = pyo.Constraint(
            expr=stage.inlet.temperature == temperature, doc="Gas enters as it comes"
        )
        temperature = stage.discharge_temperature = variable(
            setting.temperatures, "Temperature in the discharge header [K]", value(temperature) + 20
        )
        heat_capacity = stage.gas.compressibility * gas.specific_gas_constant / gas.loss_heating
        offset = heating_offset(gas, stage.inlet.pressure, stage.outlet.pressure, stage.inlet.temperature)
        # A real gas also warms by more than its work, as it cools when it expands.
        warming = (
            heat_capacity * (temperature - stage.inlet.temperature) - offset * stage.head / gas.loss_heating
        )
        # An idle stage leaves the gas as it is.
        flow = stage.delivered_flow + setting.trickle / 10 + setting.greatest_flow * (1 - stage.in_use)
        stage.heating = pyo.Constraint(
            expr=flow * warming == _gas_power(stage),
            doc="The units' streams mix: together they hold the work done on them",
        )
    return temperature


def _gas_power(stage: Block) -> Expression:
    """Return the work on the gas that leaves, in terms that are linear for a unit without recycle."""
    return sum(
        unit.power * getattr(unit.compressor, "mechanical_efficiency", 1.0)
        - unit.recycle_flow * stage.head / unit.compressor.efficiency
        for unit in stage.unit.values()
    )
