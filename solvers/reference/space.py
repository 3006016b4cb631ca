"""What a kind of case tells a direct search about its controls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.simulation.controls import Controls


@dataclass(frozen=True, kw_only=True)
class SearchSpace:
    """A gene is a number from 0 to 1, coded in its number of `bits`. A one-bit gene is a switch.

    `evaluate` takes one row of genes for each individual. It returns finite costs, and violations
    that are 0 where feasible. A cost is the case's objective, with its sign turned if that is maximised.
    `founders` draws the rows of a first generation, where chance would not do.
    """

    bits: Sequence[int]
    evaluate: Callable[[Any], tuple[Any, Any]]
    controls: Callable[[Any], Controls]
    preset: str = "mahmoudimehr"
    founders: Callable[[np.random.Generator, int], Array | None] = lambda rng, count: None


def joined_spaces(spaces: Sequence[SearchSpace], shares: Sequence[float], common: int) -> SearchSpace:
    """Join spaces whose first `common` genes are the same. The cost is the weighted sum of theirs."""
    ends = np.cumsum([common, *(len(space.bits) - common for space in spaces)])
    places = [np.r_[:common, start:end] for start, end in pairwise(ends)]
    parts = list(zip(spaces, places, strict=True))

    def evaluate(genes: Array) -> tuple[Array, Array]:
        costs, violations = zip(*(space.evaluate(genes[:, own]) for space, own in parts), strict=True)
        return np.array(shares) @ np.array(costs), np.sum(violations, axis=0)

    def controls(genes: Array) -> Controls:
        fixed, states, objectives = zip(*(space.controls(genes[own]) for space, own in parts), strict=True)
        return Controls([*chain(*fixed)], [*chain(*states)], float(np.dot(shares, objectives)))

    def founders(rng: np.random.Generator, count: int) -> Array | None:
        genes = np.empty((count, ends[-1]))
        for space, own in parts:
            if (drawn := space.founders(rng, count)) is None:
                return None
            genes[:, own] = drawn[np.arange(count) % len(drawn)]
        return genes

    bits = [*spaces[0].bits[:common], *(bit for space in spaces for bit in space.bits[common:])]
    return replace(spaces[0], bits=bits, evaluate=evaluate, controls=controls, founders=founders)
