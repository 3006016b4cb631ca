"""What a network's supplies and demands add up to, in gas and in money."""

import pyomo.environ as pyo

from linepack.data.kinds.network import NetworkCase
from linepack.models.variables import Block, Expression


def add_trade(block: Block, case: NetworkCase) -> None:
    def worth(side: str) -> Expression:
        priced = (node for node in case.nodes if node.price and getattr(node, side))
        return sum(case.price_at(node) * block.node[node.id].component(side) for node in priced)

    if case.objective == "throughput":
        block.throughput = pyo.Expression(
            expr=sum(block.node[node.id].demand for node in case.open_demands),
            doc="The demands that are a range or free [kg/s]",
        )
    if any(node.price for node in case.nodes):
        block.revenue = pyo.Expression(expr=worth("demand"), doc=f"What the demands earn [{case.currency}/s]")
        block.purchases = pyo.Expression(
            expr=worth("supply"), doc=f"What the supplies cost [{case.currency}/s]"
        )
