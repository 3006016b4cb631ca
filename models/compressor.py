"""A running compressor. Its block knows nothing of being off: the unit around it does.

A map gives its block the bounded variables `speed`, `head`, `efficiency`, `mass_flow` and `power`,
and the expressions `volume_flow` and `surge_margin`.
"""

from collections.abc import Callable

from linepack.data.maps.base import LawMap, Map
from linepack.data.maps.fan_law import FanLawMap
from linepack.data.physics.polynomials import polynomial, polynomial_range
from linepack.models.chart import add_chart
from linepack.models.law_map import add_law_map
from linepack.models.other_compressors import add_biquadratic_map, add_constant_efficiency_compressor
from linepack.models.piston import add_piston
from linepack.models.shaft import EFFICIENCIES, add_flow_and_power
from linepack.models.site import Site
from linepack.models.variables import Block, Expression, padded, variable


def add_fan_law_map(block: Block, spec: FanLawMap, site: Site) -> None:
    surge, stonewall = spec.flow_per_speed_limits
    head_terms, efficiency_terms = spec.head_coefficients, spec.efficiency_coefficients
    least_head, greatest_head = polynomial_range(head_terms, surge, stonewall)
    worst, best = padded(*polynomial_range(efficiency_terms, surge, stonewall))
    best *= 1.05  # a bound that touches the curve's peak stalls Ipopt there

    block.speed = variable((spec.min_speed, spec.max_speed), "Shaft speed [rpm]")
    block.flow_per_speed = variable((surge, stonewall), "From surge to stonewall [m3/s/rpm]")
    block.efficiency = variable(
        (worst, best), "Isentropic efficiency [-]", by=["efficiency_curve"], within=EFFICIENCIES
    )
    block.head = variable(
        padded(max(least_head, 0) * spec.min_speed**2, greatest_head * spec.max_speed**2),
        "Isentropic head [J/kg]",
        by=["head_curve"],
    )

    @block.Expression(doc="Flow at suction conditions [m3/s]")
    def volume_flow(b: Block) -> Expression:
        return b.flow_per_speed * b.speed

    @block.Expression(doc="Flow above the surge flow at this speed, as a fraction of it [-]")
    def surge_margin(b: Block) -> Expression:
        return b.flow_per_speed / surge - 1

    @block.Constraint(doc="Fan law: head over speed squared depends on flow over speed alone")
    def head_curve(b: Block) -> Expression:
        return b.head == b.speed**2 * polynomial(head_terms, b.flow_per_speed)

    @block.Constraint(doc="Fan law: efficiency depends on flow over speed alone")
    def efficiency_curve(b: Block) -> Expression:
        return b.efficiency == polynomial(efficiency_terms, b.flow_per_speed)

    volume_flows = surge * spec.min_speed, stonewall * spec.max_speed
    add_flow_and_power(block, site, volume_flows, spec.mechanical_efficiency)


_BLOCKS: dict[str, Callable[..., None]] = {
    "fan-law": add_fan_law_map,
    "chart": add_chart,
    "biquadratic": add_biquadratic_map,
    "piston": add_piston,
    "constant-efficiency": add_constant_efficiency_compressor,
}


def add_compressor(block: Block, spec: Map, site: Site) -> None:
    if isinstance(spec, LawMap):
        add_law_map(block, spec, site)
    else:
        _BLOCKS[spec.map](block, spec, site)
