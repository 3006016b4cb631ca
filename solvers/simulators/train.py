"""A NumPy simulator of a train, for the GA. It shares no algebra with the model."""

from typing import Any, NamedTuple

import numpy as np

from linepack.data.arrays import Array, Mask, Numbers
from linepack.data.kinds.intercooled_train import Stage, TrainCase
from linepack.solvers.simulators.picking import crossing, pick


class State(NamedTuple):
    """Rows are stages, and columns individuals."""

    built: Mask
    cooled: Mask
    suction: Array
    ratio: Array
    inlet_temperature: Array
    power: Array
    violation: Array


def exponent_of(case: TrainCase) -> float:
    return 1 - 1 / case.gas.heat_capacity_ratio


def ratio_at(
    case: TrainCase, stage: Stage, inlet_temperature: Numbers, discharge_temperature: float
) -> Numbers:
    """The ratio that heats the gas from the one temperature to the other."""
    isentropic = 1 + stage.efficiency * (discharge_temperature / inlet_temperature - 1)
    return isentropic ** (1 / exponent_of(case))


def greatest_ratio(case: TrainCase, stage: Stage, inlet_temperature: Numbers) -> Numbers:
    by_temperature = ratio_at(case, stage, inlet_temperature, stage.max_discharge_temperature or np.inf)
    return np.minimum(by_temperature, stage.max_ratio or 1e6)


def building_choices(model: Any) -> list[tuple[bool, bool]]:
    """For each stage, whether it must be built and whether it may be."""
    binaries = [block.built for block in model.stage.values()]
    return [(bool(b.value), bool(b.value)) if b.fixed else (b.lb > 0, b.ub > 0) for b in binaries]


def simulate(case: TrainCase, built: Mask, genes: Array) -> State:
    """Each gene picks its stage's ratio from those that still let the later stages meet the duty."""
    stages, duty = case.single_stages, case.duty
    cooled = built & (np.cumsum(built[::-1], axis=0)[::-1] > 1)
    drop = cooled * np.array([[stage.drop] for stage in stages])
    temperature, least, greatest = np.ones((3, *built.shape))
    arriving = np.full(built.shape[1], float(duty.suction_temperature))
    for k, stage in enumerate(stages):
        temperature[k] = arriving
        for_cooler = np.where(cooled[k], ratio_at(case, stage, arriving, case.cooled_to(stage)), 1)
        least[k] = np.where(built[k], np.maximum(for_cooler, stage.min_ratio), 1)
        greatest[k] = np.where(built[k], greatest_ratio(case, stage, arriving), 1)
        arriving = np.where(cooled[k], case.cooled_to(stage), arriving)

    lowest, highest = np.full((2, *built.shape), float(duty.discharge_pressure))
    for k in reversed(range(len(stages) - 1)):
        lowest[k] = lowest[k + 1] / greatest[k + 1] + drop[k]
        highest[k] = highest[k + 1] / least[k + 1] + drop[k]

    suction, ratio = np.ones((2, *built.shape))
    pressure, violation = float(duty.suction_pressure), crossing(least, greatest).sum(axis=0)
    for k in range(len(stages)):
        low, high = np.maximum(least[k], lowest[k] / pressure), np.minimum(greatest[k], highest[k] / pressure)
        suction[k], ratio[k] = pressure, np.exp(pick(genes[k], np.log(low), np.log(high))[0])
        pressure, violation = np.maximum(pressure * ratio[k] - drop[k], 1.0), violation + crossing(low, high)
    efficiency, exponent = np.array([[stage.efficiency] for stage in stages]), exponent_of(case)
    power = case.flow_work * temperature / (efficiency * exponent) * np.expm1(exponent * np.log(ratio))
    return State(built, cooled, suction, ratio, temperature, power, violation)
