"""The scenarios of `--outages`: the case intact, and with every set of so many units out."""

import json
import math
import re
from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import islice
from numbers import Integral
from typing import Any, NamedTuple

from linepack.data.errors import InputError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.station import StationCase
from linepack.data.machinery.machines import Unit, single_units
from linepack.data.readers.scenarios.scenario import GridAxis, Scenario
from linepack.data.schema.case import Case

MOST_OUTAGES = 100_000
_NAMING_UNITS = ("time", "controls", "scenarios", "shared")  # the sections that can single a unit out


class _Machine(NamedTuple):
    name: str  # as results spell it
    path: str
    must_run: bool


def outage_axis(cases: Sequence[Case], count: Any, varied: Collection[str], *, edited: bool) -> GridAxis:
    """Return the scenarios. Sets that differ only in alike units are one, and `alike` says how many.

    A unit that a `varied` path names is like no other. Nor is any unit of a model that is `edited`.
    """
    groups, *others = (_alike_groups(case, varied, edited) for case in cases)
    if any(other != groups for other in others):
        raise InputError("outages: the cases have different units; sweep each by itself")
    if not (total := sum(map(len, groups))):
        raise InputError(f"outages: {cases[0].name} has no units that could be out")
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= int(count) <= total:
        raise InputError(f"outages: should be a whole number from 1 to the {total} units, not {count!r}")
    choices = list(islice(_choices(groups, int(count)), MOST_OUTAGES + 1))
    if len(choices) > MOST_OUTAGES:
        raise InputError(f"outages: there are more than the limit of {MOST_OUTAGES:,} sets of {count} units")
    scenarios = [Scenario("intact", inputs={"out": "none", "alike": 1})]
    for choice in choices:
        out = [unit for group, number in choice for unit in group[:number]]
        changes = {f"{unit.path}.must_run": False for unit in out if unit.must_run}
        changes |= {f"{unit.path}.unavailable": True for unit in out}
        names = " ".join(unit.name for unit in out)
        alike = math.prod(math.comb(len(group), number) for group, number in choice)
        scenarios.append(Scenario(f"{names} out", changes, inputs={"out": names, "alike": alike}))
    paths = [f"{unit.path}.unavailable" for group in groups for unit in group]
    return GridAxis(
        scenarios, ["out", "alike"], [*paths, "out", "alike"], listed=True, labels=["out", "alike"]
    )


def _choices(groups: list[list[_Machine]], count: int) -> Iterator[list[tuple[list[_Machine], int]]]:
    """Yield each way to take so many units, as groups with the number that is taken from each."""
    if not count:
        yield []
    left = sum(map(len, groups))
    for place, group in enumerate(groups if count else ()):
        left -= len(group)
        for number in range(min(count, len(group)), max(count - left, 1) - 1, -1):
            yield from ([(group, number), *rest] for rest in _choices(groups[place + 1 :], count - number))


def _alike_groups(case: Case, varied: Collection[str], edited: bool) -> list[list[_Machine]]:
    elsewhere = json.dumps(
        [*varied, *map(case._document.get, _NAMING_UNITS)], default=str, ensure_ascii=False
    )
    groups: dict[Hashable, list[_Machine]] = {}
    for station, unit, places in _units(case):
        if not (unit.unavailable or unit.built is False):
            is_apart = edited or re.search(rf"(?<!\w){re.escape(unit.id)}(?!\w)", elsewhere)
            key = station, places, repr(unit if is_apart else unit.model_copy(update={"id": ""}))
            name, path = (
                (f"{station}.{unit.id}", f"stations.{station}.units") if station else (unit.id, "units")
            )
            groups.setdefault(key, []).append(_Machine(name, f"{path}.{unit.id}", unit.must_run))
    return list(groups.values())


def _units(case: Case) -> Iterator[tuple[str, Unit, tuple[bool, ...]]]:
    """Yield each unit with its station, and its places in that station's configurations."""
    if isinstance(case, StationCase):
        yield from (("", unit, ()) for unit in single_units(case.units))
    for station in case.stations if isinstance(case, NetworkCase) else ():
        stages = [stage for configuration in station.configurations for stage in configuration.stages]
        yield from ((station.id, unit, tuple(unit.id in one for one in stages)) for unit in station.machines)
