"""Polynomials given by their coefficients, from the constant term upwards."""

from collections.abc import Sequence
from typing import Any

from linepack.data.errors import FieldError

_NEAR_ONE = 0.05  # published fits miss their own rating by about 1%


def polynomial(coefficients: Sequence[float], x: Any) -> Any:
    """Return the polynomial at `x`, which may be a number, an array or a Pyomo expression."""
    return sum((c * x**power for power, c in enumerate(coefficients) if power and c), start=coefficients[0])


def polynomial_range(coefficients: Sequence[float], low: float, high: float) -> tuple[float, float]:
    """Return the least and greatest value over [low, high], found at the ends and the stationary points."""
    from numpy.polynomial import polynomial as series

    stationary: Any = series.polyroots(series.polyder(coefficients)).real if len(coefficients) > 2 else []
    values = [float(polynomial(coefficients, x)) for x in (low, high, *stationary) if low <= x <= high]
    return min(values), max(values)


def require_one_at_one(field: str, coefficients: Sequence[float], where: str, hint: str = "") -> None:
    """Refuse a relative curve that is not 1 at the rating, as when a table is given for coefficients."""
    if abs(sum(coefficients) - 1) > _NEAR_ONE:
        raise FieldError(
            field,
            f"the curve is {sum(coefficients):.3g}, not 1, at {where}. "
            f"The list holds a polynomial's coefficients, from the constant term up{hint}",
        )
