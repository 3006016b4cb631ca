"""Short pipes and resistors: elements with no length and nothing to set."""

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Resistor, ShortPipe
from linepack.models.kinds.network.arcs import ArcModel
from linepack.models.kinds.network.arcs.pipe import add_mean_states
from linepack.models.kinds.network.choking import choking_ratio, unused_fall
from linepack.models.kinds.network.flows import direction, signed_square, throttle
from linepack.models.kinds.network.node import pressure_gap
from linepack.models.kinds.network.setting import Ends, Setting
from linepack.models.kinds.network.switches import add_flow_ways, binary
from linepack.models.kinds.network.volumes import add_flow_work
from linepack.models.variables import Block, Expression, value, variable


class ShortPipeModel(ArcModel[ShortPipe | Resistor]):
    """Its two nodes have one pressure."""

    element = "short_pipe"

    def build(
        self, block: Block, spec: ShortPipe | Resistor, start: Block, end: Block, setting: Setting
    ) -> Ends:
        gap, _ = pressure_gap(start, end, setting)
        block.equal_pressures = pyo.Constraint(expr=gap == 0, doc="No loss of pressure")
        return throttle(block.mass_flow, start, end, setting)


class ResistorModel(ArcModel[Resistor]):
    """It loses a fixed pressure, or one that grows with the square of the flow."""

    element = "resistor"

    def build(self, block: Block, spec: Resistor, start: Block, end: Block, setting: Setting) -> Ends:
        if spec.fixed:
            _add_fixed_loss(block, spec.fixed, start.pressure - end.pressure)
        elif spec.drag and spec.density:
            loss = spec.drag / spec.density * signed_square(block.mass_flow)
            block.drag_law = pyo.Constraint(
                expr=start.pressure - end.pressure == loss, doc="Drag at one density"
            )
        elif spec.drag:
            _add_drag(block, spec, start, end, setting)
        else:
            return ShortPipeModel().build(block, spec, start, end, setting)
        return throttle(block.mass_flow, start, end, setting)

    def in_squares(self, spec: Resistor, span: float) -> bool:
        return not spec.fixed and not (spec.drag and (spec.density or spec.drag_density == "inlet"))


def _add_drag(block: Block, spec: Resistor, start: Block, end: Block, setting: Setting) -> None:
    temperature = start.temperature
    if not setting.case.heat.isothermal:
        mean = (start.temperature + end.temperature) / 2
        temperature = block.mean_temperature = pyo.Var(
            bounds=setting.temperatures, initialize=pyo.value(mean), doc="Mean of the two nodes [K]"
        )
        block.mean_temperature_law = pyo.Constraint(expr=temperature == mean, doc="Mean of the two nodes")
    if spec.drag_density == "inlet":
        _add_inlet_drag(block, spec, (start.pressure, end.pressure), temperature, setting)
        return
    (compressibility,) = add_mean_states(block, [start.pressure, end.pressure], [temperature], setting)
    flow_work = compressibility * setting.gas.specific_gas_constant * temperature
    squares = start.squared_pressure, end.squared_pressure
    fall = squares[0] - squares[1]
    fall -= unused_fall(spec, block.mass_flow, squares, choking_ratio(spec, setting.gas) ** 2)

    @block.Constraint(doc="Drag at the mean density")
    def drag_law(b: Block) -> Expression:
        return fall == 2 * spec.drag * flow_work * signed_square(b.mass_flow)


def _add_inlet_drag(
    block: Block,
    spec: Resistor,
    pressures: tuple[Expression, Expression],
    temperature: Expression,
    setting: Setting,
) -> None:
    drop, sign = pressures[0] - pressures[1], direction(block.mass_flow)
    inlet = pressures[sign < 0]
    if not sign:
        higher = (sum(pressures) + abs(drop)) / 2
        inlet = block.inlet_pressure = variable(setting.pressures, "The higher pressure [Pa]", value(higher))
        block.inlet_pressure_law = pyo.Constraint(expr=inlet == higher, doc="Gas comes from the higher one")
    flow_work = add_flow_work(block, inlet, temperature, setting)
    drop -= unused_fall(spec, block.mass_flow, pressures, choking_ratio(spec, setting.gas))

    @block.Constraint(doc="Drag at the density of the gas that enters")
    def drag_law(b: Block) -> Expression:
        return drop * inlet == spec.drag * flow_work * signed_square(b.mass_flow)


def _add_fixed_loss(block: Block, loss: float, drop: Expression) -> None:
    """Let gas pass only against the whole loss. Without flow, the drop is anything smaller."""
    flow = block.mass_flow
    block.forward = binary("1 if gas may run forward", flow.value >= 0)
    block.backward = binary("1 if gas may run backward", flow.value < 0)
    add_flow_ways(block, flow, block.forward, block.backward)
    block.forward_loss = pyo.Constraint(expr=drop >= loss * (2 * block.forward - 1), doc="The loss, forward")
    block.backward_loss = pyo.Constraint(
        expr=drop <= loss * (1 - 2 * block.backward), doc="The loss, backward"
    )
