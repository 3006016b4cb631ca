"""A compressor whose map carries its own law."""

import math
from itertools import pairwise, product

import numpy as np
import pyomo.environ as pyo

from linepack.data.errors import InputError
from linepack.data.maps.base import LawMap
from linepack.models.shaft import EFFICIENCIES, add_flow_and_power
from linepack.models.site import Site
from linepack.models.variables import Block, Expression, Limits, padded, value, variable

_PIECES = 6  # of each variable's range: interval arithmetic over the whole of it is too loose


def add_law_map(block: Block, spec: LawMap, site: Site) -> None:
    block.speed = variable((spec.min_speed, spec.max_speed), "Shaft speed [rpm]")
    block.position = variable((0, 1), "Flow along the speed line, from 0 at surge to 1 at stonewall [-]")
    surge, stonewall = spec.flow_limits(block.speed)
    flow = surge + block.position * (stonewall - surge)
    head_factor, efficiency_factor = spec._wear
    head = head_factor * spec.head_at(flow, block.speed)
    flows, heads = (_positive_range(block, spec, law) for law in (flow, head))
    block.volume_flow = variable(flows, "Flow at suction conditions [m3/s]", value(flow), by=["flow_range"])
    block.head = variable(heads, "Isentropic head [J/kg]", value(head), by=["head_curve"])
    efficiency = efficiency_factor * spec.efficiency_at(block.volume_flow, block.speed)
    block.efficiency = variable(EFFICIENCIES, "Isentropic efficiency [-]", value(efficiency))
    block.surge_margin = pyo.Expression(
        expr=block.volume_flow / surge - 1,
        doc="Flow above the surge flow at this speed, as a fraction of it [-]",
    )
    block.flow_range = pyo.Constraint(expr=block.volume_flow == flow, doc="Between surge and stonewall")
    block.head_curve = pyo.Constraint(
        expr=block.head == head_factor * spec.head_at(block.volume_flow, block.speed),
        doc="The map's own law of head",
    )
    block.efficiency_curve = pyo.Constraint(
        expr=block.efficiency == efficiency, doc="The map's own law of efficiency"
    )
    add_flow_and_power(block, site, flows, spec.mechanical_efficiency)


def _positive_range(block: Block, spec: LawMap, expression: Expression) -> Limits:
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    whole = block.speed.bounds, block.position.bounds
    pieces = [pairwise(np.linspace(low, high, _PIECES + 1).tolist()) for low, high in whole]
    ends = []
    for speeds, positions in product(*pieces):
        block.speed.bounds, block.position.bounds = speeds, positions
        ends += compute_bounds_on_expr(expression)
    block.speed.bounds, block.position.bounds = whole
    if None in ends or not 0 < max(ends) < math.inf:
        raise InputError(
            f"the map '{spec.map}': its law has no bound between surge and stonewall; "
            "keep each divisor and the base of each power clear of zero"
        )
    return padded(max(min(ends), 0), max(ends))
