"""Choosing what to narrow and where to split. Any choice leaves the bounds valid."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds.spatial.node import Node
from linepack.solvers.bounds.spatial.node_bound import NodeRelaxation
from linepack.solvers.kernel.envelopes import term_errors

_NARROWED_COLUMNS = 10
_TRIED_COLUMNS = 4
_LEAST_GAIN = 0.003  # of a half, as a share of the ranges
_WHOLE = 1e-5
_THIN = 1e-8
_LEAST_PRICE = 1e-3  # an error that the bound does not feel still has to go in the end


def worth_narrowing(relaxed: NodeRelaxation) -> list[int]:
    """Choose columns for OBBT: the units' heads and suctions, the costliest terms' and undecided integers."""
    losses, node = _term_losses(relaxed), relaxed.node
    foreign = [index for unit in relaxed.units if node.high[unit.switch.on] for index in unit.switch.foreign]
    costliest = sorted(losses.keys() - foreign, key=lambda column: -losses[column])[:_NARROWED_COLUMNS]
    return list(dict.fromkeys([*foreign, *costliest, *_undecided(relaxed)]))


def all_that_count(relaxed: NodeRelaxation) -> list[int]:
    """List the undecided integers, and every column on whose limits an envelope rests."""
    return list(dict.fromkeys([*_undecided(relaxed), *sorted(set().union(*relaxed.graph.operands))]))


def is_whole(relaxed: NodeRelaxation, slack: float = _WHOLE) -> bool:
    integers = _point(relaxed)[relaxed.graph.integer]
    return bool(np.abs(integers - np.round(integers)).max(initial=0.0) <= slack)


def losses(relaxed: NodeRelaxation) -> dict[int, float]:
    """Estimate, for each column, how much of the bound is lost to its width."""
    found, node, relative = _term_losses(relaxed), relaxed.node, _relative_widths(relaxed)
    for unit, terms in zip(relaxed.units, relaxed.cut_terms, strict=True):
        if mixture := unit.mixture_near(_point(relaxed), node.low, node.high):
            error = unit.cover.nearest(mixture.point)[0] + mixture.distance
            loss = error * (relaxed.prices[terms].sum() + _LEAST_PRICE)
            shares = (mixture.spread + 1e-12) / (mixture.spread.max() + 1e-12)
            for column, share in zip(unit.switch.shared, shares, strict=True):
                if relative[column] and column not in relaxed.graph.defined:
                    # Splitting what a station's units have in common helps them all.
                    found[column] += loss * share * (1.0 if column in unit.switch.foreign else 0.5)
    return {column: loss for column, loss in found.items() if loss > 1e-13}


def split(relaxed: NodeRelaxation, by_column: dict[int, float]) -> list[Node]:
    """Return the node's halves, or none if nothing is left to split. Valves and modes go before units."""
    point, undecided = _point(relaxed), _undecided(relaxed)
    switches = {unit.switch.on for unit in relaxed.units}
    parts = {column: abs(point[column] - round(point[column])) for column in undecided}
    fractional = [column for column in undecided if parts[column] > _WHOLE]
    if fractional or (undecided and not by_column):
        column = max(fractional or undecided, key=lambda column: parts[column] + (column not in switches))
    elif by_column:
        column = max(by_column, key=by_column.__getitem__)
    else:
        return []
    return _halves(relaxed, column)


def split_by_trial(
    relaxed: NodeRelaxation, by_column: dict[int, float], root_widths: Array, in_time: Callable[[], object]
) -> list[Node]:
    """Try each fractional integer and costly column, and split where both halves gain most.

    A half gains what FBBT takes off its ranges and what its LP closes of the gap: among many valves, often no
    single one moves the bound. What a trial proves narrows the node. If that rules a half out, the node comes
    back whole, to be bounded again.
    """
    node, graph, point = relaxed.node, relaxed.graph, _point(relaxed)
    fractional = [
        column for column in _undecided(relaxed) if abs(point[column] - round(point[column])) > _WHOLE
    ]
    costliest = sorted(by_column, key=lambda column: -by_column[column])[:_TRIED_COLUMNS]
    columns = [column for column in all_that_count(relaxed) if node.high[column] - node.low[column] > _THIN]
    if not columns or not (fractional or costliest):
        return split(relaxed, by_column)

    def spread(part: Node) -> float:
        return float(((part.high - part.low)[columns] / root_widths[columns]).sum())

    def is_left(half: Node) -> bool:
        if not graph.propagate(half.low, half.high):
            return False
        half.bound = max(half.bound, relaxed.bound_in(half))
        return half.bound < graph.cutoff

    def gain(half: Node) -> float:
        closed = (half.bound - node.bound) / (graph.cutoff - node.bound)
        return _LEAST_GAIN + 1 - spread(half) / (spread(node) or 1.0) + (closed if closed > 0 else 0.0)

    node.bound = max(node.bound, relaxed.bound_in(node))
    trials: list[tuple[float, list[Node]]] = []
    for column in fractional + costliest:
        if node.high[column] - node.low[column] <= _THIN or (trials and not in_time()):
            continue
        if not (left := list(filter(is_left, _halves(relaxed, column)))):
            return [replace(node, bound=math.inf)]
        trials.append((math.prod(map(gain, left)), left) if len(left) == 2 else (math.inf, [node]))
        node.bound = min(half.bound for half in left)
        node.low = np.min([half.low for half in left], axis=0)
        node.high = np.max([half.high for half in left], axis=0)
    halves = max(trials, key=lambda trial: trial[0], default=(0.0, list[Node]()))[1]
    for half in halves:
        half.bound = max(half.bound, node.bound)
        half.low, half.high = np.maximum(half.low, node.low), np.minimum(half.high, node.high)
    return halves


def _halves(relaxed: NodeRelaxation, column: int) -> list[Node]:
    node, value = relaxed.node, _point(relaxed)[column]
    low, high = node.low[column], node.high[column]
    if column in relaxed.graph.integer:
        below = min(math.floor(value), high - 1)
        return node.halves(column, below, below + 1)
    may_turn_round = min(-low, high) > 0.1 * (high - low)
    at = 0.0 if may_turn_round else (low + value + high) / 3
    return node.halves(column, at, at)


def _term_losses(relaxed: NodeRelaxation) -> dict[int, float]:
    graph, relative = relaxed.graph, _relative_widths(relaxed)
    by_term = term_errors(graph, _point(relaxed)) * (relaxed.prices[: len(graph.operands)] + _LEAST_PRICE)
    found: dict[int, float] = defaultdict(float)
    for term in np.flatnonzero(by_term > 1e-13).tolist():
        total = sum(relative[column] for column in graph.operands[term])
        for column in graph.operands[term]:
            if relative[column]:
                argument = graph.arguments.get(column, column)
                found[argument if relative[argument] else column] += by_term[term] * relative[column] / total
    return found


def _relative_widths(relaxed: NodeRelaxation) -> Array:
    low, high = relaxed.node.low, relaxed.node.high
    relative = (high - low) / np.maximum(np.maximum(high, -low), _THIN) * (high - low > _THIN)
    relative[relaxed.graph.integer] = 0.0
    return relative


def _undecided(relaxed: NodeRelaxation) -> list[int]:
    return [
        column
        for column in relaxed.graph.integer.tolist()
        if relaxed.node.low[column] < relaxed.node.high[column]
    ]


def _point(relaxed: NodeRelaxation) -> Array:
    low, high = relaxed.node.low, relaxed.node.high
    return (low + high) / 2 if relaxed.point is None else np.clip(relaxed.point, low, high)
