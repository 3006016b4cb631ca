"""Laws in the volume that gas takes up at one place: limits on velocity and actual flow, and local drag."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Arc
from linepack.models.compressibility import add_compressibility
from linepack.models.kinds.network.setting import Setting
from linepack.models.variables import Block, Expression


class CrossSection(NamedTuple):
    """A cross-section, and the limits on the signed volume flow through it [m3/s]."""

    mass_flow: Expression
    pressure: Expression
    temperature: Expression
    least: float | None
    greatest: float | None


def add_flow_work(
    block: Block, pressure: Expression, temperature: Expression, setting: Setting
) -> Expression:
    """Return Z R T, or pressure times specific volume. A Z that varies becomes a variable."""
    gas, z = setting.gas, setting.constant_compressibility
    if z is None:
        add_compressibility(block, gas, pressure, temperature, setting.laws.compressibility)
        z = block.compressibility
    return z * gas.specific_gas_constant * temperature


def limit_volume_flows(
    block: Block, name: str, sections: Mapping[Hashable, CrossSection], setting: Setting
) -> None:
    """Add a block that limits the actual volume flow at each of these cross-sections."""
    block.add_component(name, pyo.Block(list(sections)))
    for key, (flow, pressure, temperature, least, greatest) in sections.items():
        place = block.component(name)[key]
        work = flow * add_flow_work(place, pressure, temperature, setting)
        if least is not None:
            place.least = pyo.Constraint(expr=work >= float(least) * pressure, doc="Least volume flow")
        if greatest is not None:
            place.greatest = pyo.Constraint(
                expr=work <= float(greatest) * pressure, doc="Greatest volume flow"
            )


def add_volume_limits(block: Block, spec: Arc, start: Block, end: Block, setting: Setting) -> None:
    limits = spec.min_volume_flow, spec.max_volume_flow
    if limits != (None, None):
        sections: dict[Hashable, CrossSection] = {
            side: CrossSection(block.mass_flow, node.pressure, node.temperature, *limits)
            for side, node in (("from", start), ("to", end))
        }
        limit_volume_flows(block, "volume_limit", sections, setting)
