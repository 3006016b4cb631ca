"""Valves, which are open or closed, and control valves, which lower the pressure."""

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import ControlValve, Valve
from linepack.models.kinds.network.arcs import ArcModel
from linepack.models.kinds.network.flows import throttle
from linepack.models.kinds.network.node import pressure_gap, pressure_levels
from linepack.models.kinds.network.setting import Ends, Setting
from linepack.models.kinds.network.switches import add_states, add_working_limits, binary, hold_zero
from linepack.models.kinds.network.volumes import add_flow_work
from linepack.models.variables import Block, Expression, variable


class ValveModel(ArcModel[Valve]):
    """Open, it loses no pressure, and closed, it passes no gas."""

    element = "valve"

    def build(self, block: Block, spec: Valve, start: Block, end: Block, setting: Setting) -> Ends:
        add_states(block, spec)
        _limit_flow(block, forward=block.open, backward=block.open)
        gap, greatest = pressure_gap(start, end, setting)
        if spec.max_pressure_difference is not None and spec.max_pressure_difference < setting.pressure_span:
            gap, greatest = start.pressure - end.pressure, float(spec.max_pressure_difference)
        hold_zero(block, "equal_pressures", gap, greatest * block.closed, "An open valve loses no pressure")
        return throttle(block.mass_flow, start, end, setting)

    def in_squares(self, spec: Valve, span: float) -> bool:
        return spec.max_pressure_difference is None or spec.max_pressure_difference >= span


class ControlValveModel(ArcModel[ControlValve]):
    """It lowers the pressure while it regulates, and is a valve otherwise."""

    element = "control_valve"
    held = (("pressure_drop", "pressure_drop"),)

    def build(self, block: Block, spec: ControlValve, start: Block, end: Block, setting: Setting) -> Ends:
        add_states(block, spec)
        _limit_flow(block, forward=1 - block.closed, backward=block.bypassed)
        if spec.by_ratio:
            _add_ratio_limits(block, spec, start, end, setting)
            return throttle(block.mass_flow, start, end, setting)
        drop, span = start.pressure - end.pressure, setting.pressure_span
        least = float(spec.min_pressure_drop or 0)
        greatest = span if spec.max_pressure_drop is None else min(float(spec.max_pressure_drop), span)
        if spec.inlet_loss or spec.outlet_loss:
            lost = _add_losses(block, spec, start, end, setting)
            least, greatest = least + lost, greatest + lost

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
        if spec.self_acting:
            _add_self_action(block, spec, start.pressure, end.pressure, setting)
        return throttle(block.mass_flow, start, end, setting)

    def in_squares(self, spec: ControlValve, span: float) -> bool:
        return spec.by_ratio

    def add_set_points(self, block: Block, start: Block, end: Block, setting: Setting) -> None:
        block.pressure_drop = variable((0, max(setting.pressure_span, 1.0)), "Fall in pressure [Pa]", 0)
        block.pressure_drop_law = pyo.Constraint(expr=block.pressure_drop == start.pressure - end.pressure)


def _add_ratio_limits(block: Block, spec: ControlValve, start: Block, end: Block, setting: Setting) -> None:
    exponent, inlet, outlet = pressure_levels(start, end)
    low, high = (pressure**exponent for pressure in setting.pressures)
    least, greatest = (ratio**exponent for ratio in spec.ratios)

    @block.Constraint(doc="At most the greatest ratio while regulating, and no rise while bypassed")
    def max_ratio(b: Block) -> Expression:
        return (
            outlet - greatest * inlet
            <= (high - greatest * low) * b.closed + (1 - greatest) * high * b.bypassed
        )

    @block.Constraint(doc="A bypass loses no pressure")
    def bypass_drop(b: Block) -> Expression:
        return inlet - outlet <= (high - low) * (1 - b.bypassed)

    if greatest < 1:
        block.no_rise = pyo.Constraint(
            expr=outlet - inlet <= (high - low) * block.closed, doc="Unless closed"
        )
    if least * high > low:
        block.min_ratio = pyo.Constraint(
            expr=least * inlet - outlet <= (least * high - low) * (1 - block.regulating),
            doc="At least the least ratio while regulating",
        )


def _add_losses(block: Block, spec: ControlValve, start: Block, end: Block, setting: Setting) -> Expression:
    """Return what its piping loses while it regulates. A drag is at the density of the node beside it."""
    lost = 0.0
    for name, loss, node in (("inlet", spec.inlet_loss, start), ("outlet", spec.outlet_loss, end)):
        if loss and loss.drag:
            block.add_component(name, pyo.Block())
            flow_work = add_flow_work(block.component(name), node.pressure, node.temperature, setting)
            lost += loss.drag * flow_work * block.mass_flow**2 / node.pressure
        elif loss:
            lost += loss.fixed
    return lost


def _add_self_action(
    block: Block, spec: ControlValve, inlet: Expression, outlet: Expression, setting: Setting
) -> None:
    target, (low, high) = float(spec.min_outlet_pressure or 0), setting.pressures
    block.no_excess = pyo.Constraint(
        expr=outlet <= target + max(high - target, 0) * block.closed, doc="No gas passes above the set point"
    )
    if spec.state == "closed":
        return
    block.starved = binary("1 if it is closed for want of pressure at its inlet", False)
    block.closed_when_met = pyo.Constraint(
        expr=outlet >= target - max(target - low, 0) * (1 - block.closed + block.starved),
        doc="Unless starved, it closes only at or above the set point",
    )
    needed = (outlet if spec.bypass else target) + spec.least_drop
    block.closed_when_starved = pyo.Constraint(
        expr=inlet - needed <= (high - min(low, target)) * (1 - block.starved),
        doc="Starved, it could pass no gas",
    )


def _limit_flow(block: Block, *, forward: Expression, backward: Expression) -> None:
    flow = block.mass_flow
    if flow.ub > 0:
        block.forward_flow = pyo.Constraint(expr=flow <= flow.ub * forward, doc="No flow while closed")
    if flow.lb < 0:
        block.backward_flow = pyo.Constraint(
            expr=flow >= flow.lb * backward, doc="Flow back needs an open way"
        )
