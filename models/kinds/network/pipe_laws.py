"""Flow equations. Each returns (p1² − p2²) / (Z T L) of a level pipe in SI, from `block.mass_flow`."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Pipe
from linepack.models.kinds.network.flows import direction, signed_power, signed_square
from linepack.models.kinds.network.setting import Setting
from linepack.models.variables import Block, Expression, padded, variable

_PSI, _INCH, _FOOT, _MILE, _RANKINE, _DAY = 6894.757293168, 0.0254, 0.3048, 1609.344, 1 / 1.8, 86_400
_BASE_TEMPERATURE, _BASE_PRESSURE = 519.67, 14.695949  # °R and psia
_IGT_VISCOSITY = 7e-6 * 0.45359237 / _FOOT  # Pa s; the one that its constant holds
_LEAST_REYNOLDS = 500.0  # the friction factor levels off here: Colebrook-White does not cover laminar flow


class FlowEquation(NamedTuple):
    """Q = a1 E (T_b/p_b)^a2 ((p1² − p2²)/(T Z L))^a3 G^−a4 D^a5, in scf/day, psia, °R, miles and inches."""

    a1: float
    a2: float
    a3: float
    a4: float
    a5: float
    viscosity_exponent: float = 0.0


def empirical(equation: FlowEquation, block: Block, spec: Pipe, setting: Setting) -> Expression:
    a1, a2, a3, a4, a5, viscosity_exponent = equation
    gas = setting.case.gas
    base_density = _BASE_PRESSURE * _PSI / (gas.specific_gas_constant * _BASE_TEMPERATURE * _RANKINE)
    scf_per_day = (
        a1
        * spec.efficiency
        * (_BASE_TEMPERATURE / _BASE_PRESSURE) ** a2
        * gas.specific_gravity**-a4
        * (spec.diameter / _INCH) ** a5
        * (_IGT_VISCOSITY / gas.viscosity) ** viscosity_exponent
    )
    unit_flow = scf_per_day * _FOOT**3 / _DAY * base_density
    return (
        _PSI**2 / (_RANKINE * _MILE) / unit_flow ** (1 / a3) * signed_power(block.mass_flow, 1 / a3, setting)
    )


def general(friction_factor: Expression, block: Block, spec: Pipe, setting: Setting) -> Expression:
    """The general flow equation, with Darcy's friction factor."""
    coefficient = setting.case.gas.specific_gas_constant / (
        spec.diameter * (spec.efficiency * spec.area) ** 2
    )
    return coefficient * friction_factor * signed_square(block.mass_flow)


def fully_rough(block: Block, spec: Pipe, setting: Setting) -> Expression:
    return general(_colebrook(spec, 0.0) ** -2, block, spec, setting)


def colebrook_white(block: Block, spec: Pipe, setting: Setting) -> Expression:
    flow = block.mass_flow

    def reynolds(mass_flow: Expression) -> Expression:
        per_flow = spec.diameter / (spec.area * setting.case.gas.viscosity)
        return pyo.sqrt(per_flow**2 * mass_flow**2 + _LEAST_REYNOLDS**2)

    def factor_at(mass_flow: float) -> float:
        inverse_root = 8.0
        for _ in range(40):
            inverse_root = _colebrook(spec, inverse_root / reynolds(mass_flow))
        return inverse_root**-2

    slowest, fastest = sorted(map(abs, flow.bounds))
    block.friction_factor = variable(
        padded(factor_at(fastest), factor_at(slowest if direction(flow) else 0)),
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
    "weymouth": partial(empirical, FlowEquation(433.50, 1, 0.5, 0.5, 2.6667)),
    "panhandle-a": partial(empirical, FlowEquation(435.73, 1.0788, 0.5394, 0.4604, 2.6182)),
    "panhandle-b": partial(empirical, FlowEquation(737.0, 1.02, 0.51, 0.49011, 2.53)),
    "igt": partial(empirical, FlowEquation(343.28, 10 / 9, 5 / 9, 4 / 9, 8 / 3, viscosity_exponent=1 / 9)),
    "colebrook-white": colebrook_white,
    "fully-rough": fully_rough,
}
