"""Storage fields in a simulation in time: the flows that a step holds, and the limits on what they hold."""

from collections.abc import Iterator

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.nodes import Node
from linepack.data.kinds.network.storages import Rate
from linepack.data.kinds.network.transient.section import time_of
from linepack.models.kinds.network.meters import flow_of
from linepack.models.variables import Block, Expression, value
from linepack.solvers.simulation.physics.network.meters import follower_at
from linepack.solvers.simulation.physics.network.plan import Report, Settings


def field_values(
    network: Block, case: NetworkCase, node: Node, settings: Settings
) -> Iterator[tuple[Expression, float]]:
    """Yield the flows of a node's fields. Where one follows from the pressure, the node's own is held."""
    follower = follower_at(case, node, settings)
    for meter in case.meters_at[node.id] if case.listed_at(node) else ():
        if meter.element != "node" and meter != follower:
            yield (
                flow_of(network, meter),
                settings[meter.path][0] if meter.path in settings else meter.resting,
            )
        elif meter.element == "node" and follower:
            yield flow_of(network, meter), meter.limits[0]


class Inventories:
    """Follows the fields' inventories through the steps of a simulation, and reports their limits."""

    def __init__(self, case: NetworkCase) -> None:
        self._fields, self._duration = case.storages, float(time_of(case).duration)
        self._held = {field.id: field.inventory.rate for field in case.storages}

    def report(self, report: Report, network: Block, seconds: float) -> None:
        """Take a step of so many seconds at the network's flows."""
        for field in self._fields:
            path, flow = f"storages.{field.id}", value(network.storage[field.id].net_withdrawal)
            held = self._held[field.id] = self._held[field.id] - seconds * flow
            size = max(map(abs, field.flow_limits)) or 1.0
            report.require(path, "inventory_kg", held, (0.0, field.capacity.rate), size * self._duration)
            rates: dict[Rate, float] = {"max_injection": -flow, "max_withdrawal": flow}
            for name, rate in rates.items():
                column = f"{name.removeprefix('max_')}_kg_s"
                report.require(path, column, rate, (None, field.rate_at(name, held)), size)
