"""A reciprocating compressor, with its clearance and its load steps."""

import math
from typing import Any

import pyomo.environ as pyo

from linepack.data.maps.piston import Piston
from linepack.models.compressibility import Correlation, add_compressibility
from linepack.models.other_compressors import add_free_head
from linepack.models.shaft import add_flow_and_power
from linepack.models.site import Site
from linepack.models.variables import Block, Expression, is_on, padded, value, variable

_ROOM = 1.02  # a bound that the full swept volume touches stalls Ipopt there


def add_piston(block: Block, spec: Piston, site: Site) -> None:
    block.speed = variable((spec.min_speed, spec.max_speed), "Shaft speed [rpm]")
    per_rpm = spec.swept_volume / 60
    flows = per_rpm * spec.min_speed, per_rpm * spec.max_speed
    if not spec.has_fixed_intake:
        most = spec.swept_volume
        block.intake = variable((0, _ROOM * most), "Gas taken in at each turn [m3]", 0.8 * most)
        per_rpm, flows = block.intake / 60, (0.0, _ROOM * flows[1])
    block.volume_flow = pyo.Expression(expr=per_rpm * block.speed, doc="Flow at suction conditions [m3/s]")
    add_free_head(block, spec, site)
    add_flow_and_power(block, site, flows, spec.mechanical_efficiency)
    if spec.max_torque is not None:
        block.max_torque = pyo.Constraint(
            expr=block.power <= spec.max_torque * 2 * math.pi / 60 * block.speed,
            doc="Power is torque times angular speed",
        )


def add_capacity(unit: Block, spec: Piston, density_ratio: Expression) -> None:
    """Tie a running unit's intake to its volumetric efficiency, on the one load step that it chooses."""
    chosen, names = [unit.on], [step.id for step in spec.load_steps]
    if names:
        unit.load_step = pyo.Var(names, domain=pyo.Binary, initialize=0, doc="1 for the step in use [-]")
        unit.load_step[names[0]].value = unit.on.value
        chosen = list(unit.load_step.values())
        unit.one_load_step = pyo.Constraint(expr=sum(chosen) == unit.on, doc="A running unit is on one step")
    steps = list(zip(chosen, spec.cylinders, strict=True))
    unit.swept_volume = pyo.Expression(
        expr=sum(used * swept for used, (swept, _) in steps), doc="Swept volume in use [m3]"
    )

    @unit.Constraint(doc="The gas left in the clearance re-expands before new gas can enter")
    def capacity(b: Block) -> Expression:
        dead = sum(used * (swept * clearance) for used, (swept, clearance) in steps if clearance)
        return b.on * b.compressor.intake == (1 - spec.leakage) * b.swept_volume - dead * (density_ratio - 1)


def add_density_ratio(station: Block, site: Site, law: Correlation | None) -> Expression:
    """Add the density after an isentropic compression over that at suction, r^(1/k) Z_s/Z_d."""
    gas, suction, discharge = site.gas, station.suction_pressure, station.discharge_pressure
    power, ratio, highest = 1 / gas.heat_capacity_ratio, discharge / suction, discharge.ub / suction.lb
    z, cold, highest = site.compressibility, site.suction_temperature, max(highest, 1)
    if gas.fit and not law:
        # The fit may not reach the discharge temperature, but the Z of its head is the mean along the way.
        z_discharge = 2 * site.head_compressibility - z
        least_z = max(2 * site.head_compressibility.lb - z.ub, z.lb / 2)
    else:
        state = station.discharge = pyo.Block()
        warm = cold * ratio ** (1 - power)
        state.temperature = variable(
            padded(cold.lb, cold.ub * highest ** (1 - power)),
            "Temperature after an isentropic compression [K]",
            value(warm),
            by=["isentrope"],
        )
        state.isentrope = pyo.Constraint(expr=state.temperature == warm, doc="Isentropic compression")
        add_compressibility(state, gas, discharge, state.temperature, law)
        z_discharge, least_z = state.compressibility, state.compressibility.lb
    station.density_ratio = variable(
        padded(0, highest**power * z.ub / least_z),
        "Density at discharge over that at suction [-]",
        value(ratio**power * z / z_discharge),
        size=1.0,
        by=["density_ratio_law"],
    )
    station.density_ratio_law = pyo.Constraint(
        expr=station.density_ratio * z_discharge == ratio**power * z, doc="Isentropic compression"
    )
    return station.density_ratio


def piston_cells(unit: Block) -> dict[str, Any]:
    """Return the cells of the table `units` that only a piston with clearance or load steps has."""
    if unit.component("capacity") is None:
        return {}
    on, steps = is_on(unit.on), unit.component("load_step")
    filled = value(unit.compressor.intake) / value(unit.swept_volume) if on else math.nan
    step = {} if steps is None else {"load_step": next((key for key in steps if is_on(steps[key])), None)}
    return {**step, "volumetric_efficiency": filled}
