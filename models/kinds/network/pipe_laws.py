"""Flow equations. Each returns (p1² − p2²) / (Z T L) of a level pipe in SI, from `block.mass_flow`."""

import math
from collections.abc import Callable
from functools import partial

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Pipe
from linepack.data.kinds.network.arcs.pipes import TRANSITION_REYNOLDS, TRANSITION_STEEPNESS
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
from linepack.models.variables import Block, Expression, Limits, variable

_TURBULENT = 1e4  # Reynolds number; from here on the laminar share is below 1e-7
_LEAST_TRANSITIONAL = 0.018  # Darcy's factor; below that Reynolds number no pipe has less
_UNSEEN, _UNSEEN_OF_DROP = 1e-6, 1e-4


def resistance(equation: FlowEquation, gas: Gas, diameter: float, efficiency: float) -> float:
    """Return (p1² − p2²) / (Z T L m^(1/a3)) in SI."""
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
    coefficient = resistance(equation, setting.gas, spec.diameter, spec.efficiency)
    if equation.viscosity_exponent:
        coefficient *= setting.gas.relative("viscosity") ** (equation.viscosity_exponent / equation.a3)
    return coefficient * signed_power(block.mass_flow, 1 / equation.a3, setting)


def general(friction_factor: Expression, block: Block, spec: Pipe, setting: Setting) -> Expression:
    """Return the resistance by the general flow equation, with Darcy's friction factor."""
    return _per_factor(spec, setting.gas) * friction_factor * signed_square(block.mass_flow)


def given_friction(block: Block, spec: Pipe, setting: Setting) -> Expression:
    return general(spec.friction_factor, block, spec, setting)


def fully_rough(block: Block, spec: Pipe, setting: Setting) -> Expression:
    return general(_colebrook(spec, 0.0) ** -2, block, spec, setting)


def colebrook_white(block: Block, spec: Pipe, setting: Setting) -> Expression:
    """Return friction by Colebrook and White's law, or by Hagen and Poiseuille's in slow flow."""
    flow, gas = block.mass_flow, setting.gas
    slowest, fastest = sorted(map(abs, flow.bounds))
    # A blend's viscosity counts as the flow of the default gas that has the same Reynolds number.
    thickness, (thinnest, thickest) = gas.relative("viscosity"), gas.relative_limits("viscosity")
    slowest, fastest = slowest * bool(direction(flow)) / thickest, fastest / thinnest
    block.friction_factor = variable(
        (0.99 * _turbulent_factor(spec, gas, fastest), 1.01 * _turbulent_factor(spec, gas, slowest)),
        "Darcy's friction factor in turbulent flow [-]",
        _turbulent_factor(spec, gas, flow.value),
        by=["friction_law"],
    )

    @block.Constraint(doc="Colebrook-White")
    def friction_law(b: Block) -> Expression:
        inverse_root = b.friction_factor**-0.5
        return inverse_root == _colebrook(spec, inverse_root / _floored_reynolds(spec, gas, flow / thickness))

    turbulent = general(block.friction_factor, block, spec, setting)
    if not _shows_laminar_flow(spec, (slowest, fastest), abs(flow.value), setting):
        return turbulent
    laminar = _laminar(spec, gas, flow * thickness)
    return turbulent + _laminar_share(spec, gas, flow / thickness) * (laminar - turbulent)


def _shows_laminar_flow(spec: Pipe, flows: Limits, expected: float, setting: Setting) -> bool:
    """Return whether laminar flow is expected, or can move a pressure by a solver's tolerance."""
    gas = setting.gas
    if _reynolds(spec, gas, flows[0]) >= _TURBULENT:
        return False
    # The two laws differ most just before the transition, and by less than this.
    flow = TRANSITION_REYNOLDS / _reynolds(spec, gas, 1.0)
    difference = _per_factor(spec, gas) * (_turbulent_factor(spec, gas, flow) - 64 / 2300) * flow**2
    highest = min(setting.pressures_at(name)[1] for name in (spec.start, spec.end))
    return bool(
        1 < _reynolds(spec, gas, expected) < _TURBULENT
        or difference * gas.relative_limits("moles")[1] * setting.temperatures[1] * spec.length
        > _UNSEEN * highest**2
        or difference > _UNSEEN_OF_DROP * resistance_at(spec, gas, flows[1])
    )


