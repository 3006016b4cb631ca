"""From a point on any map to mass flow and shaft power."""

from linepack.data.schema.map_measures import LEAST_EFFICIENCY
from linepack.models.site import Site
from linepack.models.variables import Block, Expression, Limits, padded, value, variable

EFFICIENCIES = LEAST_EFFICIENCY, 1.05  # a bound that touches a curve's peak stalls Ipopt there


def add_flow_and_power(block: Block, site: Site, volume_flows: Limits, mechanical_efficiency: float) -> None:
    """Add the laws that follow any map, to a block with `head`, `efficiency` and `volume_flow`."""
    volume = site.specific_volume
    block.mass_flow = variable(
        padded(volume_flows[0] / volume.ub, volume_flows[1] / volume.lb),
        "Flow through the compressor, recycle included [kg/s]",
        value(block.volume_flow / volume),
        size=volume_flows[1] / volume.value,
        by=["suction_flow"],
    )
    block.power = variable(
        padded(0, block.head.ub * block.mass_flow.ub / (block.efficiency.lb * mechanical_efficiency)),
        "Shaft power [W]",
        value(block.head * block.mass_flow / (block.efficiency * mechanical_efficiency)),
        size=block.head.ub * volume_flows[1] / volume.value,
        by=["shaft_power"],
    )

    block.mechanical_efficiency = mechanical_efficiency

    @block.Constraint(doc="Mass flow times specific volume is volume flow")
    def suction_flow(b: Block) -> Expression:
        return b.mass_flow * volume == b.volume_flow

    @block.Constraint(doc="Shaft power is gas power over the efficiencies")
    def shaft_power(b: Block) -> Expression:
        return b.power * b.efficiency * mechanical_efficiency == b.head * b.mass_flow
