"""What an element's equations may know about the network around it, and what they give back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.guess import guess_flows
from linepack.models.kinds.network.limits import (
    node_pressures,
    pressure_range,
    steady_flow_limits,
    temperature_range,
)
from linepack.models.laws import Laws
from linepack.models.standing import clipped
from linepack.models.variables import Expression, Limits


@dataclass(frozen=True, kw_only=True)
class Setting:
    """Derived variables take their bounds from the network-wide ranges here, not from their own nodes.

    The ranges follow a user's edits, so no builder may take one from the case's limits in their place.
    """

    case: NetworkCase
    laws: Laws
    pressures: Limits  # Pa
    temperatures: Limits  # K
    greatest_flow: float  # kg/s, of any supply or demand; only a loop may carry more
    flow_limits: Mapping[str, Limits]  # by arc
    flow_starts: Mapping[str, float]  # by arc

    @cached_property
    def node_pressures(self) -> dict[str, Limits]:
        """By node, the limits of its pressure; both are the same where it is fixed [Pa]."""
        return {node.id: clipped(node_pressures(node), self.pressures) for node in self.case.nodes}

    @property
    def pressure_span(self) -> float:
        return self.pressures[1] - self.pressures[0]

    @property
    def trickle(self) -> float:
        """A negligible flow. It rounds the corner at which a flow turns round [kg/s]."""
        return 1e-5 * self.greatest_flow

    @property
    def constant_compressibility(self) -> float | None:
        given = self.case.gas.compressibility
        return None if isinstance(given, str) or self.laws.compressibility else given

    @property
    def joule_thomson(self) -> float:
        """The coefficient at the usual state in the pipes [K/Pa]."""
        return cooling.usual if (cooling := self.case.cooling) else 0.0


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
    pressures, temperatures = pressure_range(case), temperature_range(case)
    greatest_flow, flow_limits = steady_flow_limits(case, pressures, temperatures)
    return Setting(
        case=case,
        laws=laws,
        pressures=pressures,
        temperatures=temperatures,
        greatest_flow=greatest_flow,
        flow_limits=flow_limits,
        flow_starts=guess_flows(case, greatest_flow),
    )