def resistance_at(spec: Pipe, gas: Gas, flow: float) -> float:
    """Return the pipe's law at one forward flow."""
    turbulent = _turbulent_resistance(spec, gas, flow)
    if spec.law != "colebrook-white":
        return turbulent
    return float(turbulent + _laminar_share(spec, gas, flow) * (_laminar(spec, gas, flow) - turbulent))


def least_resistance(spec: Pipe, gas: Gas, slowest: float, fastest: float) -> float:
    """Return the least resistance over the flow squared, which rises only as it turns turbulent."""
    least = _turbulent_resistance(spec, gas, fastest) / fastest**2 * (1 - 1e-6)
    if spec.law == "colebrook-white" and _reynolds(spec, gas, slowest) < _TURBULENT:
        return min(least, _LEAST_TRANSITIONAL * _per_factor(spec, gas))
    return least


def _turbulent_resistance(spec: Pipe, gas: Gas, flow: float) -> float:
    if equation := FLOW_EQUATIONS.get(spec.law):
        return resistance(equation, gas, spec.diameter, spec.efficiency) * math.pow(flow, 1 / equation.a3)
    if spec.law == "colebrook-white":
        return _per_factor(spec, gas) * _turbulent_factor(spec, gas, flow) * flow**2
    return float(_per_factor(spec, gas) * (spec.friction_factor or _colebrook(spec, 0.0) ** -2) * flow**2)


def _per_factor(spec: Pipe, gas: Gas) -> float:
    return gas.specific_gas_constant / (spec.diameter * (spec.efficiency * spec.area) ** 2)


def _reynolds(spec: Pipe, gas: Gas, flow: Expression) -> Expression:
    return spec.diameter / (spec.area * gas.viscosity) * flow


def _floored_reynolds(spec: Pipe, gas: Gas, flow: Expression) -> Expression:
    return pyo.sqrt(_reynolds(spec, gas, 1.0) ** 2 * flow**2 + LEAST_REYNOLDS**2)


def _laminar(spec: Pipe, gas: Gas, flow: Expression) -> Expression:
    """Return the resistance at a friction factor of 64/Re."""
    return _per_factor(spec, gas) * 64 / _reynolds(spec, gas, 1.0) * flow


def _laminar_share(spec: Pipe, gas: Gas, flow: Expression) -> Expression:
    """Return the laminar share of the friction. The argument of tanh stays within ±10 at any flow."""
    slowness = 2 / (1 + (_reynolds(spec, gas, flow) / TRANSITION_REYNOLDS) ** 2) - 1
    return (1 + pyo.tanh(TRANSITION_STEEPNESS * slowness)) / 2


def _turbulent_factor(spec: Pipe, gas: Gas, flow: float) -> float:
    inverse_root, reynolds = 8.0, _floored_reynolds(spec, gas, flow)
    for _ in range(40):
        inverse_root = _colebrook(spec, inverse_root / reynolds)
    return inverse_root**-2


def _colebrook(spec: Pipe, viscous: Expression) -> Expression:
    """Return 1/√f, where `viscous` is 1/(Re √f)."""
    return -2 / math.log(10) * pyo.log((spec.roughness or 0) / (3.7 * spec.diameter) + 2.51 * viscous)


PIPE_LAWS: dict[str, Callable[[Block, Pipe, Setting], Expression]] = {
    **{name: partial(empirical, equation) for name, equation in FLOW_EQUATIONS.items()},
    "colebrook-white": colebrook_white,
    "fully-rough": fully_rough,
    "given-friction": given_friction,
}
