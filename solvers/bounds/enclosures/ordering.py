"""The order in which equations with one degree of freedom give their variables, once one is chosen."""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from linepack.solvers.kernel.fbbt.batch import Stage

_LOOP_ROUNDS = 5


class Order(NamedTuple):
    """An order of the equations. It only decides how fast boxes shrink. Narrowing is valid in any order."""

    leader: int  # the variable from which the others follow
    stages: tuple[Stage, ...]


@lru_cache(maxsize=64)
def solving_order(uses: tuple[tuple[int, ...], ...], leaders: tuple[int, ...]) -> Order:
    """Find the order of fewest stages. `uses` has each equation's variables, as often as they occur."""
    return min((_order_from(leader, uses) for leader in leaders), key=lambda order: len(order.stages))


def _order_from(leader: int, uses: tuple[tuple[int, ...], ...]) -> Order:
    unknowns = {equation: [i for i in own if i != leader] for equation, own in enumerate(uses)}
    first: list[Stage] = []
    while stage := _explicit(unknowns):
        first.append(stage)
        unknowns = {
            equation: [index for index in own if index not in stage.unknowns]
            for equation, own in unknowns.items()
            if equation != stage.equation
        }
    last: list[Stage] = []
    while stage := _dead_end(unknowns):
        last.insert(0, stage)
        del unknowns[stage.equation]
    loop = [
        Stage(equation, frozenset([index for index in own if own.count(index) == 1] or own))
        for equation, own in unknowns.items()
    ]
    return Order(leader, (*first, *loop * _LOOP_ROUNDS, *last))


def _explicit(unknowns: dict[int, list[int]]) -> Stage | None:
    """Find an equation in which one unknown is left, in one place."""
    return next(
        (Stage(equation, frozenset(own)) for equation, own in unknowns.items() if len(own) == 1), None
    )


def _dead_end(unknowns: dict[int, list[int]]) -> Stage | None:
    """Find an equation with an unknown that occurs nowhere else, so that it can wait."""
    occurrences = Counter(index for own in unknowns.values() for index in own)
    return next(
        (
            Stage(equation, frozenset([index]))
            for equation, own in unknowns.items()
            for index in own
            if occurrences[index] == 1
        ),
        None,
    )
