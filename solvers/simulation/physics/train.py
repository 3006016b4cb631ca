"""A NumPy simulator of a train, for the GA. It shares no algebra with the model."""

from typing import Any, NamedTuple

import numpy as np

from linepack.data.arrays import Array, Mask, Numbers
from linepack.data.kinds.intercooled_train import Stage, TrainCase
from linepack.solvers.simulation.physics.gas import compression
from linepack.solvers.simulation.physics.picking import crossing, pick

Suction = tuple[Numbers, Numbers]  # pressure and temperature

_PASSES = 8


class TrainState(NamedTuple):
    """Rows are stages, and columns individuals."""

    built: Mask
    cooled: Mask
    suction: Array
    ratio: Array
    inlet_temperature: Array
    power: Array
    violation: Array


def exponent_of(case: TrainCase) -> float:
    """Return (k − 1)/k of the train's gas."""
    return 1 - 1 / case.gas.heat_capacity_ratio


def ratio_at(case: TrainCase, stage: Stage, suction: Suction, discharge_temperature: float) -> Numbers:
    """Return the ratio that heats the gas from its suction to this temperature."""
    (pressure, temperature), exponent, fit = suction, exponent_of(case), case.gas.fit
    lift = stage.efficiency * (discharge_temperature / temperature - 1)
    if fit and discharge_temperature < np.inf:
        # A real gas warms nearly in proportion to this lift, so scaling it converges fast.
        for _ in range(_PASSES):
            ratio = np.clip(np.maximum(1 + lift, 1) ** (1 / exponent), 1 + 1e-9, fit.region.ratios[1])
            warming = compression(case.gas, pressure, temperature, ratio).rise(stage.efficiency)
            lift = np.maximum((ratio**exponent - 1) * (discharge_temperature - temperature) / warming, -0.9)
    return (1 + lift) ** (1 / exponent)


def greatest_ratio(case: TrainCase, stage: Stage, suction: Suction) -> Numbers:
    """Return the greatest ratio that a stage's limits allow from this suction."""
    by_temperature = ratio_at(case, stage, suction, stage.max_discharge_temperature or np.inf)
    return np.minimum(by_temperature, stage.max_ratio or 1e6)


def isentropic_power(case: TrainCase, suction: Suction, ratio: Numbers) -> Numbers:
    """Return the power of an isentropic compression of the train's flow [W]."""
    if case.gas.fit:
        return case.flow_work / case.gas.specific_gas_constant * compression(case.gas, *suction, ratio).head
    return case.flow_work * suction[1] / exponent_of(case) * np.expm1(exponent_of(case) * np.log(ratio))


def building_choices(model: Any) -> list[tuple[bool, bool]]:
    """Return, for each stage, whether it must be built and whether it may be."""
    binaries = [block.built for block in model.stage.values()]
    return [(bool(b.value), bool(b.value)) if b.fixed else (b.lb > 0, b.ub > 0) for b in binaries]


def simulate(case: TrainCase, built: Mask, genes: Array) -> TrainState:
    """Simulate trains whose genes pick each ratio from those that let later stages meet the duty."""
    state = _march(case, built, genes, np.full(built.shape, float(case.duty.suction_pressure)))
    # A real gas's limits of temperature depend a little on the pressures that they lead to.
    for _ in range(_PASSES // 2) if case.gas.fit else ():
        state = _march(case, built, genes, state.suction)
    return state


def _march(case: TrainCase, built: Mask, genes: Array, near: Array) -> TrainState:
    """Return the state, with the limits of temperature taken at the suction pressures `near`."""
    stages, duty = case.single_stages, case.duty
    cooled = built & (np.cumsum(built[::-1], axis=0)[::-1] > 1)
    drop = cooled * np.array([[stage.drop] for stage in stages])
    temperature, least, greatest = np.ones((3, *built.shape))
    arriving = np.full(built.shape[1], float(duty.suction_temperature))
    for k, stage in enumerate(stages):
        temperature[k] = arriving
        for_cooler = np.where(cooled[k], ratio_at(case, stage, (near[k], arriving), case.cooled_to(stage)), 1)
        least[k] = np.where(built[k], np.maximum(for_cooler, stage.min_ratio), 1)
        greatest[k] = np.where(built[k], greatest_ratio(case, stage, (near[k], arriving)), 1)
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
    power = isentropic_power(case, (suction, temperature), ratio) / np.array(
        [[one.efficiency] for one in stages]
    )
    return TrainState(built, cooled, suction, ratio, temperature, power, violation)
