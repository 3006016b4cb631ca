"""A program restated on links. A link is all the pipes that lose the same pressure, built or not."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linepack.solvers.bounds.expansion.laws import Law, Weights, read_laws, weights_of
from linepack.solvers.kernel.expression import (
    Node,
    is_linear,
    substitute,
    value_at,
    var,
    variables_in,
    weighted_sum,
)
from linepack.solvers.kernel.fbbt.box import Box
from linepack.solvers.kernel.intervals import Range
from linepack.solvers.kernel.program import TOLERANCE, Point, Program, Row

_MOST_OPTIONS = 32  # of a link; further candidates beside it form another


class Member(NamedTuple):
    """One pipe of a link."""

    flow: int
    conductance: float  # its flow over the link's root
    share: float  # the weight of its flow in the link's
    switch: int | None
    roots: Range  # that its own limits allow


class Option(NamedTuple):
    """One choice of the pipes of a link that are built."""

    built: frozenset[int]  # switches
    conductance: float  # the link's flow over its root; 0 if nothing is there
    roots: Range


class Link(NamedTuple):
    """All pipes between two nodes.

    `flow` and `drop` are variables, the first taken over from a member. Its root is that of the drop.
    """

    flow: int
    drop: int
    members: tuple[Member, ...]
    options: tuple[Option, ...]
    switches: tuple[int, ...]


@dataclass(frozen=True)
class Network:
    """A program read as links.

    With `curved` and the links' laws, `program` holds an optimum of the program that it was read from.
    """

    program: Program  # the linear rows. Variables keep their positions, and the drops follow.
    links: tuple[Link, ...]
    curved: tuple[Row, ...]  # the rows that are neither linear nor a pipe's law
    definitions: dict[int, Node]

    def restore(self, point: Point) -> Point:
        """Return a point of the first program, with each link's flow shared among its pipes."""
        values = point[: len(self.program.lower) - len(self.links)].tolist()
        for link in self.links:
            there = [one for one in link.members if one.switch is None or values[one.switch] > 0.5]
            root = values[link.flow] / (sum(one.share * one.conductance for one in there) or math.inf)
            for one in link.members:
                values[one.flow] = root * one.conductance * (one in there)
        for index, node in reversed(self.definitions.items()):
            values[index] = value_at(node, values)
        return np.array(values)


def root_of(drop: float) -> float:
    return math.copysign(math.sqrt(abs(drop)), drop)


def read_network(program: Program) -> Network:
    """Read a program as a network of links.

    The objective must be linear. Raises `InfeasibleError`, as `presolve` does.
    """
    laws, rest, definitions = read_laws(program)
    rows = [row for row in rest.rows if is_linear(row.body)]
    curved = tuple(row for row in rest.rows if not is_linear(row.body))
    columns: dict[int, Weights] = defaultdict(dict)  # by variable, and then by row; the cost is row -1
    for position, body in enumerate((rest.objective, *(row.body for row in rows)), start=-1):
        for index, weight in weights_of(body)[1].items():
            columns[index][position] = weight
    bodies = (*(row.body for row in curved), *(law.drop for law in laws))
    entangled = {index for body in bodies for index in variables_in(body)}
    uses = Counter(law.switch for law in laws)
    costs = {  # of the switches that do nothing but build one pipe
        switch: columns[switch].get(-1, 0.0)
        for switch, count in uses.items()
        if switch is not None and count == 1 and switch not in entangled and set(columns[switch]) <= {-1}
    }

    box, lower, upper = Box(rest.lower, rest.upper, rest.integer), rest.lower.copy(), rest.upper.copy()
    links: list[Link] = []
    drops: list[Node] = []
    for side_by_side in _side_by_side(laws, columns, entangled):
        switches = (law.switch for law in side_by_side if law.switch is not None)
        rules = {position: rows[position] for one in switches for position in columns[one] if position >= 0}
        for group, choices in _choices(side_by_side, list(rules.values()), box):
            link = _link(group, choices, len(lower) + len(links), columns, costs)
            most = sum(one.share * one.conductance * max(map(abs, one.roots)) for one in link.members)
            lower[link.flow], upper[link.flow] = -most, most
            links.append(link)
            drops.append(group[0].drop)
    merged: dict[int, Node] = {one.flow: 0.0 for link in links for one in link.members[1:]}
    rows = [row._replace(body=substitute(row.body, merged)) for row in rows]
    for link, drop in zip(links, drops, strict=True):
        rows.append(Row(weighted_sum([(1.0, drop), (-1.0, var(link.drop))]), 0.0, 0.0))
    linked = replace(rest, lower=lower, upper=upper, rows=(), objective=substitute(rest.objective, merged))
    linked = linked.extended(rows, [(*box.range_of(drop), False) for drop in drops])
    return Network(linked, tuple(links), curved, definitions)


