"""Fitting how Z, the head and the heating change as a case's named gases join its default gas.

The reference is GERG-2008 of the mixed composition. Where a gas has laws of the user's choice, it is ideal
mixing: volumes add up, and so do heat capacities.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.data.errors import FieldError
from linepack.data.physics.blends import DENSE, BlendTerm, Law, Mixing, Property
from linepack.data.physics.correlations import AGA, dak
from linepack.data.physics.gas_fit import Errors, Term
from linepack.data.real_gas.fitting import polynomial_at, reduced_head
from linepack.data.real_gas.gerg import Gerg, UnfitError
from linepack.data.real_gas.regression import axes_of, monomials, on_axes, rounded, sparse_terms
from linepack.data.real_gas.sampling import USUAL_EFFICIENCY, compression_grid, spread
from linepack.data.real_gas.scopes import FitScope
from linepack.data.real_gas.typical import mixed_composition
from linepack.data.real_gas.viscosity import viscosity
from linepack.data.schema.gas import Gas

_TARGETS: dict[Law, float] = {"compressibility": 2e-3, "head": 3.8e-3, "heating": 2e-2, "cooling": 3e-2}
_IDEAL_TARGETS: dict[Law, float] = {"compressibility": 3e-4, "head": 3e-4, "heating": 3e-3, "cooling": 3e-2}
_ALLOWANCE = 1.1  # times the default gas's own error, which no term in the fractions can mend
_POOR = 4.0  # times the target for Z; a gas that condenses is fitted only as far as it stays within this
_REACHES = 1.0, 0.5, 0.25, 0.12, 0.06, 0.03  # mole fractions
_ALONG = 0.06, 0.2, 0.4, 0.6, 0.8, 1.0  # of the reach
_BETWEEN = (0.15, 0.15), (0.33, 0.33), (0.15, 0.5), (0.5, 0.15), (0.5, 0.5), (0.2, 0.8), (0.8, 0.2)
_DEGREES: dict[Law, int] = {"compressibility": 7, "head": 5, "heating": 4, "cooling": 3}
_SHARE_DEGREE = 4
_OWN_Z = {"critical_temperature", "critical_pressure"}


class _Values(NamedTuple):
    """One gas or blend on the grids of states and of compressions."""

    z: Array
    suction_z: Array
    lift: Array  # the isentropic head over Z R T
    heating: Array  # the rise in temperature over head/(Z R)
    cooling: float  # K/Pa, at the usual state, as are the next two
    heat_capacity: float
    viscosity: float


def fit_mixing(default: Gas, named: Mapping[str, Gas], scope: FitScope) -> Mixing:
    """Return how the named gases mix with the default one, whose own laws are settled."""
    return _BlendFitter(default, named, scope).fitted()


def _follows_gerg(gas: Gas) -> bool:
    chosen = gas.compressibility == "gerg" or gas._written.isdisjoint({"compressibility", *_OWN_Z})
    return chosen and (gas.composition is not None or gas.gravity is not None)


class _BlendFitter:
    def __init__(self, default: Gas, named: Mapping[str, Gas], scope: FitScope) -> None:
        self._names, self._gases = tuple(named), [default, *named.values()]
        self._region = region = default.fit.region if default.fit else scope.wider[0]
        self._axes, self._usual = axes_of(region), (scope.pipe_pressure or 0.0, scope.usual[0].temperature)
        self._states = np.array(list(product(spread(region.pressures, 13), spread(region.temperatures, 9)))).T
        grid = compression_grid(region)
        self._compressions = np.array(grid[:: 5 if len(grid) > 200 else 1]).reshape(-1, 3).T
        self._real_z = default.fit is not None and all(map(_follows_gerg, named.values()))
        self._real_head = self._real_z and not any(
            "heat_capacity_ratio" in one._written for one in self._gases
        )
        self._own = self._by_own_laws(default)
        self._laws: dict[Law, list[BlendTerm]] = {law: [] for law in _TARGETS}
        self._samples: list[tuple[Array, _Values]] = []

    def fitted(self) -> Mixing:
        axes = np.eye(len(self._names))
        reach = [self._fit_alone(name, axis) for name, axis in zip(self._names, axes, strict=True)]
        for first, second in combinations(axes * reach, 2):
            with suppress(UnfitError):
                self._fit([a * first + b * second for a, b in _BETWEEN])
        errors = {law: np.abs(np.divide(*self._misses(law, self._samples))) for law in _TARGETS}
        usual = {law: misses[self._leeway(law, len(self._samples)) == 1] for law, misses in errors.items()}
        usual = {law: misses if misses.size else errors[law] for law, misses in usual.items()}
        worst = {law: float(misses.max()) if misses.size else None for law, misses in usual.items()}
        return Mixing(
            self._names,
            self._properties(reach),
            self._region,
            *self._axes,
            laws={law: tuple(terms) for law, terms in self._laws.items()},
            reach=tuple(reach),
            errors=Errors(worst["compressibility"] or 0.0, worst["head"], worst["heating"]),
            dense_error=max(float(errors[law].max(initial=0)) for law in ("compressibility", "head")),
            reference="GERG-2008" if self._real_z else "ideal mixing",
        )

    def _fit_alone(self, name: str, axis: Array) -> float:
        """Fit the blends of one named gas, and return the mole fraction up to which that succeeds."""
        laws, samples, fault = self._laws, self._samples, ""
        for reach in _REACHES:
            self._laws, self._samples = {law: list(terms) for law, terms in laws.items()}, list(samples)
            try:
                fits = self._fit([share * reach * axis for share in _ALONG])
            except UnfitError as error:
                fault = str(error)
                continue
            if fits or not self._real_z or reach == _REACHES[-1]:
                return reach
        raise FieldError(
            f"gases.{name}.compressibility", f"missing; {fault}, so give a correlation or a number"
        )

    def _fit(self, blends: Sequence[Array]) -> bool:
        """Add the terms that hold just the gases of these mole fractions. Return whether Z fits well."""
        samples, present = [(shares, self._reference(shares)) for shares in blends], np.flatnonzero(blends[0])
        self._samples += samples
        is_good = True
        for law in _TARGETS:
            wanted, size = self._misses(law, samples)
            if not wanted.size or (law == "cooling" and self._gases[0]._cooling is None):
                continue
            state = self._variables(law)
            variables = [np.tile(one, len(samples)) for one in state]
            variables += [np.repeat([shares[place] for shares in blends], len(state[0])) for place in present]
            candidates = [
                (*own, *powers)
                for own in monomials(state, _DEGREES[law])
                for powers in product(range(1, _SHARE_DEGREE + 1), repeat=len(present))
                if sum(own) + sum(powers) <= _DEGREES[law] and (law != "head" or any(own[2:]))
            ]
            terms, error = sparse_terms(variables, wanted, size, candidates, target := self._target(law))
            if error > _ALLOWANCE * target and (leeway := self._leeway(law, len(samples))).max() > 1:
                terms, error = sparse_terms(variables, wanted, size * leeway, candidates, target)
            is_good &= law != "compressibility" or error <= _POOR * target
            for coefficient, powers in terms:
                of_gases = dict(zip(present.tolist(), powers[4:], strict=True))
                every = tuple(of_gases.get(place, 0) for place in range(len(self._names)))
                self._laws[law].append(BlendTerm(Term(coefficient, *powers[:4]), every))
        return is_good

    def _leeway(self, law: Law, count: int) -> Array:
        """Return how much more error is allowed where the default gas is dense, and is seldom met."""
        z = {"compressibility": self._own.z, "cooling": np.ones(1)}.get(law, self._own.suction_z)
        return np.tile(np.maximum((1 - z) / (1 - DENSE), 1.0) ** 4, count)

    def _target(self, law: Law) -> float:
        fit = self._gases[0].fit
        if fit is None or not (self._real_z if law == "compressibility" else self._real_head):
            return _IDEAL_TARGETS[law]
        own = {"compressibility": fit.errors.compressibility, "head": fit.errors.head}.get(law)
        return max(_TARGETS[law], _ALLOWANCE * (own or 0.0))

    def _variables(self, law: Law) -> list[Array]:
        """Return the variables of a `Term` on the law's grid."""
        if law == "cooling":
            return list(np.zeros((4, 1)))
        return self._at(*self._states) if law == "compressibility" else self._at(*self._compressions)

    def _at(self, pressure: Array, temperature: Array, ratio: Array | float = 1.0) -> list[Array]:
        rise = pressure * (ratio - 1) / self._axes[0].reach
        return [*on_axes(self._axes, pressure, temperature), rise, np.log(ratio) + 0 * pressure]

    def _so_far(self, law: Law, shares: Array, variables: list[Array]) -> Array:
        terms = (term._replace(coefficient=term[0] * np.prod(shares**n)) for term, n in self._laws[law])
        return polynomial_at(tuple(terms), variables)

    def _misses(self, law: Law, samples: Sequence[tuple[Array, _Values]]) -> tuple[Array, Array]:
        """Return what the law's terms so far leave to fit, and the size against which an error counts."""
        own, variables, found = self._own, self._variables(law), []
        for shares, exact in samples:
            if law == "compressibility":
                wanted, size = exact.z - own.z, exact.z
            elif law == "head":
                z = own.suction_z + self._so_far("compressibility", shares, variables)
                plain = reduced_head(self._compressions[2], _exponent(self._gases[0]))
                size = exact.lift * (exact.suction_z / z if self._real_head else 1) / plain
                wanted = size - own.lift / plain
            elif law == "heating":
                wanted, size = exact.heating - own.heating, exact.heating
            else:
                wanted, size = np.array([exact.cooling / (own.cooling or np.inf) - 1]), np.ones(1)
            found.append((wanted - self._so_far(law, shares, variables), size))
        wanted, size = map(np.concatenate, zip(*found, strict=True))
        return wanted, size

    def _reference(self, named: Array) -> _Values:
        shares = np.array([max(1 - named.sum(), 0.0), *named])
        if not self._real_z:
            return self._ideal(shares)
        real = self._by_gerg(shares)
        return real if self._real_head else self._ideal(shares)._replace(z=real.z, suction_z=real.suction_z)

    def _ideal(self, shares: Array) -> _Values:
        members, ratio = self._members, self._compressions[2]
        z, suction_z, lift, heating, cooling, capacity, _ = map(np.array, zip(*members, strict=True))
        exponents = np.array([_exponent(gas) for gas in self._gases])
        factor = shares @ (lift / reduced_head(ratio, exponents[:, None]))
        heats = shares * capacity * [gas.molar_mass for gas in self._gases]
        return self._own._replace(
            z=shares @ z,
            suction_z=shares @ suction_z,
            lift=factor * reduced_head(ratio, 1 / (shares @ (1 / exponents))),
            heating=1 / (shares @ (1 / heating)),
            cooling=float(heats @ cooling / heats.sum()),
        )

    @cached_property
    def _members(self) -> list[_Values]:
        found = [self._own]
        for gas, alone in zip(self._gases[1:], np.eye(len(self._gases))[1:], strict=True):
            values = self._by_gerg(alone) if _follows_gerg(gas) else self._by_own_laws(gas)
            if _follows_gerg(gas) and "heat_capacity_ratio" in gas._written:
                lift, heating = self._by_own_laws(gas)[2:4]
                values = values._replace(lift=lift, heating=heating)
            found.append(values)
        return found

    def _by_gerg(self, shares: Array) -> _Values:
        composition = mixed_composition(self._gases, shares.tolist())
        molar_mass = float(shares @ [gas.molar_mass for gas in self._gases])
        gerg, (pressure, temperature, _) = Gerg(composition, molar_mass), self._compressions
        z, suction_z = (
            np.array([gerg.state(p, t).compressibility for p, t in zip(*grid[:2], strict=True)])
            for grid in (self._states, self._compressions)
        )
        work = [gerg.compress(p, t, ratio, USUAL_EFFICIENCY) for p, t, ratio in self._compressions.T]
        head, rise = np.array(work).reshape(len(pressure), 2).T
        kelvins = head / (
            suction_z * self._gases[0].specific_gas_constant * self._gases[0].molar_mass / molar_mass
        )
        usual = gerg.state(*self._usual)
        thickness = viscosity(composition, *self._usual, usual.compressibility)
        return _Values(
            z,
            suction_z,
            kelvins / temperature,
            rise / kelvins,
            usual.joule_thomson,
            usual.heat_capacity,
            thickness,
        )

    def _by_own_laws(self, gas: Gas) -> _Values:
        variables, fit = self._variables("head"), gas.fit
        factor = 1 + polynomial_at(fit.head_correction if fit else (), variables)
        heating = (
            polynomial_at(fit.heating_terms if fit else (), variables) + gas.loss_heating / USUAL_EFFICIENCY
        )
        return _Values(
            self._own_z(gas, *self._states),
            self._own_z(gas, *self._compressions[:2]),
            factor * reduced_head(self._compressions[2], _exponent(gas)),
            heating,
            gas._cooling.usual if gas._cooling else 0.0,
            gas.specific_heat,
            gas.viscosity,
        )

    def _own_z(self, gas: Gas, pressure: Array, temperature: Array) -> Array:
        if gas.fit:
            return polynomial_at(gas.fit.compressibility, self._at(pressure, temperature))
        if not isinstance(gas.compressibility, str):
            return np.full(len(pressure), gas.compressibility)
        p, t = pressure / gas.critical_pressure, temperature / gas.critical_temperature
        is_chosen = gas is self._gases[0] or "compressibility" in gas._written
        if gas.compressibility == "aga" and is_chosen:
            return 1 + p * (AGA[0] - AGA[1] / t)
        if gas.compressibility == "papay":
            return 1 - 3.52 * p * np.exp(-2.26 * t) + 0.274 * p**2 * np.exp(-1.878 * t)
        return np.array([dak(*state) for state in zip(p.tolist(), t.tolist(), strict=True)])

    def _properties(self, reach: Sequence[float]) -> dict[Property, tuple[float, ...]]:
        """Return the gases' properties. Those that depend on the state are true at the end of each reach."""
        default, rows = self._gases[0], [gas.per_kilogram for gas in self._gases]
        ends = [values for shares, values in self._samples if np.count_nonzero(shares) == 1]
        ends = ends[len(_ALONG) - 1 :: len(_ALONG)] if self._real_head else []
        for gas, row, share, end in zip(self._gases[1:], rows[1:], reach, ends, strict=False):
            by_mass = share * gas.molar_mass / (share * gas.molar_mass + (1 - share) * default.molar_mass)
            for name in ("heat_capacity", "viscosity"):
                if name not in gas._written:
                    own = rows[0][name]
                    row[name] = rounded(max(own + (getattr(end, name) - own) / by_mass, own / 10))
        return {name: tuple(row[name] for row in rows) for name in rows[0]}


def _exponent(gas: Gas) -> float:
    return 1 - 1 / gas.heat_capacity_ratio
