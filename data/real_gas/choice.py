"""Which law a case's gas follows: the one that it names, or else one that holds over the case's range."""

from collections.abc import Collection
from contextlib import suppress

from linepack.data.errors import InputError
from linepack.data.physics.correlations import RANGES
from linepack.data.physics.gas_fit import MOST_HYDROGEN, Region
from linepack.data.real_gas.gerg import UnfitError, by_name
from linepack.data.real_gas.scopes import SCOPES
from linepack.data.schema.case import Case
from linepack.data.schema.gas import Gas, names_gerg

_GOOD_FIT = 2e-3  # in Z


def with_settled_gas(case: Case) -> Case:
    gas, written = getattr(case, "gas", None), case._document.get("gas", {})
    if not isinstance(gas, Gas):
        return case
    if "compressibility" not in written:
        settled = _unnamed(case, gas, written) if case.kind in SCOPES else gas
    elif names_gerg(written["compressibility"]):
        try:
            settled = _fitted(case, gas, written)
        except UnfitError as error:
            raise InputError(f"{case._source}: gas.compressibility: {error}") from None
    else:
        return case
    return case if settled is gas else case.model_copy(update={"gas": settled})


def _unnamed(case: Case, gas: Gas, written: Collection[str]) -> Gas:
    region = SCOPES[case.kind](case).stated
    with suppress(UnfitError):
        return gas if _default_holds(gas, region) else _fitted(case, gas, written)
    # Of the correlations, DAK reaches furthest. Where it too fails, the result warns.
    above_critical = region.temperatures[0] >= gas.critical_temperature * RANGES["dak"][1][0]
    if gas.compressibility == "aga" and above_critical:
        return gas.model_copy(update={"compressibility": "dak"})
    return gas


def _default_holds(gas: Gas, region: Region) -> bool:
    (_, highest), (coldest, warmest) = RANGES["aga"]
    cold, warm = (temperature / gas.critical_temperature for temperature in region.temperatures)
    if region.pressures[1] / gas.critical_pressure > highest or cold < coldest or warm > warmest:
        return False
    shares = by_name(gas.composition) if gas.composition else {}
    if shares.get("hydrogen", 0) + shares.get("helium", 0) <= MOST_HYDROGEN * (1 + 1e-9):
        return True
    from linepack.data.real_gas.accuracy import default_is_close  # NumPy loads only where it is needed

    return default_is_close(gas, region)


def _fitted(case: Case, gas: Gas, written: Collection[str]) -> Gas:
    if gas.composition is None:
        raise UnfitError("a fit to GERG-2008 needs gas.composition")
    if case.kind not in SCOPES:
        raise UnfitError(f"a {case.kind} case has no range to fit the gas over")
    from linepack.data.real_gas.fitting import Fitter

    scope = SCOPES[case.kind](case)
    if not isinstance(gas.compressibility, str):
        return Fitter(gas, written, scope, scope.wider[0]).with_constants(case.kind == "pipeline-design")
    # Near condensation, the room around the case's own figures may spoil the fit. Then it is given up.
    for region in scope.wider:
        with suppress(UnfitError):
            fitted = Fitter(gas, written, scope, region).with_polynomials()
            if fitted.fit and fitted.fit.errors.compressibility <= _GOOD_FIT:
                return fitted
    return Fitter(gas, written, scope, scope.stated).with_polynomials()