def _side_by_side(laws: Sequence[Law], columns: dict[int, Weights], entangled: set[int]) -> list[list[Law]]:
    """Group pipes that have one drop, and whose flows matter only by their sum.

    Those that stand come first.
    """
    groups: dict[object, list[Law]] = defaultdict(list)
    for law in sorted(laws, key=lambda law: law.switch is not None):
        (constant, weights), column = weights_of(law.drop), columns[law.flow]
        drop = _shape({**weights, -1: constant}, _orientation(law))
        balances = _shape(column, _orientation(law) * _size(column))
        groups[law.flow if law.flow in entangled else (drop, balances)].append(law)
    return list(groups.values())


def _shape(weights: Weights, size: float) -> tuple[tuple[int, str], ...]:
    return tuple((index, f"{weights[index] / size + 0.0:.10e}") for index in sorted(weights))


def _size(column: Weights) -> float:
    return abs(column[min(column)]) if column else 1.0


def _orientation(law: Law) -> float:
    constant, weights = weights_of(law.drop)
    return math.copysign(1.0, weights[min(weights)] if weights else constant)


def _choices(
    laws: Sequence[Law], rules: Sequence[Row], box: Box
) -> Iterator[tuple[list[Law], list[frozenset[int]]]]:
    """List the pipes in groups, each with the sets of its switches that no single row rules out."""
    group: list[Law] = []
    choices: list[frozenset[int]] = [frozenset()]
    for law in laws:
        if len(choices) >= _MOST_OPTIONS:
            yield group, choices
            group, choices = [], [frozenset()]
        switches = {one.switch for one in group if one.switch is not None}
        group.append(law)
        if law.switch is not None and law.switch not in switches:
            choices += [built | {law.switch} for built in choices]
            choices = [built for built in choices if _may_hold(rules, {*switches, law.switch}, built, box)]
    yield group, choices


def _may_hold(rules: Sequence[Row], switches: set[int], built: frozenset[int], box: Box) -> bool:
    was = [(index, box.lower[index], box.upper[index]) for index in switches]
    for index in switches:
        box.lower[index] = box.upper[index] = float(index in built)
    ranges = [box.range_of(row.body) for row in rules]
    for index, low, high in was:
        box.lower[index], box.upper[index] = low, high
    pairs = zip(rules, ranges, strict=True)
    return all(low <= row.upper + TOLERANCE and high >= row.lower - TOLERANCE for row, (low, high) in pairs)


def _link(
    laws: Sequence[Law],
    choices: Sequence[frozenset[int]],
    drop: int,
    columns: dict[int, Weights],
    costs: Weights,
) -> Link:
    first, members = laws[0], []
    for law in laws:
        sign = _orientation(law) * _orientation(first)
        conductance = sign / math.sqrt(law.resistance)
        low, high = (limit / conductance for limit in (law.limits if sign > 0 else law.limits[::-1]))
        share = sign * _size(columns[law.flow]) / _size(columns[first.flow])
        members.append(Member(law.flow, conductance, share, law.switch, (low, high)))
    twins = _twins(members, costs)
    kept = (built for built in choices if all(cheaper in built for cheaper, other in twins if other in built))
    switches = dict.fromkeys(law.switch for law in laws if law.switch is not None)
    options = tuple(_option(members, built) for built in kept)
    return Link(first.flow, drop, tuple(members), options, tuple(switches))


def _twins(members: Sequence[Member], costs: Weights) -> list[tuple[int, int]]:
    """List pairs of switches that differ in cost at most, the cheaper first.

    Only it is worth building alone.
    """
    alike: dict[object, list[int]] = defaultdict(list)
    for one in members:
        if one.switch is not None and one.switch in costs:
            alike[abs(one.conductance), abs(one.share), one.roots].append(one.switch)
    return [pair for switches in alike.values() for pair in pairwise(sorted(switches, key=costs.__getitem__))]


def _option(members: Sequence[Member], built: frozenset[int]) -> Option:
    there = [one for one in members if one.switch is None or one.switch in built]
    lows, highs = zip((-math.inf, math.inf), *(one.roots for one in there), strict=True)
    return Option(built, sum(one.share * one.conductance for one in there), (max(lows), min(highs)))
