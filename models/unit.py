"""A compressor and its driver, switched on or off together.

The `compressor` and `driver` sub-blocks always hold a running point of their own. Only while the unit is on
are they tied to each other and to the station. So a unit that cannot run at the station's head is simply off.
"""

import math
from typing import Any

import pyomo.environ as pyo

from linepack.data.machinery.machines import Unit
from linepack.models.candidates import add_candidate
from linepack.models.piston import piston_cells
from linepack.models.site import Site
from linepack.models.variables import Block, Expression, is_on, size_of, value, variable


def add_unit(block: Block, spec: Unit, site: Site) -> None:
    """Make a unit of a block that has its `compressor` and `driver`."""
    _add_totals(block)
    _add_couplings(block, spec, site)
    if spec.must_run or spec.unavailable:
        block.on.fix(int(spec.must_run))
    if spec.build_cost is not None:
        add_candidate(block, spec)
        block.on_if_built = pyo.Constraint(expr=block.on <= block.built, doc="It runs only if it is built")
    if not spec.recycle:
        block.recycle_flow.fix(0)
    if spec.running_cost:
        block.running_cost = pyo.Expression(
            expr=float(spec.running_cost) * block.on, doc="What its hours of running cost [money/s]"
        )


def _add_totals(block: Block) -> None:
    """Add what the unit takes and gives, all of which is zero while it is off."""
    compressor, driver = block.compressor, block.driver
    flow, most_flow, size = compressor.mass_flow.value, compressor.mass_flow.ub, size_of(compressor.mass_flow)
    block.on = pyo.Var(domain=pyo.Binary, initialize=1, doc="1 if the unit runs [-]")
    block.speed = variable(
        (0, compressor.speed.ub), "Shaft speed [rpm]", compressor.speed.value, by=["speed_when_on"]
    )
    block.power = variable(
        (0, min(compressor.power.ub, driver.power.ub)),
        "Shaft power [W]",
        driver.power.value,
        size=size_of(driver.power),
        by=["power_when_on", "power_match"],
    )
    block.fuel = variable(
        (0, driver.fuel.ub),
        "Fuel burnt [kg/s]",
        driver.fuel.value,
        size=size_of(driver.fuel),
        by=["fuel_when_on"],
    )
    block.recycle_flow = variable(
        (0, most_flow), "Flow returned, cooled, to suction [kg/s]", 0, size=size, by=["flow_when_on"]
    )
    block.delivered_flow = variable(
        (0, most_flow), "Flow leaving the unit [kg/s]", flow, size=size, by=["flow_when_on"]
    )
    block.mass_flow = variable(
        (0, most_flow + driver.fuel.ub),
        "Flow entering the unit, fuel included [kg/s]",
        flow,
        size=size,
        by=["mass_balance"],
    )

    @block.Constraint(doc="Fuel is drawn before compression")
    def mass_balance(b: Block) -> Expression:
        return b.mass_flow == b.delivered_flow + b.fuel

    @block.Constraint(doc="Speed is zero when off")
    def speed_when_on(b: Block) -> Expression:
        return b.speed == b.on * compressor.speed

    @block.Constraint(doc="Power is zero when off")
    def power_when_on(b: Block) -> Expression:
        return b.power == b.on * driver.power

    @block.Constraint(doc="Fuel is zero when off")
    def fuel_when_on(b: Block) -> Expression:
        return b.fuel == b.on * driver.fuel

    if driver.component("electricity") is not None:
        block.electricity = variable(
            (0, driver.electricity.ub),
            "Electricity drawn [W]",
            size=size_of(driver.electricity),
            by=["electricity_when_on"],
        )

        @block.Constraint(doc="Electricity is zero when off")
        def electricity_when_on(b: Block) -> Expression:
            return b.electricity == b.on * driver.electricity

    @block.Constraint(doc="Compressed gas is delivered or recycled")
    def flow_when_on(b: Block) -> Expression:
        return b.delivered_flow + b.recycle_flow == b.on * compressor.mass_flow


def _add_couplings(block: Block, spec: Unit, site: Site) -> None:
    compressor, driver = block.compressor, block.driver

    @block.Constraint(doc="A running compressor makes the station's head")
    def head_match(b: Block) -> Expression:
        return b.on * (compressor.head - site.head) == 0

    @block.Constraint(doc="A running driver gives the power that the compressor takes")
    def power_match(b: Block) -> Expression:
        return b.on * (compressor.power - driver.power) == 0

    if driver.component("speed") is not None:

        @block.Constraint(doc="Driver and compressor share a shaft")
        def speed_match(b: Block) -> Expression:
            return b.on * (compressor.speed - driver.speed) == 0

    if spec.surge_margin:

        @block.Constraint(doc="A running compressor keeps its distance from surge")
        def surge_margin(b: Block) -> Expression:
            return b.on * (compressor.surge_margin - spec.surge_margin) >= 0

    @block.Expression(doc="Temperature after compression [K]")
    def discharge_temperature(b: Block) -> Expression:
        return site.suction_temperature + b.on * site.temperature_rise(compressor.efficiency)

    if spec.max_discharge_temperature is not None:

        @block.Constraint(doc="A running compressor keeps its discharge temperature within the limit")
        def max_discharge_temperature(b: Block) -> Expression:
            return b.on * (b.discharge_temperature - float(spec.max_discharge_temperature or 0)) <= 0


def unit_row(unit: Block) -> dict[str, Any]:
    """Return a solved unit's row of `units`, less its id. What a stopped unit lacks is NaN."""
    on = is_on(unit.on)
    totals = {
        "speed_rpm": unit.speed,
        "mass_flow_kg_s": unit.mass_flow,
        "power_W": unit.power,
        "fuel_kg_s": unit.fuel,
        "electricity_W": getattr(unit, "electricity", 0.0),
        "recycle_flow_kg_s": unit.recycle_flow,
    }
    while_running = {
        "head_J_kg": unit.compressor.head,
        "volume_flow_m3_s": unit.compressor.volume_flow,
        "efficiency": unit.compressor.efficiency,
        "surge_margin": unit.compressor.surge_margin,
        "driver_load": unit.driver.component("load"),
        "discharge_temperature_K": unit.discharge_temperature,
    }
    return {
        "on": on,
        **{name: value(total) if on else 0.0 for name, total in totals.items()},
        **{name: value(x) if on and x is not None else math.nan for name, x in while_running.items()},
        **piston_cells(unit),
    }
