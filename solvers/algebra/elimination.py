"""Sparse Gaussian elimination, to find the unknowns that linear equations fix or tie to one another."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

Form = dict[int, float]  # coefficients by unknown; the constant is under ONE
ONE = -1

_CANCELLED = 1e-11  # of the terms that were added
_AGREEMENT = 1e-9
_LEAST_PIVOT = 1e-3  # of the largest coefficient in its equation


def eliminate(equations: Sequence[Form]) -> tuple[dict[int, Form], list[int]]:
    """Solve for each unknown in terms of those that stay free, and list the equations that the rest imply.

    An equation says that its form is zero.
    """
    rows = [dict(equation) for equation in equations]
    holding: dict[int, set[int]] = defaultdict(set)
    for position, row in enumerate(rows):
        for unknown in row.keys() - {ONE}:
            holding[unknown].add(position)
    solved: list[tuple[int, Form]] = []
    implied, done = [], set()
    queue = sorted((len(row), position) for position, row in enumerate(rows))
    while queue:
        length, position = heapq.heappop(queue)
        row = rows[position]
        if position in done or length != len(row):
            continue
        done.add(position)
        unknowns = sorted(row.keys() - {ONE})
        if not unknowns:
            implied += [position] if abs(row.get(ONE, 0.0)) <= _AGREEMENT else []
            continue
        for unknown in unknowns:
            holding[unknown].discard(position)
        least = _LEAST_PIVOT * max(abs(row[unknown]) for unknown in unknowns)
        pivot = min((u for u in unknowns if abs(row[u]) >= least), key=lambda u: len(holding[u]))
        form = {unknown: -weight / row[pivot] for unknown, weight in row.items() if unknown != pivot}
        solved.append((pivot, form))
        for other in list(holding[pivot]):
            _add(rows[other], rows[other].pop(pivot), form)
            for unknown in unknowns:
                (holding[unknown].add if unknown in rows[other] else holding[unknown].discard)(other)
            heapq.heappush(queue, (len(rows[other]), other))

    forms: dict[int, Form] = {}
    for pivot, form in reversed(solved):
        forms[pivot] = {}
        for unknown, weight in form.items():
            _add(forms[pivot], weight, forms.get(unknown, {unknown: 1.0}))
    return {unknown: forms.get(unknown, {unknown: 1.0}) for unknown in holding}, implied


def _add(target: Form, factor: float, form: Form) -> None:
    for unknown, weight in form.items():
        total = target.get(unknown, 0.0) + factor * weight
        if abs(total) > _CANCELLED * abs(factor * weight):
            target[unknown] = total
        else:
            target.pop(unknown, None)


def alike(forms: dict[int, Form]) -> list[list[tuple[int, float, float]]]:
    """Group the unknowns as (unknown, factor, offset): factor times what the group shares, plus offset.

    Constants have the factor 0.
    """
    groups = defaultdict(list)
    for unknown, form in forms.items():
        terms = sorted(term for term in form.items() if term[0] != ONE)
        factor = terms[0][1] if terms else 0.0
        shape = tuple((free, float(f"{weight / factor:.11e}")) for free, weight in terms)
        groups[shape].append((unknown, factor, form.get(ONE, 0.0)))
    return list(groups.values())
