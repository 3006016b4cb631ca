"""A NumPy simulator of a train, for the GA. It shares no algebra with the model."""

from typing import Any, NamedTuple

import numpy as np

from linepack.data.kinds.intercooled_train import Stage, TrainCase
from linepack.solvers.reference.controls import Controls
from linepack.solvers.reference.genes import Array, crossing, pick
from linepack.solvers.reference.space import SearchSpace
from linepack.solvers.run import Run

_RATIO_BITS = 10


class State(NamedTuple):
    """Rows are stages, and columns individuals."""

    built: Array
    cooled: Array
    suction: Array
    ratio: Array
    inlet_temperature: Array
    power: Array
    violation: Array


def exponent_of(case: TrainCase) -> float:
    return 1 - 1 / case.gas.heat_capacity_ratio


def ratio_at(case: TrainCase, stage: Stage, inlet_temperature: Array, discharge_temperature: float) -> Array:
    """The ratio that heats the gas from the one temperature to the other."""
    isentropic = 1 + stage.efficiency * (discharge_temperature / inlet_temperature - 1)
    return isentropic ** (1 / exponent_of(case))


def greatest_ratio(case: TrainCase, stage: Stage, inlet_temperature: Array) -> Array:
    by_temperature = ratio_at(case, stage, inlet_temperature, stage.max_discharge_temperature or np.inf)
    return np.minimum(by_temperature, stage.max_ratio or 1e6)


def building_choices(model: Any) -> list[tuple[bool, bool]]:
    """For each stage, whether it must be built and whether it may be."""
    binaries = [block.built for block in model.stage.values()]
    return [(bool(b.value), bool(b.value)) if b.fixed else (b.lb > 0, b.ub > 0) for b in binaries]


def simulate(case: TrainCase, built: Array, genes: Array) -> State:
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


def search_space(run: Run) -> SearchSpace:
    model, case = run.problem.model, run.problem.model.case
    stages, choices = case.single_stages, np.array(building_choices(model))
    prices = np.array([(stage.power_price, stage.fixed_price or 0) for stage in stages]).T

    def state_of(genes: Array) -> tuple[State, Array]:
        built = np.clip(genes[:, 0::2].T > 0.5, choices[:, :1], choices[:, 1:])
        state = simulate(case, built, genes[:, 1::2].T)
        is_power = case.objective == "power"
        return state, state.power.sum(axis=0) if is_power else prices[0] @ state.power + prices[1] @ built

    def evaluate(genes: Array) -> tuple[Array, Array]:
        state, objective = state_of(genes)
        return objective, state.violation

    def controls(genes: Array) -> Controls:
        state, objective = state_of(genes[None])
        fixed, rest = [], []
        for k, block in enumerate(model.stage.values()):
            fixed += [(block.built, state.built[k, 0])]
            rest += [
                (block.power, state.power[k, 0]),
                (block.suction_temperature, state.inlet_temperature[k, 0]),
            ]
            if block.index() in model.cooler:
                fixed += [(model.cooler[block.index()].used, state.cooled[k, 0])]
            # The duty settles the last built stage's ratio.
            (fixed if state.cooled[k, 0] else rest).append((block.ratio, state.ratio[k, 0]))
        return Controls(fixed, rest, float(objective[0]))

    return SearchSpace(bits=[1, _RATIO_BITS] * len(stages), evaluate=evaluate, controls=controls)
