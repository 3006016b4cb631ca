"""Valves, which are open or closed, and control valves, which lower the pressure."""

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import ControlValve, Valve
from linepack.models.kinds.network.flows import throttle
from linepack.models.kinds.network.node import pressure_gap
from linepack.models.kinds.network.setting import Ends, Setting
from linepack.models.kinds.network.switches import add_states, add_working_limits, hold_zero
from linepack.models.variables import Block, Expression


def add_valve(block: Block, spec: Valve, start: Block, end: Block, setting: Setting) -> Ends:
    add_states(block, spec)
    _limit_flow(block, forward=block.open, backward=block.open)
    gap, greatest = pressure_gap(start, end, setting)
    if spec.max_pressure_difference is not None and spec.max_pressure_difference < setting.pressure_span:
        gap, greatest = start.pressure - end.pressure, float(spec.max_pressure_difference)
    hold_zero(block, "equal_pressures", gap, greatest * block.closed, "An open valve loses no pressure")
    return throttle(block.mass_flow, start, end, setting)


def add_control_valve(block: Block, spec: ControlValve, start: Block, end: Block, setting: Setting) -> Ends:
    add_states(block, spec)
    _limit_flow(block, forward=1 - block.closed, backward=block.bypassed)
    drop, span = start.pressure - end.pressure, setting.pressure_span
    least = float(spec.min_pressure_drop or 0)
    greatest = span if spec.max_pressure_drop is None else min(float(spec.max_pressure_drop), span)

    @block.Constraint(doc="At least the least drop while regulating, and not negative while bypassed")
    def min_pressure_drop(b: Block) -> Expression:
        return drop >= least * b.regulating - span * b.closed

    @block.Constraint(doc="At most the greatest drop while regulating, and not positive while bypassed")
    def max_pressure_drop(b: Block) -> Expression:
        return drop <= greatest * b.regulating + span * b.closed

    add_working_limits(block, spec, block.regulating, start.pressure, end.pressure, setting)
    if spec.min_outlet_pressure:
        block.min_outlet_pressure = pyo.Constraint(
            expr=end.pressure >= float(spec.min_outlet_pressure) * block.regulating,
            doc="Least outlet pressure while it works",
        )
    return throttle(block.mass_flow, start, end, setting)


def _limit_flow(block: Block, *, forward: Expression, backward: Expression) -> None:
    flow = block.mass_flow
    if flow.ub > 0:
        block.forward_flow = pyo.Constraint(expr=flow <= flow.ub * forward, doc="No flow while closed")
    if flow.lb < 0:
        block.backward_flow = pyo.Constraint(
            expr=flow >= flow.lb * backward, doc="Flow back needs an open way"
        )
