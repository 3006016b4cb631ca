"""What a kind of case tells a direct search about its controls."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.simulation.controls import Controls, Readings


@dataclass(frozen=True, kw_only=True)
class SearchSpace:
    """A gene is a number from 0 to 1, coded in its number of `bits`. A one-bit gene is a switch.

    `evaluate` takes one row of genes for each individual. It returns finite costs, and violations
    that are 0 where feasible. A cost is the case's objective, with its sign turned if that is maximised.
    `founders` draws the rows of a first generation, where chance would not do.

    `readings` gives the simulator's values of the model's parts, by which a user's edits are evaluated. It is
    called with the rows that `evaluate` has just taken. `follows` are the variables whose limits the
    simulator reads off the model itself.
    """

    bits: Sequence[int]
    evaluate: Callable[[Any], tuple[Any, Any]]
    controls: Callable[[Any], Controls] = lambda genes: Controls([], [], np.nan)
    readings: Callable[[Array], Readings] = lambda genes: ()
    follows: Collection[Any] = ()
    shares_decisions: bool = False  # its scenarios have one gene for each decision that they share
    preset: str = "mahmoudimehr"
    founders: Callable[[np.random.Generator, int], Array | None] = lambda rng, count: None


def joined_spaces(
    spaces: Sequence[SearchSpace], shares: Sequence[float], common: int, tied: Sequence[int] = ()
) -> SearchSpace:
    """Join spaces whose first `common` genes, and those `tied`, are the same. Their costs are weighted."""
    same, bits = [*range(common), *tied], list(spaces[0].bits)
    places = [np.arange(len(bits))]
    for space in spaces[1:]:
        is_own = ~np.isin(np.arange(len(space.bits)), same)
        places.append(np.where(is_own, len(bits) + np.cumsum(is_own) - 1, np.arange(len(space.bits))))
        bits += np.array(space.bits, dtype=int)[is_own].tolist()
    parts = list(zip(spaces, places, strict=True))

    def evaluate(genes: Array) -> tuple[Array, Array]:
        costs, violations = zip(*(space.evaluate(genes[:, own]) for space, own in parts), strict=True)
        return np.array(shares) @ np.array(costs), np.sum(violations, axis=0)

    def controls(genes: Array) -> Controls:
        fixed, states, objectives = zip(*(space.controls(genes[own]) for space, own in parts), strict=True)
        return Controls([*chain(*fixed)], [*chain(*states)], float(np.dot(shares, objectives)))

    def founders(rng: np.random.Generator, count: int) -> Array | None:
        genes = np.empty((count, len(bits)))
        for space, own in parts:
            if (drawn := space.founders(rng, count)) is None:
                return None
            genes[:, own] = drawn[np.arange(count) % len(drawn)]
        return genes

    def readings(genes: Array) -> Readings:
        return [pair for space, own in parts for pair in space.readings(genes[:, own])]

    return replace(
        spaces[0],
        bits=bits,
        evaluate=evaluate,
        controls=controls,
        readings=readings,
        follows=[variable for space in spaces for variable in space.follows],
        founders=founders,
    )
