"""A binary-coded genetic algorithm with the papers' operators, on pymoo."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.config import Config
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.pntx import PointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling

from linepack.data.arrays import Array
from linepack.data.errors import InputError, suggest
from linepack.solvers.reference.operators import DirectionalCrossover, RouletteWheel, Tournament, best_first
from linepack.solvers.reference.space import SearchSpace
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.controls import Controls

_RESERVE = 3  # generations' time, for carrying the best one over to the model
_MOST_FLIPS = 3.0  # in a founder's child, on average; with more, hardly any child on a long line is feasible


@dataclass(frozen=True, kw_only=True)
class Preset:
    population: int
    selection: Callable[[], Any]
    crossover: Callable[[], Any]
    mutation: float  # the chance for each bit
    elite: int  # how many of the best pass on unchanged
    patience: int  # generations without a better best before stopping
    headway: float = 1e-5  # a smaller share of improvement does not count as better


PRESETS = {
    "mahmoudimehr": Preset(
        population=100,
        selection=RouletteWheel,
        crossover=lambda: PointCrossover(n_points=1, prob=0.8),
        mutation=0.05,
        elite=1,
        patience=50,
        headway=1e-12,
    ),
    # The paper gives no population, elite or stopping rule.
    "fahimnia": Preset(
        population=100,
        selection=Tournament,
        crossover=lambda: PointCrossover(n_points=2, prob=0.6),
        mutation=0.01,
        elite=1,
        patience=30,
    ),
    # Our own, for networks: Haddad's operators, in a population that keeps several sets of units alive.
    "directional": Preset(
        population=60,
        selection=Tournament,
        crossover=lambda: DirectionalCrossover(directional=0.8, classical=0.3),
        mutation=0.02,
        elite=2,
        patience=30,
        headway=1e-4,
    ),
    # From no paper: a pipeline's design has many genes, which need more individuals.
    "design": Preset(
        population=300,
        selection=Tournament,
        crossover=lambda: PointCrossover(n_points=2, prob=0.6),
        mutation=0.02,
        elite=1,
        patience=40,
    ),
    # The paper gives no selection, mutation or stopping rule. Its elite of 2% rounds up to one.
    "haddad": Preset(
        population=20,
        selection=Tournament,
        crossover=lambda: DirectionalCrossover(directional=0.8, classical=0.3),
        mutation=0.02,
        elite=1,
        patience=50,
    ),
}


def evolve(run: Run, space: SearchSpace) -> Controls | None:
    """Return the best feasible controls found. Each generation adds a row to the table `convergence`."""
    name = run.options.preset or space.preset
    if name not in PRESETS:
        raise InputError(f"preset: '{name}' is unknown; {suggest(name, PRESETS)}")
    preset, problem = PRESETS[name], _Chromosomes(space)
    sign = -1 if run.problem.case and run.problem.case.maximised else 1
    Config.warnings["not_compiled"] = False
    founders = space.founders(np.random.default_rng(run.options.seed), preset.population)
    if founders is None:
        algorithm = _Generational(preset, BinaryRandomSampling())
    else:
        preset = replace(preset, mutation=min(preset.mutation, _MOST_FLIPS / problem.n_var))
        algorithm = _Generational(preset, problem.encode(founders))
    algorithm.setup(problem, termination=NoTermination(), seed=int(run.options.seed), verbose=False)
    best, record, unchanged, generation = None, (np.inf, np.inf), 0, 0
    reserve = 0.0
    while unchanged < preset.patience:
        if best is not None and run.time_left() <= reserve:
            run.out_of_time()
            break
        began = time.monotonic()
        algorithm.next()
        reserve = _RESERVE * (time.monotonic() - began)
        generation += 1
        leader = algorithm.pop[best_first(algorithm.pop)[0]]
        violation, cost = float(leader.CV[0]), float(leader.F[0])
        unchanged += 1
        if best is None or (violation, cost) < record:
            if (violation * (1 + preset.headway), cost + preset.headway * abs(cost)) < record:
                unchanged = 0
            best, record = leader.X, (violation, cost)
        run.add_row(
            "convergence", {"generation": generation, "best_objective": np.nan if violation else sign * cost}
        )
        run.progress(f"generation {generation}")
    return None if record[0] > 0 else space.controls(problem.decode(np.array([best]))[0])


class _Chromosomes(Problem):
    def __init__(self, space: SearchSpace) -> None:
        # Crossover needs bits to cut between.
        super().__init__(n_var=max(sum(space.bits), 4), n_obj=1, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
        self._space = space
        self._place_values = _place_values(space.bits, self.n_var)
        self._known: dict[bytes, tuple[float, float]] = {}

    def encode(self, genes: Array) -> Array:
        steps = 2 ** np.array(self._space.bits, dtype=int) - 1
        whole = np.rint(np.clip(genes, 0, 1) * steps).astype(int)
        # Each bit has a place value in one gene only.
        places = np.rint(self._place_values * steps).astype(int)
        return (whole[:, None, :] & places).any(axis=-1)

    def scores(self, chromosomes: Array) -> Array:
        """Return the objectives and violations. A child that repeats another is not simulated again."""
        keys = [np.packbits(chromosome).tobytes() for chromosome in chromosomes]
        new = {key: row for row, key in enumerate(keys) if key not in self._known}
        if new:
            found = self._space.evaluate(self.decode(chromosomes[list(new.values())]))
            self._known.update(zip(new, zip(*found, strict=True), strict=True))
        return np.array([self._known[key] for key in keys]).T

    def decode(self, chromosomes: Array) -> Array:
        return np.clip(chromosomes @ self._place_values, 0, 1)

    def _evaluate(self, chromosomes: Array, out: dict[str, Array], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = self.scores(chromosomes)


def _place_values(bits: Sequence[int], length: int) -> Array:
    """Return the matrix that reads each gene's k bits as a whole number over 2^k - 1."""
    values, first = np.zeros((length, len(bits))), 0
    for gene, count in enumerate(bits):
        values[first : first + count, gene] = 2.0 ** np.arange(count)[::-1] / (2**count - 1)
        first += count
    return values


class _Generational(GeneticAlgorithm):
    """Children replace their parents, but for the elite."""

    def __init__(self, preset: Preset, first: Any) -> None:
        super().__init__(
            pop_size=preset.population,
            n_offsprings=preset.population - preset.elite,
            sampling=first,
            selection=preset.selection(),
            crossover=preset.crossover(),
            mutation=BitflipMutation(prob=1.0, prob_var=preset.mutation),
            eliminate_duplicates=False,
        )
        self._elite = preset.elite

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        self.pop: Any = Population.merge(self.pop[best_first(self.pop)[: self._elite]], infills)
