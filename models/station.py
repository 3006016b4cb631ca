"""Parallel units between one suction and one discharge header."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pyomo.environ as pyo
from pyomo.network import Port

from linepack.data.drivers.base import Driver
from linepack.data.errors import InputError
from linepack.data.machinery.compressors import Compressor, Piston
from linepack.data.machinery.machines import Unit, single_units
from linepack.data.schema.gas import Gas
from linepack.models.compressor import add_compressor
from linepack.models.drivers import add_driver
from linepack.models.gas import (
    add_gas_state,
    add_head_compressibility,
    heating_offset,
    isentropic_exponent,
    isentropic_head,
)
from linepack.models.laws import Laws
from linepack.models.piston import add_capacity, add_density_ratio
from linepack.models.site import Site
from linepack.models.standing import AS_BUILT, standing
from linepack.models.unit import add_unit
from linepack.models.variables import Block, Expression, padded, size_of, value, variable

_TYPICAL_RATIO = 1.5


@dataclass(frozen=True, kw_only=True)
class Equipment:
    """What all the stations of a case share."""

    gas: Gas
    ambient_temperature: float
    compressors: Mapping[str, Compressor]
    drivers: Mapping[str, Driver]
    laws: Laws
    moving_ambient: Expression = None


def add_station(block: Block, units: Sequence[Unit], equipment: Equipment) -> None:
    """Add units to a block with bounded `suction_pressure`, `discharge_pressure`, `suction_temperature`."""
    site = _add_compression(block, equipment)
    specs = {unit.id: unit for unit in single_units(units)}
    block.unit = pyo.Block(list(specs))
    for name, spec in specs.items():
        compressor, driver = spec.map_in(equipment.compressors), equipment.drivers[spec.driver]
        if spec.is_worn and spec.compressor in equipment.laws.compressors:
            raise InputError(
                f"laws.compressors: the unit '{name}' has a head_factor or an efficiency_factor, which the "
                f"law for '{spec.compressor}' would not follow; put the wear into the law"
            )
        fill_compressor = equipment.laws.compressors.get(spec.compressor) or add_compressor
        fill_driver = equipment.laws.drivers.get(spec.driver) or add_driver
        unit = block.unit[name]
        unit.compressor, unit.driver = pyo.Block(), pyo.Block()
        fill_compressor(unit.compressor, compressor, site)
        _declare_all(unit.compressor)
        fill_driver(
            unit.driver, driver, replace(site, power=unit.compressor.power, speed=unit.compressor.speed)
        )
        _declare_all(unit.driver)
        add_unit(unit, spec, site)
        if fill_compressor is add_compressor and isinstance(compressor, Piston):
            _add_capacity(block, unit, compressor, site, equipment.laws)
    _add_totals(block)


def _add_capacity(block: Block, unit: Block, piston: Piston, site: Site, laws: Laws) -> None:
    if any(clearance for _, clearance in piston.cylinders) and block.component("density_ratio") is None:
        add_density_ratio(block, site, laws.compressibility)
    if not piston.has_fixed_intake:
        add_capacity(unit, piston, getattr(block, "density_ratio", 1.0))


def _declare_all(machine: Block) -> None:
    """Declare the plain variables of a user's law, whose bounds may be edited too."""
    if standing() is not AS_BUILT:
        for var in machine.component_data_objects(pyo.Var):
            standing().declare(var)


def _add_compression(block: Block, equipment: Equipment) -> Site:
    gas = equipment.gas
    suction, discharge, temperature = (
        block.suction_pressure,
        block.discharge_pressure,
        block.suction_temperature,
    )
    block.gas = pyo.Block()
    add_gas_state(block.gas, gas, suction, temperature, equipment.laws.compressibility)
    exponent = isentropic_exponent(gas.heat_capacity_ratio)

    def head(compressibility: Expression, temperature: Expression, ratio: Expression) -> Expression:
        return isentropic_head(compressibility * gas.specific_gas_constant * temperature, ratio, exponent)

    compressibility = add_head_compressibility(block.gas, gas, suction, discharge, temperature)
    block.head = variable(
        padded(0, head(compressibility.ub, temperature.ub, max(discharge.ub / suction.lb, 1))),
        "Isentropic head [J/kg]",
        value(head(compressibility, temperature, discharge / suction)),
        size=value(head(compressibility, temperature, _TYPICAL_RATIO)),
        by=["head_law"],
    )

    @block.Constraint(doc="Isentropic head between the headers")
    def head_law(b: Block) -> Expression:
        return b.head == head(compressibility, temperature, discharge / suction)

    return Site(
        gas=gas,
        ambient_temperature=equipment.ambient_temperature,
        moving_ambient=equipment.moving_ambient,
        head=block.head,
        specific_volume=block.gas.specific_volume,
        compressibility=block.gas.compressibility,
        head_compressibility=compressibility,
        suction_temperature=temperature,
        heating_offset=heating_offset(gas, suction, discharge, temperature),
    )


def _add_totals(block: Block) -> None:
    units = list(block.unit.values())
    block.mass_flow = variable(
        (0, sum(unit.mass_flow.ub for unit in units)),
        "Flow entering the station, fuel included [kg/s]",
        size=max(size_of(unit.mass_flow) for unit in units),
        by=["flow_balance"],
    )
    block.fuel = pyo.Expression(expr=sum(unit.fuel for unit in units), doc="Fuel of all units [kg/s]")
    block.power = pyo.Expression(expr=sum(unit.power for unit in units), doc="Shaft power of all units [W]")
    block.electricity = pyo.Expression(
        expr=sum(getattr(unit, "electricity", 0) for unit in units), doc="Electricity of all units [W]"
    )

    @block.Constraint(doc="The units share the station's flow")
    def flow_balance(b: Block) -> Expression:
        return b.mass_flow == sum(unit.mass_flow for unit in units)

    block.inlet = Port(
        initialize={
            "mass_flow": block.mass_flow,
            "pressure": block.suction_pressure,
            "temperature": block.suction_temperature,
        }
    )
    block.outlet = Port(
        initialize={"mass_flow": block.mass_flow - block.fuel, "pressure": block.discharge_pressure}
    )
