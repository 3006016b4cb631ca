"""The friction of a pipe, simulated for many flows at once."""

import numpy as np

from linepack.data.arrays import Numbers
from linepack.data.kinds.network.arcs import Pipe
from linepack.data.physics import correlations as field
from linepack.data.physics.correlations import FLOW_EQUATIONS, LEAST_REYNOLDS
from linepack.data.schema.gas import Gas


def friction(pipe: Pipe, gas: Gas, flow: Numbers) -> Numbers:
    """What friction takes from the squared pressure along a metre, over Z T."""
    size = np.abs(flow)
    if pipe.law in FLOW_EQUATIONS:
        return np.sign(flow) * _by_flow_equation(pipe, gas, size)
    relative = (pipe.roughness or 0) / pipe.diameter
    if pipe.friction_factor is not None:
        transmission = pipe.friction_factor**-0.5
    elif pipe.law == "fully-rough":
        transmission = 2 * np.log10(3.7 / relative)
    else:
        viscous = 2.51 / np.hypot(4 * size / (np.pi * pipe.diameter * gas.viscosity), LEAST_REYNOLDS)
        transmission = 8.0
        for _ in range(4):  # Newton's method
            inside = relative / 3.7 + viscous * transmission
            transmission -= (transmission + 2 * np.log10(inside)) / (1 + 2 / np.log(10) * viscous / inside)
    per_flow = 4 / (np.pi * transmission * pipe.efficiency)
    return per_flow**2 * gas.specific_gas_constant * flow * size / pipe.diameter**5


def _by_flow_equation(pipe: Pipe, gas: Gas, flow: Numbers) -> Numbers:
    law = FLOW_EQUATIONS[pipe.law]
    base_volume = (
        gas.specific_gas_constant * field.BASE_TEMPERATURE * field.RANKINE / (field.BASE_PRESSURE * field.PSI)
    )
    scf_per_day = flow * base_volume / field.FOOT**3 * field.DAY
    conductance = law.a1 * pipe.efficiency * (field.BASE_TEMPERATURE / field.BASE_PRESSURE) ** law.a2
    conductance *= (pipe.diameter / field.INCH) ** law.a5 / gas.specific_gravity**law.a4
    conductance /= (gas.viscosity / field.IGT_VISCOSITY) ** law.viscosity_exponent
    return (scf_per_day / conductance) ** (1 / law.a3) * field.PSI**2 / field.RANKINE / field.MILE
