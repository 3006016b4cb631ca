"""Polynomials of degree two in each of two variables: the sum of table[i][j] x^i y^j."""

from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field

from linepack.data.physics.polynomials import polynomial
from linepack.data.quantities import Number

Table = tuple[tuple[float, ...], ...]
Range = tuple[float, float]

_FLOWS_SEARCHED = (1e-4, 1e4)  # m3/s


def _three_terms(coefficients: tuple[float, ...]) -> tuple[float, ...]:
    return (*coefficients, 0.0, 0.0)[:3]


Quadratic = Annotated[tuple[Number, ...], Field(min_length=1, max_length=3), AfterValidator(_three_terms)]
Biquadratic = Annotated[tuple[Quadratic, ...], Field(min_length=3, max_length=3)]


def biquadratic(table: Sequence[Sequence[float]], x: Any, y: Any) -> Any:
    """Evaluate the polynomial at numbers, arrays or Pyomo expressions."""
    return sum(polynomial(row, y) * x**power for power, row in enumerate(table) if any(row))


class Envelope(NamedTuple):
    """Ranges that hold every operating point of a map."""

    volume_flow: Range
    head: Range
    efficiency: Range


@cache
def map_envelope(
    head: Table, efficiency: Table, surge: Sequence[float], choke: Sequence[float], speeds: Range
) -> Envelope:
    """Return the map's ranges between surge and choke, or raise `ValueError` if these enclose no area.

    Far from its points a fit may cross the lines again. Only the main range of flows is kept.
    """
    import numpy as np

    flows, turns = np.geomspace(*_FLOWS_SEARCHED, 1500), np.linspace(*speeds, 25)
    above = [np.array(head) - np.outer(line, (1, 0, 0)) for line in (surge, choke)]
    for last in (False, True):
        heads = _on_cells(head, flows, turns)
        usable = _on_cells(above[0], flows, turns)[0] <= 0
        usable &= (_on_cells(above[1], flows, turns)[1] >= 0) & (heads[1] > 0)
        columns = np.flatnonzero(usable.any(axis=1))
        if not columns.size:
            raise ValueError("no point with a positive head lies between the surge and choke lines")
        if last:
            break
        main = max(np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1), key=lambda c: usable[c].sum())
        if main[-1] == len(flows) - 2:
            raise ValueError("the choke line sets no greatest flow")
        flows = np.linspace(flows[main[0]] if main[0] else 0, flows[main[-1] + 1], 600)
        turns = np.linspace(*speeds, 150)
    efficiencies = _on_cells(efficiency, flows, turns)
    return Envelope(
        (float(flows[columns[0]]), float(flows[columns[-1] + 1])),
        (max(float(heads[0][usable].min()), 0.0), float(heads[1][usable].max())),
        (float(efficiencies[0][usable].min()), float(efficiencies[1][usable].max())),
    )


def _on_cells(table: Any, x: Any, y: Any) -> tuple[Any, Any]:
    """Bound the polynomial on each grid cell, by its corners and the error of bilinear interpolation."""
    import numpy as np
    from numpy.polynomial.polynomial import polygrid2d, polyval

    table = np.array(table)
    values = polygrid2d(x, y, table)
    corners = np.array([values[:-1, :-1], values[1:, :-1], values[:-1, 1:], values[1:, 1:]])
    error = (
        np.outer(np.diff(x) ** 2, polyval(y[1:], abs(table[2])))
        + np.outer(polyval(x[1:], abs(table[:, 2])), np.diff(y) ** 2)
    ) / 4
    return corners.min(axis=0) - error, corners.max(axis=0) + error
