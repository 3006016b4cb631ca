"""Which law a case's gas follows: the one that it names, or else one that holds over the case's range."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from linepack.data.correlations import AGA, RANGES
from linepack.data.design import DesignGas
from linepack.data.errors import InputError
from linepack.data.gas import Gas, names_gerg
from linepack.data.real_gas.fit import HEAD_TOLERANCE, Z_TOLERANCE, Region
from linepack.data.real_gas.fitting import Fitter, lift
from linepack.data.real_gas.gerg import STAND_INS, Gerg, NoGasError, by_name
from linepack.data.real_gas.regression import Vector
from linepack.data.real_gas.sampling import compressions_in, states_in
from linepack.data.real_gas.scopes import SCOPES, Scope
from linepack.data.schema import Case

_MOST_HYDROGEN = 0.02  # with helium, in a natural gas; the correlations were made for no more
_MOST_STAND_INS = 0.02
_MARGIN = 0.85  # of a tolerance; the rest is for the reference's own uncertainty


class _UnfitError(Exception):
    """Why the reference equation cannot serve this case."""


def with_settled_gas(case: Case) -> Case:
    gas, written = getattr(case, "gas", None), case._document.get("gas", {})
    if not isinstance(gas, Gas):
        return case
    if "compressibility" not in written:
        settled = _unnamed(case, gas, written)
    elif names_gerg(written["compressibility"]):
        try:
            settled = _fitted(case, gas, written)
        except (_UnfitError, NoGasError) as error:
            raise InputError(f"{case._source}: gas.compressibility: {error}") from None
    else:
        return case
    return case if settled is gas else case.model_copy(update={"gas": settled})


def _unnamed(case: Case, gas: Gas, written: Collection[str]) -> Gas:
    if case.kind not in SCOPES:
        return gas
    region = SCOPES[case.kind](case).stated
    with suppress(_UnfitError, NoGasError):
        return gas if _default_holds(gas, region) else _fitted(case, gas, written)
    # Of the correlations, DAK reaches furthest. Where it too fails, the result warns.
    above_critical = region.temperatures[0] >= gas.critical_temperature * RANGES["dak"][1][0]
    if isinstance(gas, DesignGas) or not above_critical:
        return gas
    return gas.model_copy(update={"compressibility": "dak"})


def _default_holds(gas: Gas, region: Region) -> bool:
    (_, highest), (coldest, warmest) = RANGES["aga"]
    cold, warm = (temperature / gas.critical_temperature for temperature in region.temperatures)
    if region.pressures[1] / gas.critical_pressure > highest or cold < coldest or warm > warmest:
        return False
    shares = by_name(gas.composition) if gas.composition else {}
    return shares.get("hydrogen", 0) + shares.get("helium", 0) <= _MOST_HYDROGEN or _is_close(gas, region)


def _is_close(gas: Gas, region: Region) -> bool:
    """Whether the default law, with the ideal gas's exponent, meets a fit's tolerances."""

    def z(pressure: Vector, temperature: Vector) -> Vector | float:
        if isinstance(gas, DesignGas):
            return gas.compressibility
        return 1 + pressure / gas.critical_pressure * (
            AGA[0] - AGA[1] * gas.critical_temperature / temperature
        )

    reference = Gerg(gas.composition or {}, gas.molar_mass)
    states, work = states_in(region, reference), compressions_in(region, reference)
    misses = [(z(states.pressure, states.temperature) / states.compressibility - 1) / Z_TOLERANCE]
    if work:
        flow_work = z(work.pressure, work.temperature) * gas.specific_gas_constant * work.temperature
        head = flow_work * lift(work.ratio, 1 - 1 / gas.heat_capacity_ratio)
        misses.append((head / work.head - 1) / HEAD_TOLERANCE)
    return bool(np.abs(np.concatenate(misses)).max() <= _MARGIN)


def _fitted(case: Case, gas: Gas, written: Collection[str]) -> Gas:
    if gas.composition is None:
        raise _UnfitError("a fit to GERG-2008 needs gas.composition")
    if case.kind not in SCOPES:
        raise _UnfitError(f"a {case.kind} case has no range to fit the gas over")
    lacking = {name: share for name, share in by_name(gas.composition).items() if name in STAND_INS}
    if sum(lacking.values()) > _MOST_STAND_INS:
        raise _UnfitError(
            f"GERG-2008 lacks {' and '.join(lacking)}, of which a gas may hold {_MOST_STAND_INS:.0%} in all"
        )
    scope = SCOPES[case.kind](case)
    if isinstance(gas, DesignGas):
        return Fitter(gas, written, scope, scope.stated).with_constants(case.kind == "pipeline-design")
    return _with_polynomials(gas, written, scope)


def _with_polynomials(gas: Gas, written: Collection[str], scope: Scope) -> Gas:
    """Near condensation, the room around the case's own figures may spoil the fit. Then it is given up."""
    with suppress(NoGasError):
        padded = Fitter(gas, written, scope, scope.padded).with_polynomials()
        if padded.fit and padded.fit.errors.compressibility <= _MARGIN * Z_TOLERANCE:
            return padded
    return Fitter(gas, written, scope, scope.stated).with_polynomials()
