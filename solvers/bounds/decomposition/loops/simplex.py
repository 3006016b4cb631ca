"""A dense dual simplex method over a box. It only proposes multipliers: each use recomputes its own sum."""

import math

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.loops.fbbt import narrow
from linepack.solvers.bounds.decomposition.loops.layout import (
    FlatTape,
    LinearRows,
    Ranges,
    Tableau,
    TaylorModels,
)
from linepack.solvers.kernel.rounding import ROUNDING

_LEAST_PIVOT = 1e-7
_FEASIBLE = 1e-7


def start_basis(tape: FlatTape, rows: LinearRows, tableau: Tableau, objective: Array) -> None:
    """Start with a basis in which each row is solved for the variable that moves it most."""
    count, height, table = len(tape.cost), len(tape.row_start) - 1, tableau.table
    for row in range(height):
        tableau.basic[row] = count + row
        for column in range(count):
            table[row, column] = 0.0
        for place in range(tape.column_start[row], tape.column_start[row + 1]):
            table[row, tape.column[place]] = rows.entry[place]
    for column in range(count):
        tableau.nonbasic[column] = column
        table[height, column] = objective[column]
    for row in range(height):
        best, largest = -1, max(rows.reach[row] / 2, 1e-4)
        for column in range(count):
            if tableau.nonbasic[column] < count and abs(table[row, column]) > largest:
                best, largest = column, abs(table[row, column])
        if best >= 0:
            _pivot(tableau, height, count, row, best)


def _pivot(tableau: Tableau, height: int, count: int, row: int, column: int) -> None:
    table = tableau.table
    inverse = 1 / table[row, column]
    table[row, column] = -1.0
    for other in range(count):
        table[row, other] *= -inverse
    for changed in range(height + 1):
        weight = table[changed, column]
        if weight != 0 and changed != row:
            table[changed, column] = 0.0
            for other in range(count):
                table[changed, other] += weight * table[row, other]
    tableau.basic[row], tableau.nonbasic[column] = tableau.nonbasic[column], tableau.basic[row]


def _limits(rows: LinearRows, count: int, unknown: int) -> tuple[float, float]:
    """Return the middle of an unknown's range, and half its width."""
    return (0.0, 1.0) if unknown < count else (rows.level[unknown - count], rows.reach[unknown - count])


def optimise(tape: FlatTape, rows: LinearRows, tableau: Tableau, point: Array) -> None:
    """Pivot until the basis is optimal, or one of its rows cannot hold. `point` gets the variables."""
    count, height = len(tape.cost), len(tape.row_start) - 1
    table, side, at = tableau.table, tableau.side, tableau.at
    for column in range(count):
        side[column] = -1.0 if table[height, column] > 0 else 1.0
    for _ in range(3 * height + 5):
        for column in range(count):
            level, reach = _limits(rows, count, tableau.nonbasic[column])
            at[column] = level + side[column] * reach
            if tableau.nonbasic[column] < count:
                point[tableau.nonbasic[column]] = at[column]
        worst, excess, beyond = -1, _FEASIBLE, 0.0
        for row in range(height):
            value = 0.0
            for column in range(count):
                value += table[row, column] * at[column]
            level, reach = _limits(rows, count, tableau.basic[row])
            if tableau.basic[row] < count:
                point[tableau.basic[row]] = value
            if abs(value - level) - reach > excess:
                worst, excess, beyond = row, abs(value - level) - reach, 1.0 if value > level else -1.0
        if worst < 0:
            return
        while True:  # unknowns whose whole range does not mend the row just change sides
            best, least = -1, math.inf
            for column in range(count):
                helps = table[worst, column] * side[column] * beyond
                if helps > _LEAST_PIVOT and abs(table[height, column]) < least * helps:
                    best, least = column, abs(table[height, column]) / helps
            if best < 0:
                return
            excess -= 2 * abs(table[worst, best]) * _limits(rows, count, tableau.nonbasic[best])[1]
            if not excess > 0:
                break
            side[best] = -side[best]
        _pivot(tableau, height, count, worst, best)
        side[best] = beyond


def combine(tape: FlatTape, rows: LinearRows, tableau: Tableau, row: int) -> tuple[float, float]:
    """Take from `tableau.form` the multiples of the equations that this row of the table holds.

    At every solution, the old form is the new one plus the first number returned, give or take the second.
    """
    count, form = len(tape.cost), tableau.form
    level, reach, size = 0.0, 0.0, 0.0
    for column in range(count):
        equation, multiple = tableau.nonbasic[column] - count, tableau.table[row, column]
        if equation >= 0 and multiple != 0:
            start, end = tape.column_start[equation], tape.column_start[equation + 1]
            for place in range(start, end):
                form[tape.column[place]] -= multiple * rows.entry[place]
            level += multiple * rows.level[equation]
            reach += abs(multiple) * rows.reach[equation]
            size += abs(multiple) * (end - start + abs(rows.level[equation]))
    return level, reach + ROUNDING * (size + reach + 1e-3)


def contract(
    tape: FlatTape, rows: LinearRows, tableau: Tableau, expansion: TaylorModels, ranges: Ranges
) -> bool:
    """Narrow the box by each row of the table, as an interval Newton step does. False if nothing is left."""
    count, form = len(tape.cost), tableau.form
    for row in range(len(tape.row_start) - 1):
        unknown = tableau.basic[row]
        for index in range(count):
            form[index] = 0.0
        level, reach = combine(tape, rows, tableau, row)
        if unknown >= count:
            equation = unknown - count
            for place in range(tape.column_start[equation], tape.column_start[equation + 1]):
                form[tape.column[place]] += rows.entry[place]
            level, reach = level - rows.level[equation], reach + rows.reach[equation]
        if not restrict(form, count, -level - reach, -level + reach, expansion, ranges):
            return False
    return True


def restrict(
    form: Array, count: int, least: float, most: float, expansion: TaylorModels, ranges: Ranges
) -> bool:
    """Narrow the box to where a form in the scaled variables is within limits. False if nothing is left."""
    total = 0.0
    for index in range(count):
        total += abs(form[index])
    total *= 1 + ROUNDING
    if least > total or most < -total:
        return False
    room_below, room_above = total - least + ROUNDING * abs(least), total + most + ROUNDING * abs(most)
    room = min(room_below, room_above)
    for index in range(count):
        size = abs(form[index])
        if 2 * size > room:
            below, above = 1 - room_below / size, room_above / size - 1
            if form[index] < 0:
                below, above = -above, -below
            middle, radius = expansion.middle[index], expansion.radius[index]
            below, above = middle + (below - ROUNDING) * radius, middle + (above + ROUNDING) * radius
            narrow(ranges.low, ranges.high, index, below, above)
            if ranges.low[index] > ranges.high[index]:
                return False
    return True
