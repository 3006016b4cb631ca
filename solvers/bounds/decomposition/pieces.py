"""Cutting a program into a tree of pieces that share few variables.

Any tree is valid, since a variable is shared along the whole path between the pieces that use it.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

import networkx
import numpy as np
from networkx.utils import UnionFind

from linepack.solvers.bounds.decomposition.arrays import Whole
from linepack.solvers.bounds.decomposition.cutting import cut_tree
from linepack.solvers.bounds.decomposition.outline import Outline
from linepack.solvers.kernel.expression import (
    Node,
    is_linear,
    linear_split,
    split,
    var,
    variables_in,
    weighted_sum,
    with_arguments,
)
from linepack.solvers.kernel.program import Point, Program, Row

SHORT_CHAIN = 2  # links; a variable on no more of them is a local matter
_CONTINUOUS, _FOR_WIDTH, _INTEGER, _UNBOUNDED = 100, 20, 40, 10_000  # what it costs to cut a variable
_WIDEST_BETWEEN_STATIONS, _WIDEST_ELSEWHERE = 5, 3  # continuous variables in one cut
_MOST_NEIGHBOURS = 3  # elements in one row of a user's
_MOST_PASSIVE_ROWS = 26  # nonlinear, in one piece, outside its station


@dataclass(eq=False)
class ProgramPiece:
    """Some of a program's rows, and its share of the linear cost."""

    rows: list[Row] = field(default_factory=list)
    cost: dict[int, float] = field(default_factory=dict)
    choices: list[int] = field(default_factory=list)  # the integers of its stations


@dataclass(frozen=True)
class PieceLink:
    """The variables that two neighbouring pieces share. `child` lies further from the root."""

    parent: int
    child: int
    shared: list[int]


@dataclass(frozen=True)
class RunningTotal:
    """A row over several pieces. Each passes the sum of the terms so far on to its parent."""

    carried: dict[int, int]  # the variable that holds the sum, by link
    has_floor: bool
    has_cap: bool


@dataclass(frozen=True)
class PieceTree:
    """A tree decomposition of a program."""

    program: Program  # with a running total for each row that spans several pieces
    pieces: list[ProgramPiece]
    links: list[PieceLink]  # a parent is reached before its children
    totals: list[RunningTotal]

    @property
    def root(self) -> int:
        return self.links[0].parent if self.links else 0

    @cached_property
    def carried(self) -> set[int]:
        """The variables that hold running totals."""
        return {index for total in self.totals for index in total.carried.values()}

    @cached_property
    def chains(self) -> list[dict[int, list[int]]]:
        """The groups of shared variables that linear equations tie together, as a line's flows; by link."""
        tied: UnionFind[int] = UnionFind()
        for row in self.program.rows:
            if row.lower == row.upper and is_linear(row.body):
                indices = variables_in(row.body)
                tied.union(*(i for i in indices if not self.program.integer[i] and i not in self.carried))
        chains: dict[int, dict[int, list[int]]] = defaultdict(dict)
        for number, link in enumerate(self.links):
            for index in link.shared:
                if not self.program.integer[index] and index not in self.carried:
                    chains[tied[index]].setdefault(number, []).append(index)
        return list(chains.values())


@dataclass(eq=False)
class _RowGroup:
    """Rows that stay in one piece."""

    rows: list[Row] = field(default_factory=list)
    variables: set[int] = field(default_factory=set)
    station: bool = False
    terminal: bool = False


