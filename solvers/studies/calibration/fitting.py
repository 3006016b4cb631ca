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
_LONGEST_STEP = 3.0  # in a coordinate
_NEAR = 0.005  # likewise
_SETTLED = 0.005  # for each unknown, what a further step may still take off the sum of squares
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
        self._slopes: tuple[Array, Array] | None = None  # with the places at which they were found
        self._round = 0

    def fit(self) -> Fit:
        """Return the fit. It is repeated if the fitted values shut other regulators than the first did."""
        found = self._fit_from(self._unknowns.start)
        for _ in range(_MOST_REPEATS):
            if not self._simulation.settle_regulators(found.places):
                break
            self._slopes = None
            found = self._fit_from(found.places)
        return found

    def _fit_from(self, places: Array) -> Fit:
        evidence, unknowns = self._evidence, self._unknowns
        is_open = np.ones(len(unknowns.all), dtype=bool)
        patience, converged = 2, False
        for self._round in range(1, _MOST_ROUNDS + 1):
            # The readings are judged about the best fit of all, or a far start would pass for noise.
            free = self._linear(places)
            if self._round <= _FREE_ROUNDS:
                weights = weigh(free, evidence.sensors)
            weights = weights._replace(kept=weights.kept & np.isfinite(free.misses))
            left = free.misses + free.slopes @ best_step(free, weights.of(free))[0]
            usual = evidence.sensors.errors / evidence.usual_errors
            found = uncertainty(free._replace(misses=left), evidence.sensors, weights, usual)
            is_open = ~found.identifiable | (is_open & (self._round > _FREE_ROUNDS))
            problem = free._replace(pull=np.where(is_open, 1.0, _WEAK_PULL), limits=self._limits(places))
            unknowns.tighten(places, places + best_step(problem, weights.of(problem))[0])
            problem = problem._replace(limits=self._limits(places))
            step, _, normal = best_step(problem, weights.of(problem))
            if (
                converged := bool(step @ normal @ step < _SETTLED * len(places))
            ) or self._round == _MOST_ROUNDS:
                break
            moved = self._improved(places, problem, weights.of(problem), patience)
            if np.array_equal(moved, places) and patience > 2:
                converged = bool(step @ normal @ step < len(places))  # within its own interval
                break
            places, patience = moved, 2 if self._round < 4 and not np.array_equal(moved, places) else 12
        modelled, (low, high) = self._simulation.values(places), unknowns.limits - places
        # SciPy stays inside the limits, so a value that presses against one is put on it.
        if converged and (pressed := np.minimum(step - low, high - step) < 1e-9).any():
            places = places + np.where(pressed, step, 0)
            modelled = self._simulation.values(places)
        return Fit(places, modelled, weights, found, converged)

    def _slopes_at(self, places: Array) -> Array:
        """Return the slopes of the misses. Those of places nearby serve, unless the fit is slow to settle."""
        near = _NEAR * (self._round <= _FREE_ROUNDS)
        if self._slopes is None or np.abs(places - self._slopes[0]).max() > near:
            self._slopes = None  # they are large
            self._progress(f"round {self._round}: finding the slopes")
            self._slopes = places, self._simulation.slopes(places) / self._evidence.sensors.errors[..., None]
        return self._slopes[1]

    def _misses(self, modelled: Array) -> Array:
        return (modelled - self._evidence.measured) / self._evidence.sensors.errors

    def _limits(self, places: Array) -> Array:
        low, high = np.clip(self._unknowns.limits - places, -_LONGEST_STEP, _LONGEST_STEP)
        return np.array([np.minimum(low, 0), np.maximum(high, np.minimum(low, 0) + 1e-9).clip(0)])

    def _linear(self, places: Array) -> Linear:
        """Return the problem about these places, without limits and with hardly any pull."""
        misses, evidence = self._misses(self._simulation.values(places)), self._evidence
        limits, pull = np.outer([-np.inf, np.inf], np.ones(len(places))), np.full(len(places), _WEAK_PULL)
        home = self._unknowns.start - places
        return Linear(misses, self._slopes_at(places), evidence.fitted, evidence.doubtful, limits, pull, home)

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
            return np.vstack([self._slopes_at(at(shifted))[used] * factors[:, None], np.diag(problem.pull)])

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
