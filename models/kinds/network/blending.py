"""Several gases in a network: the fractions of each pool, how they mix, and the limits on their quality.

A pool's variables are `node[head].blend[gas].fraction`. Every node has the expressions `fraction[gas]`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Arc
from linepack.data.kinds.network.gases import DEFAULT, measure_of, priced_by
from linepack.data.kinds.network.meters import Meter
from linepack.data.kinds.network.nodes import Node
from linepack.data.kinds.network.quality import QualityLimit
from linepack.data.schema.gas import Gas
from linepack.models.kinds.network.blend_ranges import bounds_in
from linepack.models.kinds.network.choking import positive_part
from linepack.models.kinds.network.flows import direction
from linepack.models.kinds.network.limits import as_edited
from linepack.models.kinds.network.meters import flow_of
from linepack.models.kinds.network.setting import Ends, Setting, Stream
from linepack.models.kinds.network.switches import add_flow_ways, binary, hold_zero
from linepack.models.standing import hull
from linepack.models.variables import Block, Expression, Limits, value, variable

_ROOM = 0.01  # of a derived bound, which is never to bind
_LEAST_SIZE = 0.01  # of a fraction; on a finer scale, a small change of supply would move it far
_ROUNDING = 1e-9  # of a limit on quality


class _Arrival(NamedTuple):
    """A flow that may bring gas to a node."""

    flow: Expression
    gas: Gas
    may_turn: bool  # below zero it takes the node's own gas away
    is_foreign: bool  # it comes from another pool


class Blending:
    """Gives each node and arc of a network its gas, and then joins them by the balance of each gas."""

    def __init__(self, network: Block, setting: Setting) -> None:
        assert setting.pools is not None
        self._network, self._setting, self._case, self._pools = network, setting, setting.case, setting.pools
        self._gases = {head: self._add_pool(head) for head in dict.fromkeys(setting.pools.heads.values())}
        self._carried: dict[str, Gas] = {}  # by arc
        self._arriving: dict[str, list[_Arrival]] = {name: [] for name in network.node}
        for name, block in network.node.items():
            shares = dict(
                zip(self._case.gases, _fractions(self.at(name), len(self._case.gases)), strict=True)
            )
            shares = {DEFAULT: 1 - sum(shares.values()), **shares}
            block.fraction = pyo.Expression(list(shares), rule=shares, doc="Mass fraction of each gas [-]")

    def at(self, node: str) -> Gas:
        """Return the gas at a node."""
        return self._gases[self._pools.heads[node]]

    def _add_pool(self, head: str | int) -> Gas:
        case = self._case
        if isinstance(head, int):
            return case.pure((DEFAULT, *case.gases)[head])
        return self._add_fractions(
            self._network.node[head], bounds_in(self._pools.boxes[head]), case.usual_blends[head]
        )

    def _add_fractions(self, block: Block, limits: Sequence[Limits], starts: Sequence[float]) -> Gas:
        """Add a variable for each named gas that may be there."""
        names, fractions = list(self._case.gases), list[Expression]()
        block.blend = pyo.Block([name for name, (_, high) in zip(names, limits, strict=True) if high])
        for name, own, start in zip(names, limits, starts, strict=True):
            if own[1]:
                size = max(own[1], _LEAST_SIZE)
                block.blend[name].fraction = variable(
                    own, "Mass fraction [-]", start, size=size, within=(0, 1)
                )
            fractions.append(block.blend[name].fraction if own[1] else 0.0)
        if len(block.blend) > 1 and sum(high for _, high in limits) > 1:
            block.whole = pyo.Constraint(expr=sum(fractions) <= 1, doc="The default gas makes up the rest")
        return self._case.gas.blended(fractions, limits)

    def _add_carried(self, block: Block, flow: Expression, start: Gas, end: Gas) -> Gas:
        """Return the gas that a flow carries. Where it may turn between two pools, a binary says whose."""
        if start is end or direction(flow) > 0:
            return start
        if direction(flow):
            return end
        count = len(self._case.gases)
        ends = [_fractions(gas, count) for gas in (start, end)]
        limits = [hull(*pair) for pair in zip(_limits(start, count), _limits(end, count), strict=True)]
        way = block.carrying = pyo.Block()
        way.forward = binary("1 if it carries the gas of its start", flow.value >= 0)
        add_flow_ways(way, flow, way.forward, 1 - way.forward)
        gas = self._add_fractions(way, limits, [value(one) for one in ends[flow.value < 0]])
        for name, (low, high), first, second in zip(self._case.gases, limits, *ends, strict=True):
            if name in way.blend:
                own, doc = way.blend[name], "It carries the gas of the node that it comes from"
                hold_zero(own, "from_start", own.fraction - first, (high - low) * (1 - way.forward), doc)
                hold_zero(own, "from_end", own.fraction - second, (high - low) * way.forward, doc)
        return gas

    def add_arc(self, block: Block, spec: Arc) -> Gas:
        """Return the gas that an arc's laws see. One that burns gas works only on that of its start."""
        flow, start = block.mass_flow, self.at(spec.start)
        gas = self._carried[spec.id] = self._add_carried(block, flow, start, self.at(spec.end))
        if (measure := measure_of(spec.min_flow, spec.max_flow)) != "mass":
            self._limit_flow(block, spec, flow * gas.relative(measure))
        return start if spec.takes_fuel else gas

    def _limit_flow(self, block: Block, spec: Arc, measured: Expression) -> None:
        built = 1 if spec.build_cost is None else block.built
        for key, side in (("min_flow", -1), ("max_flow", 1)):
            if limit := self._case.mass_flow(getattr(spec, key), 0.0):
                row = side * measured <= side * limit * built
                block.add_component(key, pyo.Constraint(expr=row, doc="The limit in volume or energy"))

    def connect(self, block: Block, spec: Arc, ends: Ends) -> Ends:
        """Note what an arc brings to its two nodes, and return its streams weighted by heat capacity."""
        flow, outflow, gas = block.mass_flow, ends.outflow, self._carried[spec.id]
        way, is_border = direction(flow), self.at(spec.start) is not self.at(spec.end)
        for sign, name, arriving in ((1, spec.end, outflow), (-1, spec.start, -flow)):
            if way != -sign:
                self._arriving[name].append(_Arrival(arriving, gas, not way, is_border))
        capacity = gas.relative("heat_capacity")
        weighted = ([Stream(part * capacity, warmth) for part, warmth in side] for side in ends[1:])
        return Ends(outflow, *weighted)

    def add_meter(self, meter: Meter) -> tuple[Expression, Gas]:
        """Return the mass flow that a meter brings to its node, and its gas."""
        block = self._network.component(meter.element)[meter.id]
        flow, here = flow_of(self._network, meter), self.at(meter.node)
        if meter.sign < 0:
            return -self._add_offtake(block, meter, here), here
        own = self._case.pure(meter.gas)
        own = here if self._pools.heads[meter.node] == (DEFAULT, *self._case.gases).index(meter.gas) else own
        gas = self._add_carried(block, flow, own, here)
        if direction(flow) >= 0:
            self._arriving[meter.node].append(_Arrival(flow, gas, not direction(flow), own is not here))
        return flow, gas

    def _add_offtake(self, block: Block, meter: Meter, gas: Gas) -> Expression:
        content, (least, most) = gas.relative(meter.measure), gas.relative_limits(meter.measure)
        offtake = block.demand / max(content, least) if isinstance(content, float) and content else None
        if offtake is None:
            demand = block.demand
            low, high = as_edited(meter).limits
            low, high = max(low, 0.0), min(high, max(demand.ub, low))
            limits = low / most * (1 - _ROOM), high / least * (1 + _ROOM)
            offtake = block.blended_demand = variable(
                limits,
                "Gas leaving the network [kg/s]",
                demand.value / max(value(content), least),
                within=(0, math.inf),
            )
            block.offtake_law = pyo.Constraint(
                expr=offtake * content == demand, doc="The demand is met at the node's own quality"
            )
        block.offtake = pyo.Expression(expr=offtake, doc="Mass flow that meets the demand [kg/s]")
        return offtake

    def finish(self) -> None:
        """Add the balances of the gases, the limits on quality, and what the fuel emits and is worth."""
        for node in self._case.nodes:
            self._add_mixing(self._network.node[node.id], node)
        self._add_totals()

    def _add_mixing(self, block: Block, spec: Node) -> None:
        """Add the balance of each gas where a pool begins, and the node's limits on quality."""
        gas, count = self.at(spec.id), len(self._case.gases)
        joining = [
            (one.flow, _fractions(one.gas, count)) for one in self._arriving[spec.id] if one.is_foreign
        ]
        if self._pools.heads[spec.id] == spec.id:
            places = {name: place for place, name in enumerate(self._case.gases)}

            @block.Constraint(list(block.blend), doc="The streams that arrive mix to one blend")
            def gas_balance(b: Block, name: str) -> Expression:
                brought = sum(flow * shares[places[name]] for flow, shares in joining)
                return brought == b.blend[name].fraction * sum(flow for flow, _ in joining)

        passing = sum(
            positive_part(one.flow) if one.may_turn else one.flow for one in self._arriving[spec.id]
        )
        for limit in self._case.quality_limits(spec):
            excess, doc = _excess(limit, gas), "The gas that passes meets this limit"
            if isinstance(excess, float) and excess <= _ROUNDING * limit.factor * limit.level:
                continue
            if spec.id in self._pools.passed and not isinstance(excess, float):
                block.add_component(limit.key, pyo.Constraint(expr=excess <= 0, doc=doc))
            elif self._arriving[spec.id]:
                block.add_component(limit.key, pyo.Constraint(expr=passing * excess <= 0, doc=doc))

    def _add_totals(self) -> None:
        network, measure = self._network, priced_by(self._case.prices.fuel)
        fuels = ((network.arc[arc.id].component("fuel"), self.at(arc.start)) for arc in self._case.arcs)
        burnt = [(fuel, gas) for fuel, gas in fuels if fuel is not None]
        network.fuel_co2 = pyo.Expression(
            expr=sum(fuel * gas.blended_co2 for fuel, gas in burnt), doc="CO2 from all fuel [kg/s]"
        )
        network.priced_fuel = pyo.Expression(
            expr=sum(fuel * gas.relative(measure) for fuel, gas in burnt),
            doc="The default gas that would cost as much as the fuel [kg/s]",
        )


def _fractions(gas: Gas, count: int) -> Sequence[Expression]:
    return gas.blend.fractions if gas.blend else [0.0] * count


def _limits(gas: Gas, count: int) -> Sequence[Limits]:
    return gas.blend.limits if gas.blend else [(0.0, 0.0)] * count


def _excess(limit: QualityLimit, gas: Gas) -> Expression:
    """Return by how much a blend breaks a limit, in about the unit of the limit's column."""
    amount = gas.blend.mixed(limit.amount) if gas.blend else gas.per_kilogram[limit.amount]
    return limit.side * limit.factor * (amount - limit.level * gas.relative("moles") ** limit.exponent)
