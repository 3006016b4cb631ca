"""A candidate arc is the usual element, up to an `outlet_node` that building joins to its end node.

Unbuilt, it carries no gas, and the pressure that its laws then give the outlet binds nothing.
"""

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Arc
from linepack.models.candidates import add_candidate
from linepack.models.kinds.network.setting import Setting
from linepack.models.kinds.network.switches import hold_zero
from linepack.models.variables import Block, value, variable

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
    if end.pressure.is_variable_type():
        outlet.pressure = variable((low, high), "Absolute pressure [Pa]", value(end.pressure))
        outlet.squared_pressure = pyo.Expression(
            expr=outlet.pressure**2, doc="Absolute pressure, squared [Pa2]"
        )
        gap, span = outlet.pressure - end.pressure, high - low
    else:
        outlet.squared_pressure = variable(
            (low**2, high**2), "Absolute pressure, squared [Pa2]", value(end.squared_pressure)
        )
        outlet.pressure = pyo.Expression(expr=pyo.sqrt(outlet.squared_pressure), doc="Absolute pressure [Pa]")
        gap, span = outlet.squared_pressure - end.squared_pressure, high**2 - low**2
    if setting.case.heat.isothermal:
        outlet.temperature = end.temperature
    else:
        outlet.temperature = pyo.Expression(expr=end.temperature, doc="That of the end node [K]")
    hold_zero(block, "joined", gap, span * (1 - block.built), "Built, it ends at its node")
    return outlet


def idle_unless_built(block: Block, spec: Arc) -> None:
    if "closed" in spec.possible_states and block.component("closed") is not None:
        block.closed_unless_built = pyo.Constraint(
            expr=block.closed + block.built >= 1, doc="What is not built counts as closed"
        )
