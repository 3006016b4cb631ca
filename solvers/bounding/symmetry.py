"""Putting interchangeable units in order, so that no search tries each of them in turn."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from linepack.solvers.algebra.expression import linear, split, substitute, var, variables_in
from linepack.solvers.algebra.program import Program, Row
from linepack.solvers.bounding.switches import Switch


def order_rows(switches: list[Switch], rest: Program, *, by_load: bool = False) -> Iterator[Row]:
    """Rows that keep an optimum of `rest` and its blocks: the first run first, and `by_load` do the most."""
    for group in _interchangeable(switches, rest):
        loads = [
            position
            for position, index in enumerate(group[0].shared)
            if by_load and rest.lower[index] >= 0 and (group[0].when_off or [])[position] == (0, 0)
        ]
        for first, second in pairwise(group):
            yield Row(linear([(1, first.on), (-1, second.on)]), 0.0, math.inf)
            for position in loads[-1:]:
                yield Row(linear([(1, first.shared[position]), (-1, second.shared[position])]), 0.0, math.inf)


def _interchangeable(switches: list[Switch], rest: Program) -> list[list[Switch]]:
    """Groups of alike blocks that the model without them treats alike. Swapping two changes nothing."""
    owner = {index: switch for switch in switches for index in (switch.on, *switch.own)}
    # How the rest sees each block, with the block's variables numbered alike in all of them.
    place = {
        index: -1 - n
        for switch in switches
        for n, index in enumerate((switch.on, *switch.shared))
        if index in owner
    }
    uses: dict[Switch, list[Any]] = defaultdict(list)
    for position, row in enumerate((Row(rest.objective, math.nan, math.nan), *rest.rows)):
        inside = [index for index in variables_in(row.body) if index in owner]
        if (
            position and len({owner[index] for index in inside}) == 1
        ):  # a row of its own, that others may have too
            body = substitute(row.body, {index: var(place[index]) for index in inside})
            uses[owner[inside[0]]].append((body, row.lower, row.upper))
            continue
        for weight, part in split(row.body)[1]:
            for index in set(variables_in(part)).intersection(inside):
                uses[owner[index]].append(
                    (position, place[index], weight if part[0] == "var" else f"only {index}")
                )

    groups: dict[Any, list[Switch]] = defaultdict(list)
    for switch in switches:
        if switch.running and switch.when_off is not None:
            seen = [
                (place.get(i, i), rest.lower[i], rest.upper[i], rest.integer[i])
                for i in (switch.on, *switch.shared)
            ]
            groups[switch.form, tuple(seen), frozenset(Counter(uses[switch]).items())].append(switch)
    return [group for group in groups.values() if len(group) > 1]
