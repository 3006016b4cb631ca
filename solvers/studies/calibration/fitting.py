"""The fit: rounds of weighing the readings and of SciPy's least squares on the simulator, until both rest."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from linepack.data import InputError
from linepack.data.arrays import Array, Mask
from linepack.solvers.studies.calibration.simulating import Simulation
from linepack.solvers.studies.calibration.uncertainty import Uncertainty, uncertainty
from linepack.solvers.studies.calibration.unknowns import Unknowns
from linepack.solvers.studies.calibration.weighing import Linear, Sensors, Weights, best_step, weigh

_MOST_ROUNDS, _FREE_ROUNDS = 25, 8  # after these, a borderline reading is no longer judged anew
_MOST_REPEATS = 3
_LONGEST_STEP = 3.0  # in a coordinate, in one round
_SETTLED = 0.02  # what a further step may still take off the sum of squares
_WEAK_PULL = 0.02
_MOST_LOST = 0.2  # of the readings, whose snapshots may have no steady state in a trial


class Evidence(NamedTuple):
    """The readings, with a row for each snapshot. One that is not to be used is NaN."""

    measured: Array
    sensors: Sensors
    usual_errors: Array
    fitted: Mask
    doubtful: Mask


class Fit(NamedTuple):
    places: Array
    modelled: Array
    weights: Weights
    uncertainty: Uncertainty
    converged: bool


class Fitter:
    """Fits the unknowns. One that the readings leave open is drawn gently towards the case's own value."""

    def __init__(
        self, simulation: Simulation, unknowns: Unknowns, evidence: Evidence, progress: Callable[[str], None]
    ) -> None:
        self._simulation, self._unknowns, self._evidence, self._progress = (
            simulation,
            unknowns,
            evidence,
            progress,
        )
        self._last: tuple[Array, Array, Array] | None = None  # places, with the values and slopes there
        self._round = 0

    def fit(self) -> Fit:
        """Return the fit. It is repeated if the fitted values shut other regulators than the first did."""
        found = self._fit_from(self._unknowns.start)
        for _ in range(_MOST_REPEATS):
            if not self._simulation.settle_regulators(found.places):
                break
            self._last = None
            found = self._fit_from(found.places)
        return found

    def _fit_from(self, places: Array) -> Fit:
        evidence, unknowns = self._evidence, self._unknowns
        is_open = np.ones(len(unknowns.all), dtype=bool)
        patience, converged = 2, False
        for self._round in range(1, _MOST_ROUNDS + 1):
            problem = self._linear(places, is_open)
            if self._round <= _FREE_ROUNDS:
                weights = weigh(problem, evidence.sensors)
            weights = weights._replace(kept=weights.kept & np.isfinite(problem.misses))
            found = uncertainty(
                problem, evidence.sensors, weights, evidence.sensors.errors / evidence.usual_errors
            )
            is_open = ~found.identifiable | (is_open & (self._round > _FREE_ROUNDS))
            problem = problem._replace(pull=np.where(is_open, 1.0, _WEAK_PULL))
            unknowns.tighten(places, places + best_step(problem, weights.of(problem))[0])
            problem = problem._replace(limits=self._limits(places))
            step, _, normal = best_step(problem, weights.of(problem))
            if (converged := bool(step @ normal @ step < _SETTLED)) or self._round == _MOST_ROUNDS:
                break
            moved = self._improved(places, problem, weights.of(problem), patience)
            if np.array_equal(moved, places) and patience > 2:
                converged = bool(step @ normal @ step < len(places))  # within its own interval
                break
            places, patience = moved, 2 if self._round < 4 and not np.array_equal(moved, places) else 12
        modelled, (low, high) = self._at(places)[0], unknowns.limits - places
        # SciPy stays inside the limits, so a value that presses against one is put on it.
        if converged and (pressed := np.minimum(step - low, high - step) < 1e-9).any():
            places = places + np.where(pressed, step, 0)
            modelled = self._simulation.values(places)
        return Fit(places, modelled, weights, found, converged)

    def _at(self, places: Array) -> tuple[Array, Array]:
        """Return the modelled readings, and their slopes over the sensors' errors."""
        if self._last is None or not np.array_equal(places, self._last[0]):
            self._last = None
            self._progress(f"round {self._round}: finding the slopes")
            slopes = self._simulation.slopes(places)
            slopes /= self._evidence.sensors.errors[..., None]
            self._last = places, self._simulation.values(places), slopes
        return self._last[1:]

    def _misses(self, modelled: Array) -> Array:
        return (modelled - self._evidence.measured) / self._evidence.sensors.errors

    def _limits(self, places: Array) -> Array:
        low, high = np.clip(self._unknowns.limits - places, -_LONGEST_STEP, _LONGEST_STEP)
        return np.array([np.minimum(low, 0), np.maximum(high, np.minimum(low, 0) + 1e-9).clip(0)])

    def _linear(self, places: Array, is_open: Mask) -> Linear:
        (modelled, slopes), evidence = self._at(places), self._evidence
        pull, home = np.where(is_open, 1.0, _WEAK_PULL), self._unknowns.start - places
        return Linear(
            self._misses(modelled),
            slopes,
            evidence.fitted,
            evidence.doubtful,
            self._limits(places),
            pull,
            home,
        )

    def _improved(self, places: Array, problem: Linear, weights: Array, evaluations: int) -> Array:
        """Return better places for these weights. SciPy's unknowns start at 1, to set its trust region."""
        used = weights > 0
        factors, first = weights[used], problem.misses[used]

        def at(shifted: Array) -> Array:
            return np.where(np.abs(shifted - 1) < 1e-9, places, places + shifted - 1)

        def residuals(shifted: Array) -> Array:
            misses = first
            if not np.array_equal(trial := at(shifted), places):
                self._progress(f"round {self._round}: simulating the snapshots")
                try:
                    misses = self._misses(self._simulation.values(trial))[used]
                except InputError:
                    self._unknowns.tighten(places, trial)
                    misses = np.full_like(first, np.nan)
                if (lost := np.isnan(misses)).mean() <= _MOST_LOST:
                    misses = np.where(lost, first, misses)
            return np.append(factors * misses, problem.pull * (shifted - 1 - problem.home))

        def slopes(shifted: Array) -> Array:
            return np.vstack([self._at(at(shifted))[1][used] * factors[:, None], np.diag(problem.pull)])

        found = least_squares(
            residuals,
            np.ones(len(places)),
            slopes,
            bounds=tuple(1 + problem.limits),
            ftol=min(1e-3, 1 / used.sum()),
            xtol=1e-9,
            gtol=None,
            max_nfev=evaluations,
        )
        return at(found.x)
