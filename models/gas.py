"""The state of the gas, and the head that compressing it takes."""

import math

from linepack.data.schema.gas import Gas
from linepack.models.compressibility import Correlation, add_compressibility, possible_compressibility
from linepack.models.fitted_gas import (
    blend_term,
    blend_term_limits,
    fitted_compressibility,
    fitted_heating,
    head_factor,
    head_factor_limits,
)
from linepack.models.variables import Block, Expression, padded, value, variable

_POSSIBLE_FACTORS = 0.5, 2.0  # a fit gives one beyond these only far outside its range


def isentropic_exponent(heat_capacity_ratio: float) -> float:
    """Return (k − 1)/k for a heat capacity ratio k."""
    return (heat_capacity_ratio - 1) / heat_capacity_ratio


def isentropic_head(flow_work: Expression, pressure_ratio: Expression, exponent: Expression) -> Expression:
    """Return the work to compress a gas whose Z R T at suction is `flow_work`, in the same unit."""
    return flow_work / exponent * (pressure_ratio**exponent - 1)


def heating_offset(
    gas: Gas, suction: Expression, discharge: Expression, temperature: Expression
) -> Expression:
    """Return A, where a compression warms the gas by H/(Z R) · (A + `loss_heating`/efficiency)."""
    own = fitted_heating(gas.fit, suction, discharge, temperature) if gas.fit else 0
    return own + blend_term(gas, "heating", suction, temperature, discharge)


def real_head_factor(
    gas: Gas, suction: Expression, discharge: Expression, temperature: Expression
) -> Expression:
    """Return a fitted gas's or a blend's head over that of an ideal gas with the same R and exponent."""
    z = gas.relative("moles")
    if gas.fit:
        z = z * fitted_compressibility(gas.fit, suction, temperature)
        z += blend_term(gas, "compressibility", suction, temperature)
    return z * _head_factor(gas, suction, discharge, temperature)


def _head_factor(gas: Gas, suction: Expression, discharge: Expression, temperature: Expression) -> Expression:
    own = head_factor(gas.fit, suction, discharge, temperature) if gas.fit else 1
    return own + blend_term(gas, "head", suction, temperature, discharge)


def add_gas_state(
    block: Block, gas: Gas, pressure: Expression, temperature: Expression, law: Correlation | None = None
) -> None:
    """Add the compressibility and the specific volume at two bounded variables."""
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
        by=["equation_of_state"],
        within=(1e-6, math.inf),
    )

    @block.Constraint(doc="Real gas law")
    def equation_of_state(b: Block) -> Expression:
        return pressure * b.specific_volume == b.compressibility * gas_constant * temperature


def add_head_compressibility(
    block: Block, gas: Gas, suction: Expression, discharge: Expression, temperature: Expression
) -> Expression:
    """Return the variable that stands for Z in the head, on a block that has its gas state.

    It is Z at suction, unless a fitted gas or a blend corrects that for the way to the discharge pressure.
    """
    fit, z = gas.fit, block.compressibility
    if not (fit and fit.head_correction) and not (gas.blend and gas.blend.terms("head")):
        return z
    low, high = blend_term_limits(gas, "head", suction.bounds, temperature.bounds, discharge.ub)
    own = (
        head_factor_limits(fit, suction.bounds, discharge.ub, temperature.bounds)
        if fit and fit.head_correction
        else (1.0, 1.0)
    )
    low, high, possible = own[0] + low, own[1] + high, possible_compressibility(gas)
    corrected = z * _head_factor(gas, suction, discharge, temperature)
    block.head_compressibility = variable(
        padded(z.lb * max(low, _POSSIBLE_FACTORS[0]), z.ub * min(high, _POSSIBLE_FACTORS[1])),
        "Compressibility that gives the real gas's head [-]",
        value(corrected),
        size=1.0,
        by=["head_correction"],
        within=(possible[0] * _POSSIBLE_FACTORS[0], possible[1] * _POSSIBLE_FACTORS[1]),
    )

    @block.Constraint(doc="The isentropic exponent changes between suction and discharge")
    def head_correction(b: Block) -> Expression:
        return b.head_compressibility == corrected

    return block.head_compressibility