def with_linear_cost(program: Program, outline: Outline) -> Program:
    """Add a variable for each nonlinear cost, and for each sum over stations within a function."""
    rows: list[Row] = []

    def named(node: Node) -> Node:
        own = var(len(program.lower) + len(rows))
        rows.append(Row(weighted_sum([(1.0, node), (-1.0, own)]), 0.0, 0.0))
        return own

    def opened(node: Node, inside: bool) -> Node:
        if isinstance(node, float) or node[0] == "var" or len(_stations_in(node, outline)) < 2:
            return node
        if node[0] != "sum":
            return with_arguments(node, lambda _, __, operand: opened(operand, True))
        total = weighted_sum([(weight, opened(part, False)) for weight, part in node[2]], node[1])
        return named(total) if inside else total

    kept = tuple(row._replace(body=opened(row.body, False)) for row in program.rows)
    constant, terms = split(opened(program.objective, False))
    cost = weighted_sum(
        [(weight, part if part[0] == "var" else named(part)) for weight, part in terms], constant
    )
    added = [(-math.inf, math.inf, False)] * len(rows)
    return replace(program, rows=kept, objective=cost).extended(rows, added)


def _stations_in(node: Node, outline: Outline) -> set[int]:
    return {outline.station_of[index] for index in variables_in(node) if index in outline.station_of}


def decompose(program: Program, outline: Outline, low: Point, high: Point) -> PieceTree:
    """Cut a program with a linear cost into pieces. `low` and `high` are the limits that its rows imply."""
    groups, spanning = _groups(program, outline)
    width = high - low
    weights = np.where(program.integer, _INTEGER, _CONTINUOUS + _FOR_WIDTH * np.minimum(width, 1))
    weights = np.where(np.isfinite(width), weights, _UNBOUNDED).astype(np.int64)
    terminals = [number for number, group in enumerate(groups) if group.terminal]
    part, edges = cut_tree([group.variables for group in groups], terminals, weights)
    part, edges = _merged(groups, part, edges, weights)
    pieces = [ProgramPiece() for _ in range(len(edges) + 1)]
    home: dict[int, int] = {}
    for group, number in sorted(zip(groups, part, strict=True), key=lambda pair: not pair[0].station):
        pieces[number].rows += group.rows
        for index in sorted(group.variables):
            home.setdefault(index, number)
            if group.station and program.integer[index] and index not in pieces[number].choices:
                pieces[number].choices.append(index)
    for weight, index in linear_split(program.objective)[1]:
        pieces[home.get(index, 0)].cost[index] = weight
    order = _from_the_middle(edges)
    totals = []
    for row in spanning:
        if carried := _spread(row, len(program.lower), pieces, order, home):
            program = program.extended((), [(-math.inf, math.inf, False)] * len(carried))
            totals.append(RunningTotal(carried, row.lower > -math.inf, row.upper < math.inf))
    held = [{*piece.cost, *(i for row in piece.rows for i in variables_in(row.body))} for piece in pieces]
    links = [PieceLink(*edge, shared) for edge, shared in zip(order, _shared(held, order), strict=True)]
    program = replace(program, rows=tuple(row for piece in pieces for row in piece.rows))
    return PieceTree(program, pieces, links, totals)


def _groups(program: Program, outline: Outline) -> tuple[list[_RowGroup], list[Row]]:
    """Group the rows. Those that add up terms of several stations come apart, and decide no cut."""
    groups: dict[object, _RowGroup] = defaultdict(_RowGroup)
    spanning = []
    for position, row in enumerate(program.rows):
        indices = variables_in(row.body)
        stations = _stations_in(row.body, outline)
        owned = [index for index in indices if index in outline.station_of]
        element = outline.element_of.get(row.origin, math.inf)
        only_choices = bool(program.integer[owned].all())
        key: object = ("row", position)
        if len(stations) == 1 and (len(owned) == len(indices) or element < outline.stations):
            key = min(stations)
        elif len(stations) == 2 and only_choices:
            key = frozenset(stations)
        elif (len(stations) > 1 and element < outline.stations) or _is_far_flung(row, outline):
            spanning.append(row)
            for term, (_, part) in enumerate(split(row.body)[1]):
                groups["term", position, term].variables.update(variables_in(part))
            continue
        elif outline.stations <= element < math.inf:
            key = ("element", element)
        group = groups[key]
        group.rows.append(row)
        group.variables.update(indices)
        group.station = isinstance(key, int)
        group.terminal |= group.station or isinstance(key, frozenset) or not is_linear(row.body)
    return list(groups.values()), spanning


