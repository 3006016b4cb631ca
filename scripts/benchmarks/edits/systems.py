"""Trials on small systems of a company's kind, with an edit that couples their stations."""

from collections.abc import Collection
from functools import lru_cache

from linepack.data import Case, Result
from linepack.models import build_model
from linepack.models.variables import Block
from linepack.scripts.benchmarks.random_systems import random_system
from linepack.scripts.benchmarks.system_edits import EDITS, SOIL
from linepack.solvers import solve

from .base import Dice
from .pairs import Pair

_PATIENCE = 60  # s; never reached, so that an edit does not depend on the machine's speed
_STARTS = 3


def system(base: Dice, dice: Dice, without: Collection[str]) -> Pair:
    """Draw a system and an edit. The second answer is Ipopt's, from several starts."""
    case, unedited = _solved(base.pick(range(10**6)), base.pick([2, 3, 3, 4]), base.chance(0.1))
    names = [name for name in [dice.pick(list(EDITS))] if name not in without and unedited.solved]

    def build() -> Block:
        model = build_model(case)
        for name in names:
            model = EDITS[name](model, unedited)
        return model

    return Pair(build(), lambda limit, gap: solve(build(), "ipopt", time_limit=limit, starts=_STARTS), names)


@lru_cache(maxsize=2)
def _solved(seed: int, stations: int, is_buried: bool) -> tuple[Case, Result]:
    case = random_system(seed, stations, SOIL if is_buried else None)
    return case, solve(case, "ipopt", time_limit=_PATIENCE)
