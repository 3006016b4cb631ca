"""The papers' genetic operators that pymoo lacks."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.selection import Selection

from linepack.data.arrays import Array, Indices, Mask


def best_first(population: Any) -> Indices:
    return np.lexsort((population.get("F")[:, 0], population.get("CV")[:, 0]))


def by_niches(population: Any, switches: Mask) -> Indices:
    """Return an order in which the best few with each setting of the switches come before the rest.

    A set of units is then tuned for a while before it is judged. With no `switches` it is `best_first`.
    """
    order = best_first(population)
    members: dict[bytes, int] = {}
    places = []
    for chromosome in population.get("X")[order]:
        niche = chromosome[switches].tobytes()
        members[niche] = members.get(niche, -1) + 1
        places.append(members[niche] + list(members).index(niche) / 2)
    return order[np.argsort(places, kind="stable")]


class _Selection(Selection):
    def _do(self, _: Any, population: Any, matings: int, parents: int, *args: Any, **kwargs: Any) -> Indices:
        return self.choose(population, (matings, parents), kwargs["random_state"])

    def choose(self, population: Any, shape: tuple[int, int], rng: np.random.Generator) -> Indices:
        raise NotImplementedError


class RouletteWheel(_Selection):
    """A parent's chance grows with how much less it costs than the worst feasible one."""

    def choose(self, population: Any, shape: tuple[int, int], rng: np.random.Generator) -> Indices:
        cost, violation = population.get("F")[:, 0], population.get("CV")[:, 0]
        feasible = violation <= 0
        score = np.where(feasible, cost, np.inf) if feasible.any() else violation
        finite = np.isfinite(score)
        fitness = np.where(finite, score[finite].max(initial=-np.inf) - score, 0.0)
        fitness += 0.01 * fitness.max() or 1.0  # so that none has no chance
        return rng.choice(len(population), size=shape, p=fitness / fitness.sum())


class Tournament(_Selection):
    """Tournament selection, in which each parent is the best of three drawn at random."""

    def __init__(self, switches: Mask) -> None:
        super().__init__()
        self._switches = switches

    def choose(self, population: Any, shape: tuple[int, int], rng: np.random.Generator) -> Indices:
        return by_niches(population, self._switches)[
            rng.integers(len(population), size=(3, *shape)).min(axis=0)
        ]


class DirectionalCrossover(Crossover):
    """A parent's genes move away from each of two others that is worse, and towards each that is better.

    Then, by its own chance, the child takes the tail of the second parent's chromosome.
    """

    def __init__(self, directional: float, classical: float) -> None:
        super().__init__(n_parents=3, n_offsprings=1, prob=1.0)
        self._directional, self._classical = directional, classical

    def _do(self, problem: Any, parents: Array, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        _, matings, length = parents.shape
        genes = problem.decode(parents)
        cost, violation = np.stack([problem.scores(parent) for parent in parents], axis=1)
        worse = np.where(
            violation[1:] == violation[0], np.sign(cost[1:] - cost[0]), np.sign(violation[1:] - violation[0])
        )
        weights = (
            worse * random_state.random((2, matings)) * (random_state.random(matings) < self._directional)
        )
        children = problem.encode(genes[0] + (weights[..., None] * (genes[0] - genes[1:])).sum(axis=0))
        cuts = np.where(
            random_state.random(matings) < self._classical, random_state.integers(1, length, matings), length
        )
        return np.where(np.arange(length) < cuts[:, None], children, parents[1])[None]
