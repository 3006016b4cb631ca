"""A compressor that follows the speed lines of its chart."""

import math

import pyomo.environ as pyo

from linepack.data.maps.chart import ChartMap
from linepack.data.physics.speed_lines.law import Across, Surface
from linepack.models.shaft import EFFICIENCIES, add_flow_and_power
from linepack.models.site import Site
from linepack.models.variables import Block, Expression, value, variable

_NEGLIGIBLE = 1e-12  # of a function's largest coefficient: the rounding of a zero


def add_chart(block: Block, spec: ChartMap, site: Site) -> None:
    law = spec.law
    block.speed = variable((spec.min_speed, spec.max_speed), "Shaft speed [rpm]")
    block.position = variable((0, 1), "Flow along the speed line, from 0 at surge to 1 at stonewall [-]")
    r, u = block.speed / law.top_speed, block.position
    of_speed = [1, r, *(((r - at) ** 2 + rounding**2) ** 0.5 for at, rounding in law.bends)]

    def across(coefficients: Across, size: float) -> Expression:
        terms = zip(coefficients, of_speed, strict=False)
        return sum(c * term for c, term in terms if abs(c) > _NEGLIGIBLE * size)

    def on(surface: Surface) -> Expression:
        terms = zip(surface.coefficients, surface.powers, strict=True)
        return sum(across(c, surface.span[1]) * (u**p if p >= 0 else (1 - u) ** -p) for c, p in terms)

    surge = across(law.surge, law.flows[1])
    width = across(tuple(b - a for a, b in zip(law.surge, law.stonewall, strict=True)), law.flows[1])
    block.volume_flow = pyo.Expression(expr=r * (surge + u * width), doc="Flow at suction conditions [m3/s]")
    block.surge_margin = pyo.Expression(
        expr=u * width / surge, doc="Flow above the surge flow at this speed, as a fraction of it [-]"
    )

    slowest, fastest = spec.min_speed / law.top_speed, spec.max_speed / law.top_speed
    heads = max(law.head.span[0], 0) * slowest**2, law.head.span[1] * fastest**2
    efficiencies = law.efficiency.span[0], 1.02 * law.efficiency.span[1]
    head, efficiency = r**2 * on(law.head), on(law.efficiency)
    process = spec.process.capitalize()
    charted = (
        variable(heads, f"{process} head [J/kg]", value(head), by=["head_curve"]),
        variable(
            efficiencies,
            f"{process} efficiency [-]",
            value(efficiency),
            by=["efficiency_curve"],
            within=EFFICIENCIES,
        ),
    )
    if spec.process == "polytropic":
        block.polytropic_head, block.polytropic_efficiency = charted
        _add_isentropic_figures(block, site)
    else:
        block.head, block.efficiency = charted
    block.head_curve = pyo.Constraint(expr=charted[0] == head, doc="Head follows the speed lines")
    block.efficiency_curve = pyo.Constraint(
        expr=charted[1] == efficiency, doc="Efficiency follows the speed lines"
    )
    add_flow_and_power(block, site, (max(law.flows[0], 0), law.flows[1]), spec.mechanical_efficiency)


def _add_isentropic_figures(block: Block, site: Site) -> None:
    """Add isentropic figures with the same work and pressure ratio as the chart's own."""
    head, efficiency = block.polytropic_head, block.polytropic_efficiency
    # The isentropic figures are a little lower; half is beyond any pressure ratio that one casing makes.
    block.head = variable(
        (head.lb / 2, 1.02 * head.ub), "Isentropic head [J/kg]", head.value, within=(0, math.inf)
    )
    block.efficiency = variable(
        (efficiency.lb / 2, 1.02 * efficiency.ub),
        "Isentropic efficiency [-]",
        efficiency.value,
        within=EFFICIENCIES,
    )

    @block.Constraint(doc="Work is head over efficiency, of either kind")
    def same_work(b: Block) -> Expression:
        return b.efficiency * head == b.head * efficiency

    @block.Constraint(
        doc="The logarithms of the isentropic and the true temperature ratio differ by that factor"
    )
    def same_ratio(b: Block) -> Expression:
        per_head = site.lift_per_head
        return pyo.log(1 + per_head * b.head) == efficiency * pyo.log(1 + per_head * head / efficiency)
