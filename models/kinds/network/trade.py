"""What a network's supplies, demands and fields add up to, in gas and in money."""

import pyomo.environ as pyo

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.gases import priced_by
from linepack.data.kinds.network.meters import Meter
from linepack.data.schema.gas import Gas
from linepack.models.kinds.network.meters import flow_of, mass_flow_of
from linepack.models.variables import Block, Expression


def add_trade(block: Block, case: NetworkCase) -> None:
    if case.objective == "throughput":
        block.throughput = pyo.Expression(
            expr=sum(meter.priority * flow_of(block, meter) for meter in case.open_demands),
            doc="The demands that are a range or free, by priority [kg/s]",
        )
    if case.objective == "injection":
        block.injection = pyo.Expression(
            expr=sum(flow_of(block, meter) for meter in case.injections),
            doc="The supplies of named gases that are a range or free [kg/s]",
        )
    if case.objective == "line_pack":
        held = (block.arc[pipe.id].component("line_pack") for pipe in case.pipes)
        block.line_pack = pyo.Expression(
            expr=sum(one for one in held if one is not None), doc="Gas in all pipes [kg]"
        )
    if any(meter.price for meter in case.meters):
        block.revenue = pyo.Expression(
            expr=worth(block, case, "demand"), doc=f"What the demands earn [{case.currency}/s]"
        )
        block.purchases = pyo.Expression(
            expr=worth(block, case, "supply"), doc=f"What the supplies cost [{case.currency}/s]"
        )


def worth(block: Block, case: NetworkCase, variable: str) -> Expression:
    """Return the money that a second's flows of one sort are worth at their prices."""
    priced = (meter for meter in case.meters if meter.price and meter.variable == variable)
    return sum(case.price_at(meter) * _as_priced(block, case, meter) for meter in priced)


def _as_priced(block: Block, case: NetworkCase, meter: Meter) -> Expression:
    """Return the flow of the default gas that has as much of what the meter's price is paid for."""
    measure = priced_by(meter.price)
    if not case.gases or measure == meter.measure:
        return flow_of(block, meter)
    gas = case.pure(meter.gas) if meter.sign > 0 else gas_at(block.node[meter.node], case)
    return mass_flow_of(block, meter) * gas.relative(measure)


def gas_at(node: Block, case: NetworkCase) -> Gas:
    """Return the blend at a node, in the model's fractions."""
    return case.gas.blended([node.fraction[name].expr for name in case.gases])
