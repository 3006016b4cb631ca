"""Variables that no equation gives explicitly, such as speed and position on a compressor's chart.

Cutting a box across any other variable does not narrow these, so a cover cuts across them and lets the rest
follow. That decides only how fast boxes shrink: narrowing is valid in any order.
"""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.kernel.fbbt.batch import EquationSystem, Stage

_OFTEN = 2  # occurrences in one equation


class Knot(NamedTuple):
    """Variables that no equation gives explicitly, and the way from them to the rest."""

    variables: tuple[int, ...]
    stages: tuple[Stage, ...]  # from them and the inputs to the other variables


@lru_cache(maxsize=64)
def find_knot(uses: tuple[tuple[int, ...], ...], inputs: tuple[int, ...]) -> Knot | None:
    """Find the knot, or return None unless two variables each occur repeatedly in one equation."""
    repeated = ({index for index, count in Counter(own).items() if count >= _OFTEN} for own in uses)
    knotted = set().union(*(indices for indices in repeated if len(indices) > 1)).difference(inputs)
    if len(knotted) < 2:
        return None
    known, stages, left = {*knotted, *inputs}, [], dict(enumerate(uses))
    while left:
        equation = min(left, key=lambda one: len(set(left[one]) - known))
        own = left.pop(equation)
        once = {index for index in own if own.count(index) == 1}
        stages.append(Stage(equation, frozenset(set(own) - known or once)))
        known.update(own)
    return Knot(tuple(sorted(knotted)), tuple(stages))


def followed(tape: EquationSystem, knot: Knot, low: Array, high: Array) -> tuple[Array, Array]:
    """Narrow the other variables to what the knot's allow, and drop the boxes without a solution."""
    with np.errstate(all="ignore"):
        low, high, alive = tape.narrow(low.T, high.T, knot.stages)
    return low.T[alive], high.T[alive]
