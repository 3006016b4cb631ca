"""The state of the gas, and the head that compressing it takes."""

from linepack.data.gas import Gas
from linepack.models.variables import Block, Expression, padded, variable

_LEAST_COMPRESSIBILITY, _GREATEST_COMPRESSIBILITY = 0.2, 2.0


def compressibility(gas: Gas, pressure: Expression, temperature: Expression) -> Expression:
    """The AGA correlation."""
    reduced_pressure = pressure / float(gas.critical_pressure)
    return 1 + reduced_pressure * (0.257 - 0.533 * float(gas.critical_temperature) / temperature)


def isentropic_exponent(heat_capacity_ratio: float) -> float:
    return (heat_capacity_ratio - 1) / heat_capacity_ratio


def isentropic_head(flow_work: Expression, pressure_ratio: Expression, exponent: Expression) -> Expression:
    """The work to compress a gas whose Z R T at suction is `flow_work`, in the same unit."""
    return flow_work / exponent * (pressure_ratio**exponent - 1)


def add_gas_state(block: Block, gas: Gas, pressure: Expression, temperature: Expression) -> None:
    """Compressibility and specific volume at two bounded variables."""
    gas_constant = gas.specific_gas_constant
    # AGA is monotone in pressure and in temperature, so its extremes are at the corners.
    corners = [compressibility(gas, p, t) for p in pressure.bounds for t in temperature.bounds]
    corners = [min(max(z, _LEAST_COMPRESSIBILITY), _GREATEST_COMPRESSIBILITY) for z in corners]
    least, greatest = padded(min(corners), max(corners))

    block.compressibility = variable(
        (least, greatest),
        "Compressibility factor [-]",
        compressibility(gas, pressure.value, temperature.value),
    )
    volume = block.compressibility.value * gas_constant * temperature.value / pressure.value
    block.specific_volume = variable(
        padded(
            least * gas_constant * temperature.lb / pressure.ub,
            greatest * gas_constant * temperature.ub / pressure.lb,
        ),
        "Volume of a kilogram [m3/kg]",
        volume,
        size=volume,
    )

    @block.Constraint(doc="Compressibility correlation")
    def compressibility_law(b: Block) -> Expression:
        return b.compressibility == compressibility(gas, pressure, temperature)

    @block.Constraint(doc="Real gas law")
    def equation_of_state(b: Block) -> Expression:
        return pressure * b.specific_volume == b.compressibility * gas_constant * temperature
