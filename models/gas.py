"""The state of the gas, and the head that compressing it takes."""

from linepack.data.gas import Gas
from linepack.models.compressibility import Correlation, add_compressibility
from linepack.models.variables import Block, Expression, padded, variable


def isentropic_exponent(heat_capacity_ratio: float) -> float:
    return (heat_capacity_ratio - 1) / heat_capacity_ratio


def isentropic_head(flow_work: Expression, pressure_ratio: Expression, exponent: Expression) -> Expression:
    """The work to compress a gas whose Z R T at suction is `flow_work`, in the same unit."""
    return flow_work / exponent * (pressure_ratio**exponent - 1)


def add_gas_state(
    block: Block, gas: Gas, pressure: Expression, temperature: Expression, law: Correlation | None = None
) -> None:
    """Compressibility and specific volume at two bounded variables."""
    gas_constant = gas.specific_gas_constant
    add_compressibility(block, gas, pressure, temperature, law)
    least, greatest = block.compressibility.bounds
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

    @block.Constraint(doc="Real gas law")
    def equation_of_state(b: Block) -> Expression:
        return pressure * b.specific_volume == b.compressibility * gas_constant * temperature
