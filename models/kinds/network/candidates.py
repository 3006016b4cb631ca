"""A candidate arc is the usual element, up to an `outlet_node` that building joins to its end node.

Unbuilt, it carries no gas, and the pressure that its laws then give the outlet binds nothing.
"""

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Arc
from linepack.models.candidates import add_candidate
from linepack.models.kinds.network.node import add_pressure, pressure_levels
from linepack.models.kinds.network.setting import Setting
from linepack.models.kinds.network.switches import hold_zero
from linepack.models.variables import Block, value

_ROOM = 1.6  # still gas gains or loses less than this factor on its pressure over 4 km of height


def add_candidate_flow(block: Block, spec: Arc, setting: Setting) -> None:
    """Give the arc its binary `built`, without which no gas flows."""
    add_candidate(block, spec)
    low, high = block.mass_flow.bounds
    least, greatest = setting.case.flow_limits(spec, built=True)
    block.least_flow = pyo.Constraint(
        expr=block.mass_flow >= (least if least > 0 == low else low) * block.built,
        doc="No flow unless it is built",
    )
    block.greatest_flow = pyo.Constraint(
        expr=block.mass_flow <= (greatest if greatest < 0 == high else high) * block.built,
        doc="No flow unless it is built",
    )


def add_outlet(block: Block, spec: Arc, end: Block, setting: Setting) -> Block:
    """Add and return the block that a candidate's element is to take for its end node."""
    room = _ROOM if setting.case.rise(spec) else 1.0
    low, high = setting.pressures[0] / room, setting.pressures[1] * room
    outlet = block.outlet_node = pyo.Block()
    add_pressure(outlet, (low, high), value(end.pressure), squared=not end.pressure.is_variable_type())
    if setting.case.heat.isothermal:
        outlet.temperature = end.temperature
    else:
        outlet.temperature = pyo.Expression(expr=end.temperature, doc="That of the end node [K]")
    exponent, own, joined = pressure_levels(outlet, end)
    span = high**exponent - low**exponent
    hold_zero(block, "joined", own - joined, span * (1 - block.built), "Built, it ends at its node")
    return outlet


def idle_unless_built(block: Block, spec: Arc) -> None:
    if "closed" in spec.possible_states and block.component("closed") is not None:
        block.closed_unless_built = pyo.Constraint(
            expr=block.closed + block.built >= 1, doc="What is not built counts as closed"
        )
