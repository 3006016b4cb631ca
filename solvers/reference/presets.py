"""The GA's settings: the presets, and the options that change them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal

from linepack.data.errors import InputError, suggest


@dataclass(frozen=True, kw_only=True)
class Preset:
    """The settings of one run of the GA."""

    population: int
    selection: Literal["roulette", "tournament"] = "tournament"
    recombination: Literal["one-point", "two-point", "directional"]
    crossover: float  # the chance for each mating
    mutation: float  # the chance for each bit
    elite: int = 1  # how many of the best pass on unchanged
    patience: float  # generations without a better best before stopping
    headway: float = 1e-5  # a smaller share of improvement does not count as better
    niches: bool = False  # where there are few switches, the best few with each setting of them breed
    generations: float = math.inf
    evaluations: float = math.inf


PRESETS = {
    "mahmoudimehr": Preset(
        population=100,
        selection="roulette",
        recombination="one-point",
        crossover=0.8,
        mutation=0.05,
        patience=50,
        headway=1e-12,
    ),
    # The paper gives no population, elite or stopping rule.
    "fahimnia": Preset(population=100, recombination="two-point", crossover=0.6, mutation=0.01, patience=30),
    # Our own, for networks: Haddad's operators, in a population that keeps several sets of units alive.
    "directional": Preset(
        population=60,
        recombination="directional",
        crossover=0.8,
        mutation=0.02,
        elite=2,
        patience=30,
        headway=1e-4,
        niches=True,
    ),
    # From no paper: a pipeline's design has many genes, which need more individuals.
    "design": Preset(population=300, recombination="two-point", crossover=0.6, mutation=0.02, patience=40),
    # The paper gives no selection, mutation or stopping rule. Its elite of 2% rounds up to one.
    "haddad": Preset(population=20, recombination="directional", crossover=0.8, mutation=0.02, patience=50),
    # Our own, for the search on the model, where each individual costs a local solve.
    "memetic": Preset(
        population=50, recombination="two-point", crossover=0.8, mutation=0.15, patience=10, headway=1e-4
    ),
}

_CHANCES = ("crossover", "mutation")
_COUNTS = {
    "population": (2, 100_000),
    "generations": (1, 10**9),
    "evaluations": (1, 10**12),
    "elite": (0, 99_999),
    "patience": (1, 10**9),
}


def check_ga(preset: str | None, own: Mapping[str, object]) -> None:
    """Raise InputError for an unknown preset, or for an option that the GA does not take."""
    if preset is not None and preset not in PRESETS:
        raise InputError(f"preset: '{preset}' is unknown; {suggest(str(preset), PRESETS)}")
    for name, value in own.items():
        if name not in (known := [*_COUNTS, *_CHANCES]):
            raise InputError(f"ga.{name}: the GA has no such option; {suggest(str(name), known)}")
        low, high = _COUNTS.get(name, (0, 1))
        number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
        if not low <= number <= high or (name in _COUNTS and number % 1):
            wanted = "whole number" if name in _COUNTS else "chance"
            raise InputError(f"ga.{name}: should be a {wanted} from {low} to {high:,}, not {value!r}")


def with_options(name: str, own: Mapping[str, Any]) -> Preset:
    """Return a preset as the options change it. A budget replaces its patience, unless that is given too."""
    check_ga(name, own)
    given: dict[str, Any] = {key: int(one) if key in _COUNTS else float(one) for key, one in own.items()}
    if given.keys() & {"generations", "evaluations"}:
        given.setdefault("patience", math.inf)
    preset = replace(PRESETS[name], **given)
    if "elite" in given and preset.elite >= preset.population:
        raise InputError(f"ga.elite: {preset.elite} leaves no child in a population of {preset.population}")
    return replace(preset, elite=min(preset.elite, preset.population - 1))
