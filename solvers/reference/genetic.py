"""A binary-coded genetic algorithm with the papers' operators, on pymoo."""

import time
from collections.abc import Sequence
from dataclasses import replace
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

from linepack.data.arrays import Array, Mask
from linepack.solvers.reference.operators import (
    DirectionalCrossover,
    RouletteWheel,
    Tournament,
    best_first,
    by_niches,
)
from linepack.solvers.reference.presets import Preset, with_options
from linepack.solvers.reference.space import SearchSpace
from linepack.solvers.runtime.run import Run

_RESERVE = 3  # generations' time, for carrying the best one over to the model
_MOST_FLIPS = 3.0  # in a founder's child, on average; with more, hardly any child on a long line is feasible
_SWITCH_BITS, _MOST_SWITCHES = 3, 12  # bits of a gene that is a choice, and of all such genes for niches
_CLASSICAL = 0.3 / 0.8  # Haddad's chance of a one-point crossover, over that of a directional one


def evolve(run: Run, space: SearchSpace) -> Array | None:
    """Return the best feasible genes found. Each generation adds a row to the table `convergence`."""
    own, problem = run.options.own, _Chromosomes(space)
    preset = with_options(run.options.preset or space.preset, own)
    preset = replace(preset, population=int(min(preset.population, preset.evaluations)))
    Config.warnings["not_compiled"] = False
    founders = space.founders(np.random.default_rng(run.options.seed), preset.population)
    if founders is not None and "mutation" not in own:
        preset = replace(preset, mutation=min(preset.mutation, _MOST_FLIPS / problem.n_var))
    switches = np.zeros(problem.n_var, dtype=bool)
    if preset.niches and sum(count for count in space.bits if count <= _SWITCH_BITS) <= _MOST_SWITCHES:
        switches[: sum(space.bits)] = np.repeat(np.less_equal(space.bits, _SWITCH_BITS), space.bits)
        preset = replace(
            preset, elite=preset.elite if "elite" in own else preset.population // 10 or preset.elite
        )
    first = BinaryRandomSampling() if founders is None else problem.encode(founders)
    algorithm = _Generational(preset, first, switches)
    algorithm.setup(problem, termination=NoTermination(), seed=int(run.options.seed), verbose=False)
    best, record = None, (np.inf, np.inf)
    unchanged, generation, evaluations, reserve = 0, 0, 0, 0.0
    while (
        unchanged < preset.patience and generation < preset.generations and evaluations < preset.evaluations
    ):
        if best is not None and run.time_left() <= reserve:
            run.out_of_time()
            break
        began = time.monotonic()
        algorithm.n_offsprings = int(min(algorithm.n_offsprings, preset.evaluations - evaluations))
        algorithm.next()
        reserve = min(_RESERVE * (time.monotonic() - began), run.options.time_limit / 4)
        generation, evaluations = generation + 1, int(algorithm.evaluator.n_eval)
        leader = algorithm.pop[best_first(algorithm.pop)[0]]
        violation, cost = float(leader.CV[0]), float(leader.F[0])
        unchanged += 1
        if best is None or (violation, cost) < record:
            if (violation * (1 + preset.headway), cost + preset.headway * abs(cost)) < record:
                unchanged = 0
            best, record = problem.decode(np.array([leader.X]))[0], (violation, cost)
        objective = np.nan if record[0] else int(run.problem.objective.sense) * record[1]
        run.add_row(
            "convergence", {"generation": generation, "evaluations": evaluations, "best_objective": objective}
        )
        run.progress(f"generation {generation}")
    return None if record[0] > 0 else best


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

    def __init__(self, preset: Preset, first: Any, switches: Mask) -> None:
        if preset.recombination == "directional":
            crossover = DirectionalCrossover(preset.crossover, _CLASSICAL * preset.crossover)
        else:
            points = 1 if preset.recombination == "one-point" else 2
            crossover = PointCrossover(n_points=points, prob=preset.crossover)
        super().__init__(
            pop_size=preset.population,
            n_offsprings=max(preset.population - preset.elite, 1),
            sampling=first,
            selection=RouletteWheel() if preset.selection == "roulette" else Tournament(switches),
            crossover=crossover,
            mutation=BitflipMutation(prob=1.0, prob_var=preset.mutation),
            eliminate_duplicates=False,
        )
        self._elite, self._switches = preset.elite, switches

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        self.pop: Any = Population.merge(
            self.pop[by_niches(self.pop, self._switches)[: self._elite]], infills
        )
