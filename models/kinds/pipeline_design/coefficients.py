"""The head and pipe laws at a case's temperature. A fitted Z is a variable, and is left out here."""

import math
from typing import NamedTuple

from linepack.data.kinds.pipeline_design.case import PipelineCase
from linepack.data.kinds.pipeline_design.sections import Segment, Station
from linepack.data.physics.correlations import FLOW_EQUATIONS, RANKINE, FlowEquation
from linepack.data.quantities import Flow
from linepack.data.schema.design import HORSEPOWER
from linepack.models.gas import isentropic_exponent
from linepack.models.kinds.network.pipe_laws import resistance


class PipeLaw(NamedTuple):
    """p1² − p2² = resistance · L · flow^flow_exponent / D^diameter_exponent, in SI."""

    resistance: float
    flow_exponent: float
    diameter_exponent: float


def pipe_law(case: PipelineCase, spec: Segment) -> PipeLaw:
    state = case.constant_z * case.source.temperature
    equation = FLOW_EQUATIONS[spec.law]
    if spec.weymouth_constant:  # it holds the gravity, temperature and compressibility already
        equation = FlowEquation(spec.weymouth_constant * math.sqrt(state / RANKINE), 0, 0.5, 0, 8 / 3)
    return PipeLaw(
        state * resistance(equation, case.gas, 1.0, spec.efficiency),
        1 / equation.a3,
        equation.a5 / equation.a3,
    )


def head_exponent(case: PipelineCase) -> float:
    """Return the exponent of the pressure ratio in a station's head."""
    return case.constant_z * isentropic_exponent(case.gas.heat_capacity_ratio)


def flow_work(case: PipelineCase, spec: Station) -> float:
    """Return Z R T at the station's suction [J/kg]."""
    gas_constant = case.gas.specific_gas_constant
    if spec.power_constant:
        gas_constant = spec.power_constant * HORSEPOWER / (RANKINE * case.mass_flow(Flow.parse("1 MMSCFD")))
    return case.constant_z * gas_constant * case.source.temperature
