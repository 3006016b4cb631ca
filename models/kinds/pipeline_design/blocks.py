"""A candidate station and a segment of pipe."""

import math

import pyomo.environ as pyo

from linepack.data.kinds.pipeline_design.case import PipelineCase
from linepack.data.kinds.pipeline_design.sections import Delivery, Segment, Station
from linepack.models.compressibility import POSSIBLE
from linepack.models.design import add_candidate, add_yearly_cost
from linepack.models.fitted_gas import fitted_compressibility
from linepack.models.gas import isentropic_head, real_head_factor
from linepack.models.kinds.pipeline_design.coefficients import flow_work, head_exponent, pipe_law
from linepack.models.kinds.pipeline_design.ranges import FAR, greatest_flow, pressure_range
from linepack.models.variables import Block, Expression, Limits, padded, value, variable


def decision(limits: Limits, doc: str, size: float | None = None) -> Expression:
    """Return a variable. If the case gives one value it is fixed, with room for a user to move it."""
    if limits[0] != limits[1]:
        return variable(limits, doc, size, size=size)
    fixed = variable((0, FAR * limits[0] or size or 1), doc, limits[0], size=limits[0] or size)
    fixed.construct()
    fixed.fix()
    return fixed


def flow_decision(limits: Limits, most: float, doc: str, size: float) -> Expression:
    """Return a flow's variable. The case's `limits` may be infinite, and no flow is above `most`."""
    if limits[0] != limits[1]:
        return variable((0, most), doc, size, size=size, within=limits)
    room = max(FAR * limits[0] or size, size)
    fixed = variable((0, room), doc, limits[0], size=limits[0] or size, within=(0, math.inf))
    fixed.construct()
    fixed.fix()
    return fixed


def own_flows(case: PipelineCase, part: Segment | Delivery) -> Limits:
    least, greatest = case.flow_limits(part)
    return least, greatest if part.max_flow or getattr(part, "flow", None) else math.inf


def add_station(
    block: Block, case: PipelineCase, spec: Station, suction: Expression, inflow: Expression
) -> None:
    def head(ratio: Expression) -> Expression:
        return isentropic_head(flow_work(case, spec), ratio, head_exponent(case))

    most_flow, (low, high) = greatest_flow(case), pressure_range(case)
    block.discharge_pressure = decision(case.discharge_limits(spec.id), "Discharge pressure [Pa]")
    add_candidate(block, spec, max(high / low, spec.max_ratio or 1), suction, block.discharge_pressure)
    block.mass_flow = variable(
        (0, FAR * most_flow), "Flow delivered [kg/s]", value(inflow), size=most_flow, within=(0, math.inf)
    )
    z, most = 1, 1.0
    if case.gas.fit:
        law = real_head_factor(case.gas, suction, block.discharge_pressure, float(case.source.temperature))
        z, most = (
            _add_compressibility(block, law, "Compressibility that gives the real gas's head [-]"),
            POSSIBLE[1],
        )
    block.power = variable(
        padded(0, most * block.mass_flow.ub * head(block.ratio.ub) / spec.efficiency),
        "Shaft power [W]",
        value(block.mass_flow * head(block.ratio)),
        size=most_flow * flow_work(case, spec),
        by=["shaft_power"],
    )
    block.fuel = pyo.Expression(expr=spec.fuel_share * block.built * inflow, doc="Gas burnt [kg/s]")

    @block.Constraint(doc="A built station burns a share of its inflow")
    def fuel_draw(b: Block) -> Expression:
        return b.mass_flow == inflow - b.fuel

    @block.Constraint(doc="Shaft power is the head of the delivered flow over the efficiency")
    def shaft_power(b: Block) -> Expression:
        return b.power * spec.efficiency == z * b.mass_flow * head(b.ratio)

    add_yearly_cost(block, spec, case.cost_unit)


def _add_compressibility(block: Block, law: Expression, doc: str) -> Expression:
    block.compressibility = variable(POSSIBLE, doc, value(law), size=1.0)
    block.compressibility_law = pyo.Constraint(expr=block.compressibility == law, doc="The fit to GERG-2008")
    return block.compressibility


def add_segment(block: Block, case: PipelineCase, spec: Segment) -> None:
    lengths = spec.length_limits
    block.length = decision(lengths, "Length [m]", math.sqrt(lengths[0] * lengths[1]))
    block.diameter = decision(spec.diameter_limits, "Inside diameter [m]", _typical_diameter(case, spec))
    most_flow = greatest_flow(case)
    block.mass_flow = variable(
        (0, FAR * most_flow), "Flow [kg/s]", most_flow / 2, size=most_flow, within=own_flows(case, spec)
    )
    block.cost = pyo.Expression(
        expr=float(spec.price) * block.length * block.diameter, doc=f"Cost of the pipe [{case.cost_unit}]"
    )
    if len(spec.sizes) > 1:
        _add_catalogue(block, {size.written(): float(size) for size in spec.sizes})


def add_flow_law(
    block: Block, case: PipelineCase, spec: Segment, inlet: Expression, outlet: Expression
) -> None:
    resistance, flow_exponent, diameter_exponent = pipe_law(case, spec)
    if (fit := case.gas.fit) and not spec.weymouth_constant:
        law = fitted_compressibility(
            fit, pyo.sqrt((inlet**2 + outlet**2) / 2), float(case.source.temperature)
        )
        resistance *= _add_compressibility(
            block, law, "Compressibility at the mean of the squared pressures [-]"
        )

    @block.Constraint(doc="The flow equation")
    def flow_law(b: Block) -> Expression:
        return inlet**2 - outlet**2 == (
            resistance * b.length * b.mass_flow**flow_exponent * b.diameter**-diameter_exponent
        )


def _add_catalogue(block: Block, sizes: dict[str, float]) -> None:
    widest = list(sizes)[-1]
    block.size = pyo.Var(
        list(sizes), domain=pyo.Binary, initialize=lambda _, name: int(name == widest), doc="The size chosen"
    )

    @block.Constraint(doc="One size is chosen")
    def one_size(b: Block) -> Expression:
        return sum(b.size.values()) == 1

    @block.Constraint(doc="The diameter is that of the chosen size")
    def catalogue_diameter(b: Block) -> Expression:
        return b.diameter == sum(diameter * b.size[name] for name, diameter in sizes.items())


def _typical_diameter(case: PipelineCase, spec: Segment) -> float:
    """Return the diameter at which both sides of the flow equation are alike in size, as a scale."""
    law, (narrowest, widest) = pipe_law(case, spec), spec.diameter_limits
    drag = law.resistance * math.sqrt(math.prod(spec.length_limits)) * case.greatest_flow**law.flow_exponent
    balanced = (drag / (0.2 * case.limits.max_pressure**2)) ** (1 / law.diameter_exponent)
    return min(max(balanced, narrowest), widest)
