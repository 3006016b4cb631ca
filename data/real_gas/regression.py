"""Sparse minimax regression: the fewest and lowest polynomial terms that meet an error target."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from linepack.data.arrays import Array
from linepack.data.physics.gas_fit import Axis, Region, Term

Powers = tuple[int, ...]

_REWEIGHTINGS = 12
_DIGITS = 8  # so that the last bits of the linear algebra, which vary by processor, seldom reach a model


def sparse_polynomial(
    variables: Sequence[Array], wanted: Array, size: Array, candidates: Sequence[Powers], target: float
) -> tuple[tuple[Term, ...], float]:
    """Return what `sparse_terms` does, as terms in the state of a gas."""
    terms, error = sparse_terms(variables, wanted, size, candidates, target)
    return tuple(Term(coefficient, *powers) for coefficient, powers in terms), error


def sparse_terms(
    variables: Sequence[Array], wanted: Array, size: Array, candidates: Sequence[Powers], target: float
) -> tuple[list[tuple[float, Powers]], float]:
    """Fit a sparse polynomial, with errors relative to `size`. Return its terms and its greatest error.

    The degree rises until the target is met, and then needless terms are dropped, the highest first.
    If no degree meets it, the lowest one whose error is near the best is used.
    """
    columns = {
        powers: np.prod([x**n for x, n in zip(variables, powers, strict=True)], axis=0)
        for powers in candidates
    }

    def fit(chosen: Sequence[Powers], against: float | None = None) -> tuple[Array, float]:
        matrix = np.array([columns[powers] / size for powers in chosen]).reshape(len(chosen), len(size))
        return _minimax(matrix.T, wanted / size, against)

    tried: list[tuple[list[Powers], float]] = []
    for degree in range(max(map(sum, candidates), default=0) + 1):
        chosen = [powers for powers in candidates if sum(powers) <= degree]
        tried.append((chosen, fit(chosen)[1]))
        if tried[-1][1] <= target:
            break
    else:
        target = 1.2 * min(error for _, error in tried)
    chosen = next(chosen for chosen, error in tried if error <= target)
    for powers in sorted(chosen, key=lambda powers: (sum(powers), powers[::-1]), reverse=True):
        fewer = [other for other in chosen if other != powers]
        if fit(fewer, against=target)[1] <= target:
            chosen = fewer
    coefficients, error = fit(chosen)
    return list(zip(map(rounded, coefficients), chosen, strict=True)), error


def axes_of(region: Region) -> tuple[Axis, Axis]:
    """Return the axes of pressure and of 1/T."""
    (low, high), (cold, warm) = region.pressures, region.temperatures
    pressure, coldness = (Axis((a + b) / 2, (b - a) / 2 or b) for a, b in ((low, high), (1 / warm, 1 / cold)))
    return pressure, coldness


def on_axes(axes: tuple[Axis, Axis], pressure: Array, temperature: Array) -> list[Array]:
    return [(x - axis.centre) / axis.reach for x, axis in zip((pressure, 1 / temperature), axes, strict=True)]


def monomials(variables: list[Array], degree: int) -> list[Powers]:
    """Return the powers of all monomials up to this degree, without those of a constant variable."""
    powers = (range(degree + 1 if np.ptp(x) > 1e-9 else 1 + int(abs(x[0]) > 1e-9)) for x in variables)
    return [one for one in product(*powers) if sum(one) <= degree]


def rounded(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}")


def _minimax(matrix: Array, wanted: Array, against: float | None) -> tuple[Array, float]:
    """Solve a minimax fit by Lawson's iteratively reweighted least squares.

    It stops once it is known whether the error can be as small as `against`. No fit's greatest miss is below
    the weighted mean square that least squares leaves.
    """
    weights, trials = np.ones_like(wanted), []
    for _ in range(_REWEIGHTINGS):
        weighted = matrix.T * weights
        coefficients = np.linalg.lstsq(weighted @ matrix, weighted @ wanted, rcond=1e-13)[0]
        misses = np.abs(matrix @ coefficients - wanted)
        trials.append((coefficients.astype(np.float64), float(misses.max())))
        if against is not None and not np.sqrt(weights @ misses**2 / weights.sum()) <= against < misses.max():
            break
        weights = weights * (misses + 1e-12)
        weights /= weights.max()
    return min(trials, key=lambda trial: trial[1])
