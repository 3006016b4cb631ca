"""Putting interchangeable units in order, so that no search tries each of them in turn."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.kernel.expression import linear, split, substitute, var, variables_in
from linepack.solvers.kernel.program import Point, Program, Row

_MOST_LINKS = 3  # rows between a block and a variable that goes with it


def order_rows(switches: list[Switch], rest: Program, *, by_load: bool = False) -> Iterator[Row]:
    """Return rows that break symmetry: of alike blocks the first run first, and `by_load` do the most."""
    for group in interchangeable(switches, rest):
        loads = [
            position
            for position, index in enumerate(group[0].shared)
            if by_load and rest.lower[index] >= 0 and (group[0].when_off or [])[position] == (0, 0)
        ]
        for first, second in pairwise(group):
            yield Row(linear([(1, first.on), (-1, second.on)]), 0.0, math.inf)
            for position in loads[-1:]:
                yield Row(linear([(1, first.shared[position]), (-1, second.shared[position])]), 0.0, math.inf)


def in_order(groups: list[list[Switch]], point: Point) -> Point:
    """Move the running blocks of each group to its front, to make a start for a local solver."""
    ordered = point.copy()
    for group in groups:
        for place, taken in zip(group, sorted(group, key=lambda one: -point[one.on]), strict=True):
            ordered[[place.on, *sorted(place.own)]] = point[[taken.on, *sorted(taken.own)]]
    return ordered


def interchangeable(switches: list[Switch], rest: Program) -> list[list[Switch]]:
    """Group the alike blocks that the rest of the model treats alike, so that a swap changes nothing."""
    members = _members(switches, rest)
    owner = {index: switch for switch, own in members.items() for index in own}
    # How the rest sees each block, with the block's variables numbered alike in all of them.
    place = {index: -1 - n for own in members.values() for n, index in enumerate(own)}
    alike = {index: var(number) for index, number in place.items()}
    uses: dict[Switch, list[Any]] = defaultdict(list)
    for position, row in enumerate((Row(rest.objective, math.nan, math.nan), *rest.rows)):
        present = {owner[index] for index in variables_in(row.body) if index in owner}
        if position and len(present) == 1:  # a row of its own, that others may have too
            uses[present.pop()].append((substitute(row.body, alike), row.lower, row.upper))
            continue
        for weight, part in split(row.body)[1] if present else ():
            present = {owner[index] for index in variables_in(part) if index in owner}
            for switch in present:
                uses[switch].append(
                    (position, weight, substitute(part, alike) if len(present) == 1 else switch)
                )

    groups: dict[Any, list[Switch]] = defaultdict(list)
    for switch in switches:
        if switch.running and switch.when_off is not None:
            seen = [
                (place.get(i, i), rest.lower[i], rest.upper[i], rest.integer[i])
                for i in (*switch.shared, *members[switch])
            ]
            groups[switch.form, tuple(seen), frozenset(Counter(uses[switch]).items())].append(switch)
    return [group for group in groups.values() if len(group) > 1]


def _members(switches: list[Switch], rest: Program) -> dict[Switch, list[int]]:
    """List the variables that a swap moves with each block: its own, and those that rows tie to it alone.

    This is a guess, such as a user's binary for each unit. `interchangeable` checks it.
    """
    members = {switch: [switch.on, *(i for i in switch.shared if i in switch.own)] for switch in switches}
    owner = {index: switch for switch, own in members.items() for index in own}
    common = {index for switch in switches for index in switch.foreign}
    rows = [variables_in(row.body) for row in rest.rows]
    for _ in range(_MOST_LINKS):
        claims: dict[int, set[Switch]] = defaultdict(set)
        for indices in rows:
            if present := {owner[index] for index in indices if index in owner}:
                for index in indices if len(present) == 1 else ():
                    claims[index] |= present
        for index in sorted(claims.keys() - owner.keys() - common):
            if len(claims[index]) > 1:
                common.add(index)
            else:
                owner[index] = claims[index].pop()
                members[owner[index]].append(index)
    return members
