"""Finding the readings of sensors that have stuck."""

import numpy as np

from linepack.data.arrays import Array, Mask

_SHORTEST_RUN = 3
_BY_CHANCE = 0.01  # the most runs of a length that rounding alone may be expected to give in a column


def stuck_readings(measured: Array, modelled: Array, usual_errors: Array) -> Mask:
    """Return the readings that repeat the one before, for longer than rounding explains, as the model moves.

    The first of such a run was still a reading, and is kept.
    """
    stuck = np.zeros(measured.shape, dtype=bool)
    for column, (read, model) in enumerate(zip(measured.T, modelled.T, strict=True)):
        rows = np.flatnonzero(np.isfinite(read + model))
        runs = np.split(rows, np.flatnonzero(np.diff(read[rows])) + 1)
        # How often a reading repeats in this column, apart from in the run that is judged.
        chance = (sum(len(run) > 1 for run in runs) - 0.5) / (len(runs) + 1)
        steps = np.diff(np.unique(read[rows]))
        for run in (run for run in runs if len(run) >= _SHORTEST_RUN):
            resolution = min(steps.min(initial=np.inf), usual_errors[run[0], column])
            is_long = len(runs) * chance ** (len(run) - 1) < _BY_CHANCE
            stuck[run[1:], column] = is_long and np.ptp(model[run]) > 2 * resolution
    return stuck
