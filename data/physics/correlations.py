"""The published constants of the flow equations and of the compressibility correlations."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

PSI, INCH, FOOT, MILE, RANKINE, DAY = 6894.757293168, 0.0254, 0.3048, 1609.344, 1 / 1.8, 86_400  # in SI
GRAVITY = 9.80665  # m/s2

BASE_TEMPERATURE, BASE_PRESSURE = 519.67, 14.695949  # °R and psia, of the flow equations' standard volume
IGT_VISCOSITY = 7e-6 * 0.45359237 / FOOT  # Pa s; the one that its constant holds
LEAST_REYNOLDS = 500.0  # the friction factor levels off here: Colebrook-White does not cover laminar flow

AGA = 0.257, 0.533

# Reduced pressure, then reduced temperature. DAK's are published, but for the ideal gas below 0.2;
# in theirs the others are within 5% of it.
RANGES = {
    "aga": ((0.0, 1.55), (1.3, 1.9)),
    "papay": ((0.0, 3.3), (1.35, 2.4)),
    "dak": ((0.0, 30.0), (1.0, 3.0)),
}

# A1 to A11 of Dranchuk and Abou-Kassem.
DAK = (0.3265, -1.07, -0.5339, 0.01569, -0.05165, 0.5475, -0.7361, 0.1844, 0.1056, 0.6134, 0.721)


DAK_DENSITY = 0.27  # reduced density is this times p_r / (Z T_r)

Value = TypeVar("Value", bound=float)  # also arrays, and Pyomo's expressions


def dak_terms(density: Value, temperature: Value, exp: Callable[[float], float]) -> list[float]:
    """Return the terms of Z − 1 by Dranchuk and Abou-Kassem, at a reduced density and temperature."""
    t = temperature
    return [
        density * (DAK[0] + DAK[1] / t + DAK[2] / t**3 + DAK[3] / t**4 + DAK[4] / t**5),
        density**2 * DAK[5],
        (density**2 - DAK[8] * density**5) * (DAK[6] / t + DAK[7] / t**2),
        DAK[9] / t**3 * (density**2 + DAK[10] * density**4) * exp(-DAK[10] * density**2),
    ]


def dak(reduced_pressure: float, reduced_temperature: float) -> float:
    """Return Z by Dranchuk and Abou-Kassem's equation."""
    low, high = 0.05, 5.0
    for _ in range(50):
        z = (low + high) / 2
        density = DAK_DENSITY * reduced_pressure / (z * reduced_temperature)
        low, high = (z, high) if 1 + sum(dak_terms(density, reduced_temperature, math.exp)) > z else (low, z)
    return z


def air_pressure(height: float) -> float:
    """Return the pressure of the standard atmosphere at a height [Pa]."""
    return 101_325.0 * (1 - 2.25577e-5 * height) ** 5.25588


class FlowEquation(NamedTuple):
    """Q = a1 E (T_b/p_b)^a2 ((p1² − p2²)/(T Z L))^a3 G^−a4 D^a5, in scf/day, psia, °R, miles and inches."""

    a1: float
    a2: float
    a3: float
    a4: float
    a5: float
    viscosity_exponent: float = 0.0


FLOW_EQUATIONS = {
    "weymouth": FlowEquation(433.50, 1, 0.5, 0.5, 2.6667),
    "panhandle-a": FlowEquation(435.73, 1.0788, 0.5394, 0.4604, 2.6182),
    "panhandle-b": FlowEquation(737.0, 1.02, 0.51, 0.49011, 2.53),
    "igt": FlowEquation(343.28, 10 / 9, 5 / 9, 4 / 9, 8 / 3, viscosity_exponent=1 / 9),
}
