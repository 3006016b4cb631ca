"""The families of trials, and how a run is shared among them."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple
from zlib import crc32

from . import cases, gases, pairs
from .base import Base, Dice
from .machinery import in_service
from .minlps import minlp
from .systems import system


class Family(NamedTuple):
    draw: Callable[[Dice], Base]
    share: float  # of a run's trials, relative to the others'
    seeds_per_base: int  # finding a case's points costs as much as several trials
    time_limit: float  # s
    gap: float


class PairedFamily(NamedTuple):
    """A family whose trials are judged against a second statement of the same problem."""

    draw: pairs.Draw
    share: float
    seeds_per_base: int = 1  # those of one base can share the second statement's answer
    time_limit: float = 1.5
    gap: float = 1e-3


FAMILIES: dict[str, Family | PairedFamily] = {
    "minlp": Family(minlp, 0.36, 1, 1.0, 1e-4),
    "station": Family(partial(cases.planted, cases.station, methods=("exhaustive",)), 0.26, 50, 5.0, 1e-4),
    "train": Family(partial(cases.planted, cases.train), 0.06, 40, 1.0, 1e-4),
    "design": Family(partial(cases.planted, cases.design), 0.055, 25, 1.5, 1e-3),
    "real-train": Family(
        partial(cases.planted, partial(cases.in_real_gas, cases.train)), 0.015, 25, 1.5, 1e-3
    ),
    "real-design": Family(
        partial(cases.planted, partial(cases.in_real_gas, cases.design)), 0.015, 25, 2.0, 1e-3
    ),
    "network": Family(partial(cases.planted, cases.network), 0.08, 25, 2.0, 1e-3),
    "line": Family(partial(cases.planted, cases.line, methods=("ipopt",)), 0.02, 25, 4.0, 1e-3),
    "transient": Family(partial(cases.planted, cases.transient), 0.01, 25, 2.0, 1e-3),
    "worn-station": Family(
        partial(cases.planted, partial(in_service, cases.station), methods=("exhaustive",)),
        0.03,
        25,
        5.0,
        1e-4,
    ),
    "worn-network": Family(partial(cases.planted, partial(in_service, cases.network)), 0.02, 25, 2.0, 1e-3),
    "load-steps": Family(partial(cases.planted, partial(in_service, cases.pistons)), 0.01, 25, 3.0, 1e-3),
    "system": PairedFamily(system, 0.03, 12, 3.0),
    "blend": Family(partial(cases.planted, gases.blended), 0.04, 25, 2.0, 1e-3),
    "market": Family(partial(cases.planted, gases.market), 0.02, 25, 2.0, 1e-3),
    "stored": Family(partial(cases.planted, gases.stored), 0.005, 25, 2.0, 1e-3),
    "loosened-blend": PairedFamily(gases.loosened_blend, 0.02),
    "loosened": PairedFamily(pairs.loosened, 0.26, 5),
    "outage": PairedFamily(pairs.outage, 0.06),
    "unbuilt": PairedFamily(pairs.unbuilt, 0.06, 25),
    "nested": PairedFamily(pairs.nested, 0.07, gap=1e-4),
}
PAIRED = [name for name, family in FAMILIES.items() if isinstance(family, PairedFamily)]


def dice_for(family: str, *numbers: int) -> Dice:
    return Dice(crc32(family.encode()), *numbers)


def base_for(family: str, seed: int) -> Base:
    return _base(family, seed // FAMILIES[family].seeds_per_base)


@lru_cache(maxsize=4)
def _base(family: str, number: int) -> Base:
    settings = FAMILIES[family]
    assert isinstance(settings, Family)
    return settings.draw(dice_for(family, number))


def plan(count: int, families: list[str], first: int = 0) -> list[tuple[str, int]]:
    """Return `count` trials as pairs of a family and a seed. Each family's seeds start at `first`."""
    total, share = sum(FAMILIES[name].share for name in families), 0.0
    trials: list[tuple[str, int]] = []
    for name in families:
        share += FAMILIES[name].share
        trials += [(name, first + offset) for offset in range(round(count * share / total) - len(trials))]
    return trials
