"""Flow equations. Each returns (p1² − p2²) / (Z T L) of a level pipe in SI, from `block.mass_flow`."""

import math
from collections.abc import Callable
from functools import partial

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Pipe
from linepack.data.physics.correlations import (
    BASE_PRESSURE,
    BASE_TEMPERATURE,
    DAY,
    FLOW_EQUATIONS,
    FOOT,
    IGT_VISCOSITY,
    INCH,
    LEAST_REYNOLDS,
    MILE,
    PSI,
    RANKINE,
    FlowEquation,
)
from linepack.data.schema.gas import Gas
from linepack.models.kinds.network.flows import direction, signed_power, signed_square
from linepack.models.kinds.network.setting import Setting
from linepack.models.variables import Block, Expression, variable


def resistance(equation: FlowEquation, gas: Gas, diameter: float, efficiency: float) -> float:
    """(p1² − p2²) / (Z T L m^(1/a3)) in SI."""
    a1, a2, a3, a4, a5, viscosity_exponent = equation
    base_density = BASE_PRESSURE * PSI / (gas.specific_gas_constant * BASE_TEMPERATURE * RANKINE)
    scf_per_day = (
        a1
        * efficiency
        * (BASE_TEMPERATURE / BASE_PRESSURE) ** a2
        * gas.specific_gravity**-a4
        * (diameter / INCH) ** a5
        * (IGT_VISCOSITY / gas.viscosity) ** viscosity_exponent
    )
    return PSI**2 / (RANKINE * MILE) / (scf_per_day * FOOT**3 / DAY * base_density) ** (1 / a3)


def empirical(equation: FlowEquation, block: Block, spec: Pipe, setting: Setting) -> Expression:
    coefficient = resistance(equation, setting.case.gas, spec.diameter, spec.efficiency)
    return coefficient * signed_power(block.mass_flow, 1 / equation.a3, setting)


def general(friction_factor: Expression, block: Block, spec: Pipe, setting: Setting) -> Expression:
    """The general flow equation, with Darcy's friction factor."""
    coefficient = setting.case.gas.specific_gas_constant / (
        spec.diameter * (spec.efficiency * spec.area) ** 2
    )
    return coefficient * friction_factor * signed_square(block.mass_flow)


def given_friction(block: Block, spec: Pipe, setting: Setting) -> Expression:
    return general(spec.friction_factor, block, spec, setting)


def fully_rough(block: Block, spec: Pipe, setting: Setting) -> Expression:
    return general(_colebrook(spec, 0.0) ** -2, block, spec, setting)


def colebrook_white(block: Block, spec: Pipe, setting: Setting) -> Expression:
    flow = block.mass_flow

    def reynolds(mass_flow: Expression) -> Expression:
        per_flow = spec.diameter / (spec.area * setting.case.gas.viscosity)
        return pyo.sqrt(per_flow**2 * mass_flow**2 + LEAST_REYNOLDS**2)

    def factor_at(mass_flow: float) -> float:
        inverse_root = 8.0
        for _ in range(40):
            inverse_root = _colebrook(spec, inverse_root / reynolds(mass_flow))
        return inverse_root**-2

    slowest, fastest = sorted(map(abs, flow.bounds))
    block.friction_factor = variable(
        (0.99 * factor_at(fastest), 1.01 * factor_at(slowest if direction(flow) else 0)),
        "Darcy's friction factor [-]",
        factor_at(flow.value),
    )

    @block.Constraint(doc="Colebrook-White")
    def friction_law(b: Block) -> Expression:
        return b.friction_factor**-0.5 == _colebrook(spec, b.friction_factor**-0.5 / reynolds(flow))

    return general(block.friction_factor, block, spec, setting)


def _colebrook(spec: Pipe, viscous: Expression) -> Expression:
    """1/√f, where `viscous` is 1/(Re √f)."""
    return -2 / math.log(10) * pyo.log((spec.roughness or 0) / (3.7 * spec.diameter) + 2.51 * viscous)


PIPE_LAWS: dict[str, Callable[[Block, Pipe, Setting], Expression]] = {
    **{name: partial(empirical, equation) for name, equation in FLOW_EQUATIONS.items()},
    "colebrook-white": colebrook_white,
    "fully-rough": fully_rough,
    "given-friction": given_friction,
}
