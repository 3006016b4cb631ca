"""What a kind of case tells a direct search about its controls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.simulations.controls import Controls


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
