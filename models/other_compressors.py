"""Blocks for biquadratic maps and for compressors without a map."""

import math

import pyomo.environ as pyo

from linepack.data.machinery.compressors import BiquadraticMap, ConstantEfficiencyCompressor, Piston
from linepack.data.physics.polynomials import polynomial
from linepack.data.schema.biquadratic import biquadratic
from linepack.models.gas import isentropic_exponent, isentropic_head
from linepack.models.shaft import EFFICIENCIES, add_flow_and_power
from linepack.models.site import Site
from linepack.models.variables import Block, Expression, padded, size_of, variable


def add_biquadratic_map(block: Block, spec: BiquadraticMap, site: Site) -> None:
    flows, heads, (worst, best) = spec.envelope
    head_table, efficiency_table, (surge, choke) = spec.head_table, spec.efficiency_table, spec.lines
    block.speed = variable((spec.min_speed, spec.max_speed), "Shaft speed [rpm]")
    envelope = "head_curve", "surge_line", "choke_line"
    block.volume_flow = variable(flows, "Flow at suction conditions [m3/s]", by=envelope)
    place = block.volume_flow.value, block.speed.value
    block.head = variable(heads, "Isentropic head [J/kg]", biquadratic(head_table, *place), by=envelope)
    block.efficiency = variable(
        (worst, best),
        "Isentropic efficiency [-]",
        biquadratic(efficiency_table, *place),
        by=["efficiency_curve"],
        within=(EFFICIENCIES[0], 1),
    )

    @block.Constraint(doc="Head is quadratic in flow and in speed")
    def head_curve(b: Block) -> Expression:
        return b.head == biquadratic(head_table, b.volume_flow, b.speed)

    @block.Constraint(doc="Efficiency is quadratic in flow and in speed")
    def efficiency_curve(b: Block) -> Expression:
        return b.efficiency == biquadratic(efficiency_table, b.volume_flow, b.speed)

    @block.Constraint(doc="Above this head the flow is too small: the compressor surges")
    def surge_line(b: Block) -> Expression:
        return b.head <= polynomial(surge, b.volume_flow)

    @block.Constraint(doc="Below this head the flow is too large: the compressor chokes")
    def choke_line(b: Block) -> Expression:
        return b.head >= polynomial(choke, b.volume_flow)

    @block.Expression(doc="Flow above the surge flow at this speed, as a fraction of it [-]")
    def surge_margin(b: Block) -> Expression:
        # The root at which the surge line rises through the speed's curve, in a form that allows a = 0.
        c, slope, a = (line - polynomial(row, b.speed) for line, row in zip(surge, head_table, strict=True))
        return b.volume_flow * (slope + pyo.sqrt(abs(slope**2 - 4 * a * c))) / (2 * abs(c) + 1e-9) - 1

    add_flow_and_power(block, site, flows, spec.mechanical_efficiency)


def add_constant_efficiency_compressor(block: Block, spec: ConstantEfficiencyCompressor, site: Site) -> None:
    flows = 0.0, spec.greatest_volume_flow
    block.speed = variable((0, 0), "It has no speed [rpm]")
    block.speed.fix()
    # The greatest volume allows for the thinnest gas, so it is far above the usual one.
    usual_flow = flows[1] / site.specific_volume.ub
    usual_volume = usual_flow * site.specific_volume.value
    block.volume_flow = variable(flows, "Flow at suction conditions [m3/s]", usual_volume, size=usual_volume)
    add_free_head(block, spec, site)
    add_flow_and_power(block, site, flows, spec.mechanical_efficiency)
    block.mass_flow.typical_size, block.power.typical_size = usual_flow, usual_flow * size_of(site.head)


def add_free_head(block: Block, spec: Piston | ConstantEfficiencyCompressor, site: Site) -> None:
    """Add the head and the efficiency of a compressor that makes any head, up to its `max_ratio`."""
    block.efficiency = variable((spec.efficiency, spec.efficiency), "Isentropic efficiency [-]")
    block.efficiency.fix()
    block.surge_margin = pyo.Expression(expr=1.0, doc="It cannot surge, so it meets any margin [-]")
    gas_constant, exponent = site.gas.specific_gas_constant, isentropic_exponent(site.gas.heat_capacity_ratio)
    per_z_t = isentropic_head(gas_constant, spec.max_ratio or math.inf, exponent)
    greatest = per_z_t * site.head_compressibility.ub * site.suction_temperature.ub
    block.head = variable(
        padded(0, greatest),
        "Isentropic head [J/kg]",
        0,
        size=size_of(site.head),
        by=["max_ratio"],
        within=(0, site.head.ub),
    )
    if spec.max_ratio is None:
        return
    block.max_ratio = pyo.Constraint(
        expr=block.head <= per_z_t * site.head_compressibility * site.suction_temperature,
        doc="The head at the greatest pressure ratio",
    )
