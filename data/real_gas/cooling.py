"""Fitting the Joule-Thomson coefficient to the reference equation of state."""

from itertools import product

import numpy as np

from linepack.data.physics.gas_fit import Cooling, Region, Term
from linepack.data.real_gas.gerg import Gerg
from linepack.data.real_gas.regression import axes_of, monomials, on_axes, rounded, sparse_polynomial
from linepack.data.real_gas.sampling import spread
from linepack.data.real_gas.scopes import FitScope

_TARGET = 0.6  # K
_DROP_IN_A_PIPE = 0.2  # of the highest pressure; the ground undoes the cooling of any more
_HIGHEST_DEGREE = 4


def fit_cooling(reference: Gerg, scope: FitScope, region: Region) -> Cooling:
    """Return the coefficient at a state of the region, and its mean over a drop from such a state."""
    axes, (low, high) = axes_of(region), region.pressures
    usual = rounded(reference.state(scope.pipe_pressure or high, scope.usual[0].temperature).joule_thomson)
    states = list(product(spread(region.pressures, 9), spread(region.temperatures, 9)))
    rows = [(p, t, _DROP_IN_A_PIPE * high, 0.0, reference.state(p, t).joule_thomson) for p, t in states]

    def fitted() -> tuple[tuple[Term, ...], float]:
        pressure, temperature, drop, rise, exact = np.array(rows).T
        variables = [*on_axes(axes, pressure, temperature), rise / axes[0].reach]
        candidates = monomials(variables, _HIGHEST_DEGREE)
        return sparse_polynomial(variables, exact, 1 / drop, candidates, _TARGET)

    in_pipes, error = throttles = fitted()
    if scope.throttles and high > low:
        for (p, t), share in product(states, (0.25, 0.5, 0.75, 1.0)):
            drop = share * (p - low)
            # Most of these states are never met, and the equation may fail below the region.
            if drop > 0 and t - usual * drop > region.temperatures[0] - 0.3 * abs(usual) * drop:
                rows.append((p, t, drop, -drop, (t - reference.throttle(p, t, p - drop)) / drop))
        throttles = fitted()
    # In time, a pipe's enthalpy is linear in its state.
    pipes = (Term(usual),) if scope.in_time else in_pipes
    return Cooling(usual, pipes, throttles[0], *axes, max(error, throttles[1]))
