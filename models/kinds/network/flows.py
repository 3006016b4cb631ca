"""Expressions in a flow that may run either way. They are simpler where its bounds rule one way out."""

from collections.abc import Callable

import pyomo.environ as pyo

from linepack.models.fitted_gas import cooling_in_throttle, cooling_share
from linepack.models.kinds.network.setting import Ends, Setting, Stream
from linepack.models.variables import Block, Expression


def direction(flow: Expression) -> int:
    """Return 1 or -1 if the variable's bounds fix its sign, else 0."""
    return 1 if flow.lb >= 0 else -1 if flow.ub <= 0 else 0


def magnitude(flow: Expression, setting: Setting) -> Expression:
    """Return the flow's size, smooth and above zero."""
    if sign := direction(flow):
        return sign * flow + setting.trickle / 100
    return pyo.sqrt(flow**2 + setting.trickle**2)


def signed_square(flow: Expression) -> Expression:
    """Return the flow times its size."""
    sign = direction(flow)
    return sign * flow**2 if sign else flow * abs(flow)


def signed_power(flow: Expression, exponent: float, setting: Setting) -> Expression:
    if exponent == 2:
        return signed_square(flow)
    if sign := direction(flow):
        return sign * magnitude(flow, setting) ** exponent
    return flow * (flow**2 + setting.trickle**2) ** ((exponent - 1) / 2)


def parts(flow: Expression, setting: Setting) -> dict[int, Expression]:
    """Return the forward (1) and backward (-1) parts of a flow, those that can occur."""
    if sign := direction(flow):
        return {sign: sign * flow}
    return {sign: (magnitude(flow, setting) + sign * flow) / 2 for sign in (1, -1)}


def carry(flow: Expression, setting: Setting, arrival: Callable[[int], Expression]) -> Ends:
    """Return an element's ends. `arrival` gives the temperature at which gas leaves it, by direction."""
    if setting.case.heat.isothermal:
        return Ends(flow)
    streams = {sign: [Stream(part, arrival(sign))] for sign, part in parts(flow, setting).items()}
    return Ends(flow, streams.get(-1, ()), streams.get(1, ()))


def throttled(sign: int, start: Block, end: Block, setting: Setting) -> Expression:
    """Return the temperature of gas that has passed from one node to the other and exchanged no heat."""
    upstream, downstream = (start, end)[::sign]
    if (cooling := setting.cooling) is None:
        return upstream.temperature
    return upstream.temperature - cooling_share(setting.gas) * cooling_in_throttle(
        cooling, upstream.pressure, downstream.pressure, upstream.temperature
    )


def throttle(flow: Expression, start: Block, end: Block, setting: Setting) -> Ends:
    """Return the ends of an element that exchanges no heat, so that its gas only cools as it expands."""
    return carry(flow, setting, lambda sign: throttled(sign, start, end, setting))
