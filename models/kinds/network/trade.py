"""What a network's supplies, demands and fields add up to, in gas and in money."""

import pyomo.environ as pyo

from linepack.data.kinds.network import NetworkCase
from linepack.models.kinds.network.meters import flow_of
from linepack.models.variables import Block, Expression


def add_trade(block: Block, case: NetworkCase) -> None:
    if case.objective == "throughput":
        block.throughput = pyo.Expression(
            expr=sum(meter.priority * flow_of(block, meter) for meter in case.open_demands),
            doc="The demands that are a range or free, by priority [kg/s]",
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
    return sum(case.price_at(meter) * flow_of(block, meter) for meter in priced)
