"""What an element's equations may know about the network around it, and what they give back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc
from linepack.data.kinds.network.guess import guess_flows
from linepack.data.kinds.network.nodes import Node
from linepack.data.physics.gas_fit import Cooling
from linepack.data.schema.gas import Gas
from linepack.models.compressibility import stateless_compressibility
from linepack.models.kinds.network.limits import (
    node_pressures,
    pressure_range,
    steady_flow_limits,
    temperature_range,
)
from linepack.models.kinds.network.pools import Pools
from linepack.models.kinds.network.tracing import gases_in, trace_gases, traced_limits
from linepack.models.laws import Laws
from linepack.models.standing import clipped
from linepack.models.variables import Expression, Limits


@dataclass(frozen=True, kw_only=True)
class Setting:
    """What the equations of a node or an arc may know about the network around it.

    Derived variables take their bounds from the network-wide ranges here, not from their own nodes.
    The ranges follow a user's edits, so no builder may take one from the case's limits in their place.
    """

    case: NetworkCase
    laws: Laws
    pressures: Limits  # Pa
    temperatures: Limits  # K
    greatest_flow: float  # kg/s, of any supply or demand; only a loop may carry more
    flow_limits: Mapping[str, Limits]  # by arc
    flow_starts: Mapping[str, float]  # by arc
    place: Node | Arc | None = None  # whose block is being filled
    pools: Pools | None = None  # where the case has several gases
    blend: Gas | None = None  # then the gas at that place, in the model's fractions

    def at(self, place: Node | Arc, blend: Gas | None = None) -> "Setting":
        """Return the setting of one node's or arc's block."""
        return replace(self, place=place, blend=blend)

    @property
    def gas(self) -> Gas:
        """The gas at this node or in this arc."""
        assert self.place is not None, "only a node or an arc has a gas"
        return self.blend or self.case.gas_in(self.place)

    @property
    def cooling(self) -> Cooling | None:
        """The Joule-Thomson coefficient of that gas, if it has an effect."""
        return self.case.cooling_of(self.gas)

    def pressures_at(self, node: str) -> Limits:
        """Return the limits of a node's pressure; both are the same where it is fixed [Pa]."""
        return clipped(node_pressures(self.case.node_by_id[node]), self.pressures)

    @property
    def pressure_span(self) -> float:
        return self.pressures[1] - self.pressures[0]

    @property
    def trickle(self) -> float:
        """A negligible flow. It rounds the corner at which a flow turns round [kg/s]."""
        return 1e-5 * self.greatest_flow

    @property
    def constant_compressibility(self) -> Expression | None:
        """Z, if it does not depend on the state. That of a blend still follows its fractions."""
        return None if self.laws.compressibility else stateless_compressibility(self.gas)

    @property
    def joule_thomson(self) -> float:
        """The coefficient at the usual state in the pipes [K/Pa]."""
        return cooling.usual if (cooling := self.cooling) else 0.0


class Stream(NamedTuple):
    """Gas that arrives at a node."""

    mass_flow: Expression  # not negative
    temperature: Expression


class Ends(NamedTuple):
    """What an element gives its nodes. Its own `mass_flow` is what it takes from its start."""

    outflow: Expression  # into the end node
    at_start: Sequence[Stream] = ()  # needed only where the network is not isothermal
    at_end: Sequence[Stream] = ()


def steady_setting(case: NetworkCase, laws: Laws) -> Setting:
    """Return the setting whose ranges hold every steady state of the case."""
    pressures, temperatures = pressure_range(case), temperature_range(case)
    pools = trace_gases(case, laws) if case.gases else None
    gases = gases_in(case, pools) if pools else [case.gas]
    greatest_flow, flow_limits = steady_flow_limits(case, gases, pressures, temperatures)
    if pools:
        flow_limits = {arc.id: traced_limits(arc, flow_limits[arc.id], pools) for arc in case.arcs}
    return Setting(
        case=case,
        laws=laws,
        pressures=pressures,
        temperatures=temperatures,
        greatest_flow=greatest_flow,
        flow_limits=flow_limits,
        flow_starts=guess_flows(case, greatest_flow),
        pools=pools,
    )
