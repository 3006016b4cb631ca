"""Friction and acceleration in a pipe, simulated for many flows at once."""

import numpy as np

from linepack.data.arrays import Array, Numbers
from linepack.data.kinds.network.arcs import Pipe
from linepack.data.kinds.network.arcs.pipes import TRANSITION_REYNOLDS, TRANSITION_STEEPNESS
from linepack.data.physics import correlations as field
from linepack.data.physics.correlations import FLOW_EQUATIONS, LEAST_REYNOLDS
from linepack.data.schema.gas import Gas

LEAK = 1e-6  # of its slope, a choked flow keeps so much, to show Newton's method the way


def friction(pipe: Pipe, gas: Gas, flow: Numbers) -> Numbers:
    """Return what friction takes from the squared pressure along a metre, over Z T."""
    size = np.abs(flow)
    if pipe.law in FLOW_EQUATIONS:
        return np.sign(flow) * _by_flow_equation(pipe, gas, size)
    relative = (pipe.roughness or 0) / pipe.diameter
    viscosity = gas.viscosity * gas.relative("viscosity")
    reynolds = 4 * size / (np.pi * pipe.diameter * viscosity)
    if pipe.friction_factor is not None:
        transmission = pipe.friction_factor**-0.5
    elif pipe.law == "fully-rough":
        transmission = 2 * np.log10(3.7 / relative)
    else:
        viscous = 2.51 / np.hypot(reynolds, LEAST_REYNOLDS)
        transmission = 8.0
        for _ in range(4):  # Newton's method
            inside = relative / 3.7 + viscous * transmission
            transmission = transmission - (transmission + 2 * np.log10(inside)) / (
                1 + 2 / np.log(10) * viscous / inside
            )
    loss = flow * size / transmission**2
    if pipe.law == "colebrook-white":
        onset = (reynolds**2 - TRANSITION_REYNOLDS**2) / (reynolds**2 + TRANSITION_REYNOLDS**2)
        turbulent = 1 / (1 + np.exp(-2 * TRANSITION_STEEPNESS * onset))
        loss = turbulent * loss + (1 - turbulent) * 16 * np.pi * viscosity * pipe.diameter * flow
    return (4 / (np.pi * pipe.efficiency)) ** 2 * gas.specific_gas_constant * loss / pipe.diameter**5


def accelerated(pipe: Pipe, squares: Array, sonic: Array) -> tuple[Array, Numbers]:
    """Return the squared pressures just inside the pipe, and each segment's velocity heads of acceleration.

    Gas leaves no faster than sound, which it reaches at the squared pressure `sonic`. A square below zero
    draws on it again, so that a flow which cannot pass still has a state.
    """
    if not pipe.accelerates:
        return squares, 0.0
    inside = squares.copy()
    for end in (0, -1):
        inside[end] += (1 - LEAK) * np.maximum(sonic[end] - np.maximum(squares[end], 0), 0)
    logs = np.log(np.maximum(inside, np.maximum(sonic.min(axis=0), 1.0)))
    return inside, np.maximum(np.abs(np.diff(logs, axis=0)) - pipe.neglected_heads, 0)


def _by_flow_equation(pipe: Pipe, gas: Gas, flow: Numbers) -> Numbers:
    law = FLOW_EQUATIONS[pipe.law]
    base_volume = (
        gas.specific_gas_constant * field.BASE_TEMPERATURE * field.RANKINE / (field.BASE_PRESSURE * field.PSI)
    )
    scf_per_day = flow * base_volume / field.FOOT**3 * field.DAY
    conductance = law.a1 * pipe.efficiency * (field.BASE_TEMPERATURE / field.BASE_PRESSURE) ** law.a2
    conductance *= (pipe.diameter / field.INCH) ** law.a5 / gas.specific_gravity**law.a4
    conductance = (
        conductance
        / (gas.viscosity * gas.relative("viscosity") / field.IGT_VISCOSITY) ** law.viscosity_exponent
    )
    return (scf_per_day / conductance) ** (1 / law.a3) * field.PSI**2 / field.RANKINE / field.MILE
