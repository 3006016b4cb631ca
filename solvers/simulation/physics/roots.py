"""The roots of many functions of one variable at once."""

from collections.abc import Callable

import numpy as np

from linepack.data.arrays import Array, Numbers

_CHORDS = 5


def rising_root(excess: Callable[[Array], Numbers], low: Array, high: Array, halvings: int = 7) -> Array:
    """Return where a rising function is zero, or else the nearer end: by halving, then by false position."""
    below, above = excess(low), excess(high)
    for step in range(halvings + _CHORDS):
        share: Numbers = 0.5
        if step >= halvings:
            brackets = (below <= 0) & (above > 0)
            share = np.where(brackets, below / np.where(brackets, below - above, 1.0), above <= 0)
        middle = low + share * (high - low)
        beyond = (value := excess(middle)) > 0
        low, below = np.where(beyond, low, middle), np.where(beyond, below, value)
        high, above = np.where(beyond, middle, high), np.where(beyond, value, above)
    return middle
