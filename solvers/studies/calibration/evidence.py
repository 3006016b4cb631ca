"""The readings as the fit takes them: with their errors, and without those of stuck or idle sensors."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from linepack.data import InputError
from linepack.data.arrays import Array, Mask
from linepack.data.errors import FieldError
from linepack.data.readers.measurements.reading import Measurements, no_snapshot, path_in
from linepack.data.readers.measurements.sensors import Accuracy, Measurable
from linepack.solvers.studies.calibration.fitting import Evidence
from linepack.solvers.studies.calibration.stuck import stuck_readings
from linepack.solvers.studies.calibration.weighing import Sensors

_LEAST_SIZE = 0.1  # of a sensor's usual reading; no meter is accurate to a share of a reading near zero


class Assessment:
    """What can be said of the readings from the case as it was, which gives them as `before`."""

    def __init__(
        self,
        case: Measurable,
        read: Measurements,
        before: Array,
        usable: Mask,
        stated: Sequence[Accuracy | None],
    ) -> None:
        if np.isnan(before).all():
            raise InputError(
                f"{read.table.source}: no snapshot has a steady state at the case's values; "
                "try the settings of one row with `linepack simulate`"
            )
        self.read, self.before, self.usable = read, before, usable
        kinds, usual = [column.sensor.kind for column in read.columns], read.usual
        sizes = np.fmax(np.fmin(np.abs(read.values), 3 * usual), _LEAST_SIZE * usual)
        sizes = np.where(np.abs(before) > _LEAST_SIZE * usual, np.fmin(np.abs(before), 3 * usual), sizes)
        # Unless the user says so, an error is taken to be partly of the reading and partly of the span.
        self.usual_errors = _errors([kind.usual for kind in kinds], np.sqrt(sizes * usual))
        is_stated = np.array([one is not None for one in stated])
        errors = _errors([one or kind.usual for one, kind in zip(stated, kinds, strict=True)], sizes)
        numbers = np.unique([kind.name for kind in kinds], return_inverse=True)[1]
        self.sensors = Sensors(np.where(is_stated, errors, self.usual_errors), is_stated, numbers)
        # A stopped unit's zeros say nothing, and would make its sensors look perfect.
        self.idle = (np.abs(before) < 1e-9 * usual) & read.near_zero
        self.stuck = stuck_readings(np.where(self.idle, np.nan, read.values), before, self.usual_errors)
        kept = [path for path in read.settings if _has_value(case, path)]
        self.doubtful = np.array([any(path not in changes for path in kept) for changes in read.changes])
        self.fitted = usable

    def evidence(self, holdout: float, seed: int) -> Evidence:
        """Return the evidence, with this share of the snapshots held out."""
        measured = np.where(self.idle | self.stuck | ~self.usable[:, None], np.nan, self.read.values)
        if not (telling := np.flatnonzero(np.isfinite(measured + self.before).any(axis=1))).size:
            raise no_snapshot(self.read.table, [])
        self.fitted = self.usable.copy()
        self.fitted[
            np.random.default_rng(seed).permutation(telling)[: int(holdout * len(telling) + 1e-9)]
        ] = False
        return Evidence(measured, self.sensors, self.usual_errors, self.fitted, self.doubtful)


def _errors(accuracies: Sequence[Accuracy], sizes: Array) -> Array:
    amounts, relative = np.array(accuracies).T
    return amounts * np.where(relative, sizes, 1.0)


def _has_value(case: Measurable, path: str) -> bool:
    """Return whether an empty cell leaves a number of the case's in force, which may not be true."""
    with suppress(FieldError):
        return not isinstance(path_in(case, path).value, bool | str | None)
    return False
