"""The genetic algorithm's view of a train."""

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.reference.space import SearchSpace
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.controls import Controls, Readings, free_variables, named_values
from linepack.solvers.simulation.physics.train import TrainState, building_choices, simulate

_RATIO_BITS = 10


def search_space(run: Run) -> SearchSpace:
    """Return, for each stage, a bit that builds it and a gene for its ratio."""
    model, case = run.problem.model, run.problem.model.case
    stages, choices = case.single_stages, np.array(building_choices(model))
    prices = np.array([(stage.power_price, stage.fixed_price or 0) for stage in stages]).T

    def state_of(genes: Array) -> tuple[TrainState, Array]:
        built = np.clip(genes[:, 0::2].T > 0.5, choices[:, :1], choices[:, 1:])
        state = simulate(case, built, genes[:, 1::2].T)
        is_power = case.objective == "power"
        return state, state.power.sum(axis=0) if is_power else prices[0] @ state.power + prices[1] @ built

    def evaluate(genes: Array) -> tuple[Array, Array]:
        state, objective = state_of(genes)
        return objective, state.violation

    def values(state: TrainState) -> Readings:
        columns = {
            "built": state.built,
            "ratio": state.ratio,
            "power": state.power,
            "suction_pressure": state.suction,
            "discharge_pressure": state.suction * state.ratio,
            "suction_temperature": state.inlet_temperature,
        }
        for k, block in enumerate(model.stage.values()):
            yield from named_values(block, {name: column[k] for name, column in columns.items()})

    def readings(genes: Array) -> Readings:
        return values(state_of(genes)[0])

    def controls(genes: Array) -> Controls:
        state, objective = state_of(genes[None])
        fixed = []
        for k, block in enumerate(model.stage.values()):
            fixed += [(block.built, state.built[k, 0])]
            if block.index() in model.cooler:
                fixed += [(model.cooler[block.index()].used, state.cooled[k, 0])]
            # The duty settles the last built stage's ratio.
            fixed += [(block.ratio, state.ratio[k, 0])] if state.cooled[k, 0] else []
        return Controls(fixed, free_variables(values(state)), float(objective[0]))

    bits = [1, _RATIO_BITS] * len(stages)
    return SearchSpace(bits=bits, evaluate=evaluate, controls=controls, readings=readings)
