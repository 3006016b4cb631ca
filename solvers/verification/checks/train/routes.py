"""Four classical routes to the best pressures between given stages. They know no limits."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from linepack.data import Result
from linepack.data.arrays import Array, Mask
from linepack.data.kinds.intercooled_train import TrainCase
from linepack.solvers.simulation.physics.train import exponent_of, greatest_ratio, isentropic_power

GRID_POINTS = 100
_STEP = 1e-5


class Route(NamedTuple):
    name: str
    pressures: Array | None  # the discharge pressures of all built stages but the last
    iterations: int | None = None
    note: str = ""


class Landscape:
    """The objective of a solved train's built stages, as a function of the pressures between them."""

    def __init__(self, case: TrainCase, result: Result) -> None:
        table = result.tables["stages"]
        self.case = case
        self.stages = [s for s, built in zip(case.single_stages, table["built"], strict=True) if built]
        self.solved = table["discharge_pressure_Pa"][table["built"]].to_numpy()[:-1]
        self._inlet = np.array([case.duty.suction_temperature, *map(case.cooled_to, self.stages[:-1])])
        self._drops = np.array([stage.drop for stage in self.stages[:-1]])
        self._exponent = exponent_of(case)
        self._efficiencies = np.array([stage.efficiency for stage in self.stages])
        is_cost = case.objective == "cost"
        self._prices = np.array([stage.power_price if is_cost else 1 for stage in self.stages])
        self._weights = self._prices * case.flow_work * self._inlet / (self._efficiencies * self._exponent)
        self._fixed = sum(stage.fixed_price or 0 for stage in self.stages) if is_cost else 0.0

    def ratios(self, pressures: Array) -> Array:
        """Return the stages' pressure ratios. The last axis runs over the stages, here and below."""
        last = np.full((*pressures.shape[:-1], 1), float(self.case.duty.discharge_pressure))
        return np.concatenate([pressures, last], axis=-1) / self._suctions(pressures)

    def power(self, pressures: Array) -> Array:
        return self._powers(pressures).sum(axis=-1)

    def objective(self, pressures: Array) -> Array:
        return self._powers(pressures) @ self._prices + self._fixed

    def _suctions(self, pressures: Array) -> Array:
        first = np.full((*pressures.shape[:-1], 1), float(self.case.duty.suction_pressure))
        suctions = np.concatenate([first, pressures - self._drops], axis=-1)
        return np.where(suctions > 0, suctions, np.nan)

    def _powers(self, pressures: Array) -> Array:
        suction = self._suctions(pressures), self._inlet
        return isentropic_power(self.case, suction, self.ratios(pressures)) / self._efficiencies

    def within_limits(self, pressures: Array) -> Mask:
        least = [stage.min_ratio for stage in self.stages]
        suctions = zip(np.moveaxis(self._suctions(pressures), -1, 0), self._inlet, strict=True)
        limits = [greatest_ratio(self.case, *pair) for pair in zip(self.stages, suctions, strict=True)]
        ratios, greatest = self.ratios(pressures), np.stack(np.broadcast_arrays(*limits), axis=-1)
        return np.all((ratios * (1 + 1e-6) >= least) & (ratios * (1 - 1e-6) <= greatest), axis=-1)

    def grid(self, axes: list[Array]) -> Array:
        """Return pressures with the first ones running over these axes, and any others as solved."""
        pressures = np.tile(self.solved, (*map(len, axes), 1))
        for position, values in enumerate(np.meshgrid(*axes, indexing="ij")):
            pressures[..., position] = values
        return pressures

    def routes(self) -> Iterator[Route]:
        yield self._closed_form()
        if len(self.solved):
            yield self._descend("Newton", "trust-exact", hess=lambda x: self._derivatives(x)[2])
            yield self._descend("quasi-Newton", "BFGS")
            yield self._least_on_grid()

    def _closed_form(self) -> Route:
        """Solve in closed form: all stages have one weight * ratio^a, so alike stages have equal ratios."""
        if self._drops.any() or not self._weights.all():
            return Route("closed form", None, note="there is none with pressure drops or free power")
        duty, shares = self.case.duty, self._weights ** (-1 / self._exponent)
        shares /= np.exp(np.log(shares).mean())
        ratios = shares * (duty.discharge_pressure / duty.suction_pressure) ** (1 / len(shares))
        note = "for a constant Z" if self.case.gas.fit else ""
        return Route("closed form", duty.suction_pressure * np.cumprod(ratios)[:-1], note=note)

    def _descend(self, name: str, method: str, **more: Any) -> Route:
        from scipy.optimize import minimize

        duty = self.case.duty
        start = np.linspace(duty.suction_pressure, duty.discharge_pressure, len(self.stages) + 1)[1:-1]
        found = minimize(
            lambda x: self._derivatives(x)[:2],
            np.log(start),
            jac=True,
            method=method,
            options={"gtol": 1e-8},
            **more,
        )
        note = "" if np.abs(found.jac).max() < 1e-6 else str(found.message)
        return Route(name, np.exp(found.x) + self._drops, found.nit, note)

    def _derivatives(self, logs: Array) -> tuple[float, Array, Array]:
        """Return the scaled objective, gradient and Hessian in the later stages' log suction pressures."""
        a, suction = self._exponent, np.exp(logs)
        terms = self._weights / (self._weights.max() or 1) * self.ratios(suction + self._drops) ** a
        # The slope of a discharge's logarithm in the next suction's.
        passed = suction / (suction + self._drops)
        # Each stage's log ratio against each variable.
        slopes = np.eye(len(terms), len(logs)) * passed - np.eye(len(terms), len(logs), -1)
        hessian = a**2 * slopes.T @ (terms[:, None] * slopes) + np.diag(
            a * terms[:-1] * passed * (1 - passed)
        )
        if not self.case.gas.fit:
            return float(terms.sum()), a * terms @ slopes, hessian
        # For a real gas the ideal one's Hessian is near enough, and the gradient is by central differences.
        steps = _STEP * np.vstack([np.zeros(len(logs)), np.eye(len(logs)), -np.eye(len(logs))])
        values = self.objective(np.exp(logs + steps) + self._drops) / (self._weights.max() or 1)
        return float(values[0]), np.subtract(*np.split(values[1:], 2)) / (2 * _STEP), hessian

    def _least_on_grid(self) -> Route:
        duty, free = self.case.duty, min(len(self.solved), 2)
        axis = np.linspace(duty.suction_pressure, duty.discharge_pressure + self._drops.sum(), GRID_POINTS)
        points = self.grid([axis] * free).reshape(-1, len(self.solved))
        note = "over the first two pressures, with the others as solved" if len(self.solved) > free else ""
        return Route("contour grid", points[np.nanargmin(self.objective(points))], note=note)