def _is_far_flung(row: Row, outline: Outline) -> bool:
    """Return whether a row of no element has terms of several stations, or of more elements than meet."""
    owners = {outline.owner_of[index] for index in variables_in(row.body) if index in outline.owner_of}
    stations = sum(owner < outline.stations for owner in owners)
    return row.origin not in outline.element_of and (stations > 1 or len(owners) > _MOST_NEIGHBOURS)


def _merged(
    groups: list[_RowGroup], part: list[int], edges: list[tuple[int, int]], weights: Whole
) -> tuple[list[int], list[tuple[int, int]]]:
    """Undo the cuts that are too wide or that part too little, the widest first."""
    count = len(edges) + 1
    held: list[set[int]] = [set() for _ in range(count)]
    stations, passive = [0] * count, [0] * count
    for group, number in zip(groups, part, strict=True):
        held[number] |= group.variables
        stations[number] += group.station
        passive[number] += 0 if group.station else sum(not is_linear(row.body) for row in group.rows)
    merged: UnionFind[int] = UnionFind()
    order, kept = _from_the_middle(edges), []
    cuts = zip(order, _shared(held, order), strict=True)
    for edge, shared in sorted(cuts, key=lambda cut: -weights[cut[1]].sum()):
        a, b = merged[edge[0]], merged[edge[1]]
        wide = sum(weights[index] // _CONTINUOUS for index in shared)
        if stations[a] and stations[b]:
            merge = wide > _WIDEST_BETWEEN_STATIONS
        else:
            small = passive[a] + passive[b] <= _MOST_PASSIVE_ROWS
            merge = wide > _WIDEST_ELSEWHERE or (small and wide > bool(stations[a] or stations[b]))
        if merge:
            merged.union(a, b)
            stations[merged[a]], passive[merged[a]] = stations[a] + stations[b], passive[a] + passive[b]
        else:
            kept.append(edge)
    numbers: dict[int, int] = {}
    part = [numbers.setdefault(merged[number], len(numbers)) for number in part]
    return part, [(numbers[merged[a]], numbers[merged[b]]) for a, b in kept]


def _from_the_middle(edges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Order the edges as (parent, child), breadth first from the centre, so that branches are alike."""
    if not edges:
        return []
    graph = networkx.Graph(edges)
    return list(networkx.bfs_edges(graph, min(networkx.center(graph, usebounds=True))))


def _shared(held: list[set[int]], order: list[tuple[int, int]]) -> list[list[int]]:
    """List, for each edge, the variables that are used on both its sides."""
    users: dict[int, int] = defaultdict(int)
    for variables in held:
        for index in variables:
            users[index] += 1
    below = [dict.fromkeys(variables, 1) for variables in held]
    shared = []
    for parent, child in reversed(order):
        shared.append(sorted(index for index, count in below[child].items() if count < users[index]))
        for index in shared[-1]:
            below[parent][index] = below[parent].get(index, 0) + below[child][index]
    return shared[::-1]


def _spread(
    row: Row, first: int, pieces: list[ProgramPiece], order: list[tuple[int, int]], home: dict[int, int]
) -> dict[int, int]:
    """Give each piece its terms of the row. Return, by link, a new variable for their total so far."""
    constant, terms = split(row.body)
    size = sum(abs(weight) for weight, _ in terms)
    pending, carried = defaultdict(list), dict[int, int]()
    for weight, part in terms:
        pending[home[variables_in(part)[0]]].append((weight / size, part))
    for link, (parent, child) in reversed(list(enumerate(order))):
        if len(pending) > 1 and (own := pending.pop(child, None)):
            total = var(carried.setdefault(link, first + len(carried)))
            pieces[child].rows.append(Row(weighted_sum([*own, (-1.0, total)]), 0.0, 0.0))
            pending[parent].append((1.0, total))
    ((last, own),) = pending.items()
    pieces[last].rows.append(row._replace(body=weighted_sum([(size, weighted_sum(own))], constant)))
    return carried
