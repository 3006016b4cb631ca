"""A binary-coded genetic algorithm with the papers' operators, on pymoo."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.config import Config
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.pntx import PointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling

from linepack.data.errors import InputError, suggest
from linepack.solvers.reference.controls import Controls
from linepack.solvers.reference.space import SearchSpace
from linepack.solvers.run import Run

Array = Any


class RouletteWheel(Selection):
    """A parent's chance grows with how much less it costs than the worst feasible one."""

    def _do(
        self,
        _: Any,
        population: Any,
        matings: int,
        parents: int,
        *args: Any,
        random_state: Any = None,
        **kwargs: Any,
    ) -> Array:
        cost, violation = population.get("F")[:, 0], population.get("CV")[:, 0]
        feasible = violation <= 0
        score = np.where(feasible, cost, np.inf) if feasible.any() else violation
        finite = np.isfinite(score)
        fitness = np.where(finite, score[finite].max(initial=0.0) - score, 0.0)
        fitness += 0.01 * fitness.max() or 1.0  # so that none has no chance
        return random_state.choice(len(population), size=(matings, parents), p=fitness / fitness.sum())


@dataclass(frozen=True, kw_only=True)
class Preset:
    population: int
    selection: Callable[[], Any]
    crossover: Callable[[], Any]
    mutation: float  # the chance for each bit
    elite: int  # how many of the best pass on unchanged
    patience: int  # generations without a better best before stopping


PRESETS = {
    "mahmoudimehr": Preset(
        population=100,
        selection=RouletteWheel,
        crossover=lambda: PointCrossover(n_points=1, prob=0.8),
        mutation=0.05,
        elite=1,
        patience=50,
    ),
}


def evolve(run: Run, space: SearchSpace) -> Controls | None:
    """The best feasible controls found. Each generation adds a row to the table `convergence`."""
    name = run.options.preset or space.preset
    if name not in PRESETS:
        raise InputError(f"preset: '{name}' is unknown; {suggest(name, PRESETS)}")
    preset, problem = PRESETS[name], _Chromosomes(space)
    Config.warnings["not_compiled"] = False
    algorithm = _Generational(preset)
    algorithm.setup(problem, termination=NoTermination(), seed=int(run.options.seed), verbose=False)
    best, record, unchanged, generation = None, (np.inf, np.inf), 0, 0
    while unchanged < preset.patience and (best is None or run.time_left()):
        algorithm.next()
        generation += 1
        leader = algorithm.pop[_best_first(algorithm.pop)[0]]
        violation, cost = float(leader.CV[0]), float(leader.F[0])
        unchanged += 1
        if best is None or (violation, cost + 1e-12 * abs(cost)) < record:
            best, record, unchanged = leader.X, (violation, cost), 0
        run.add_row(
            "convergence", {"generation": generation, "best_objective": np.nan if violation else cost}
        )
        run.progress(f"generation {generation}")
    return None if record[0] > 0 else space.controls(problem.decode(np.array([best]))[0])


class _Chromosomes(Problem):
    def __init__(self, space: SearchSpace) -> None:
        # Crossover needs bits to cut between.
        super().__init__(n_var=max(sum(space.bits), 4), n_obj=1, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
        self._space = space
        self._place_values = _place_values(space.bits, self.n_var)

    def decode(self, chromosomes: Array) -> Array:
        return np.clip(chromosomes @ self._place_values, 0, 1)

    def _evaluate(self, chromosomes: Array, out: dict[str, Array], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = self._space.evaluate(self.decode(chromosomes))


def _place_values(bits: Sequence[int], length: int) -> Array:
    """The matrix that reads each gene's k bits as a whole number over 2^k - 1."""
    values, first = np.zeros((length, len(bits))), 0
    for gene, count in enumerate(bits):
        values[first : first + count, gene] = 2.0 ** np.arange(count)[::-1] / (2**count - 1)
        first += count
    return values


class _Generational(GeneticAlgorithm):
    """Children replace their parents, but for the elite."""

    def __init__(self, preset: Preset) -> None:
        super().__init__(
            pop_size=preset.population,
            n_offsprings=preset.population - preset.elite,
            sampling=BinaryRandomSampling(),
            selection=preset.selection(),
            crossover=preset.crossover(),
            mutation=BitflipMutation(prob=1.0, prob_var=preset.mutation),
            eliminate_duplicates=False,
        )
        self._elite = preset.elite

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        self.pop: Any = Population.merge(self.pop[_best_first(self.pop)[: self._elite]], infills)


def _best_first(population: Any) -> Array:
    return np.lexsort((population.get("F")[:, 0], population.get("CV")[:, 0]))
