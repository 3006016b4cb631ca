"""Choosing a gas's laws: those that the case names, and fits to GERG-2008 for the rest."""

from contextlib import suppress

from linepack.data.errors import FieldError
from linepack.data.physics.correlations import RANGES, dak
from linepack.data.real_gas.gerg import Gerg, UnfitError
from linepack.data.real_gas.scopes import SCOPES, FitScope
from linepack.data.schema.case import Case
from linepack.data.schema.gas import Gas, names_gerg

_GOOD_FIT = 2e-3  # in Z
_MOST_KEPT = 64
_HEAVIEST_NATURAL_GAS = 1.0  # gravity

_settled: dict[tuple[str, str, FitScope], Gas] = {}  # a sweep asks for the same fit many times


def with_settled_gas(case: Case, scope: FitScope | None = None) -> Case:
    """Return the case with its gas's laws chosen and fitted. Raise `FieldError` for a wet suction."""
    gas, written = getattr(case, "gas", None), case._document.get("gas", {})
    if not isinstance(gas, Gas):
        return case
    if case.kind not in SCOPES:
        if names_gerg(written.get("compressibility")):
            raise FieldError("gas.compressibility", f"a {case.kind} case has no range to fit the gas over")
        return case
    scope = scope or SCOPES[case.kind](case)
    named = getattr(case, "gases", {})
    if (key := (case.kind, repr((written, case._document.get("gases"))), scope)) not in _settled:
        if not named:  # else only the answer shows which gas a compressor takes in
            _require_dry(gas, scope)
        if len(_settled) >= _MOST_KEPT:
            _settled.clear()
        gas = _with_cooling(_with_compressibility(gas, written.get("compressibility"), scope), scope)
        if named:
            from linepack.data.real_gas.blending import fit_mixing

            gas = gas.model_copy()
            gas._mixing = fit_mixing(gas, named, scope)
        _settled[key] = gas
    return case.model_copy(update={"gas": _settled[key]})


def _require_dry(gas: Gas, scope: FitScope) -> None:
    for field, pressure, temperature in scope.suctions if gas.composition else ():
        from linepack.data.real_gas.phases import condensation

        if state := condensation(gas.composition or {}, pressure, temperature):
            raise FieldError(
                field,
                f"at {pressure.written()} and {temperature.written()} the gas is {state}, and a compressor "
                "takes only dry gas. Check the state, or give the composition that leaves the scrubber",
            )


def _with_compressibility(gas: Gas, named: object, scope: FitScope) -> Gas:
    if names_gerg(named):
        if gas.composition is None:
            raise FieldError("gas.compressibility", "a fit to GERG-2008 needs gas.composition")
        try:
            return _fitted(gas, scope)
        except UnfitError as error:
            raise FieldError("gas.compressibility", str(error)) from None
    if named is not None:
        return gas
    # A critical point that the case gives is for a correlation.
    if gas._written.isdisjoint(("critical_temperature", "critical_pressure")):
        with suppress(UnfitError):
            fitted = _fitted(gas, scope)
            if gas.composition or not scope.correlations or _is_good(fitted):
                return fitted
    pressure, temperature, _ = scope.usual[len(scope.usual) // 2]
    reduced = (
        (scope.pipe_pressure or pressure) / gas.critical_pressure,
        temperature / gas.critical_temperature,
    )
    if not scope.correlations:
        return gas.model_copy(update={"compressibility": round(max(dak(*reduced), 0.2), 8)})
    # Below the critical temperature DAK's equation has several roots. There the result warns.
    is_warm = scope.stated.temperatures[0] >= gas.critical_temperature * RANGES["dak"][1][0]
    return gas.model_copy(update={"compressibility": "dak" if is_warm else "aga"})


def _is_good(gas: Gas) -> bool:
    return gas.fit is not None and gas.fit.errors.compressibility <= _GOOD_FIT


def _fitted(gas: Gas, scope: FitScope) -> Gas:
    from linepack.data.real_gas.fitting import GasFitter

    # Near condensation, the room around the case's own figures may spoil the fit. Then it is given up.
    for region in scope.wider:
        with suppress(UnfitError):
            if _is_good(fitted := GasFitter(gas, scope, region).fitted()):
                return fitted
    return GasFitter(gas, scope, scope.stated).fitted()


def _with_cooling(gas: Gas, scope: FitScope) -> Gas:
    """Return the gas with its Joule-Thomson coefficient. At a constant Z there is no such effect."""
    if not scope.needs_cooling or not isinstance(gas.compressibility, str):
        return gas
    if gas.composition is None and gas.specific_gravity > _HEAVIEST_NATURAL_GAS:
        return gas
    from linepack.data.real_gas.cooling import fit_cooling
    from linepack.data.real_gas.typical import composition_of

    for region in (gas.fit.region,) if gas.fit else (*scope.wider, scope.stated):
        with suppress(UnfitError):
            reference = Gerg(composition_of(gas), gas.molar_mass)
            usual = reference.state(scope.pipe_pressure or 0.0, scope.usual[0].temperature)
            named = gas.heat_capacity or "heat_capacity_ratio" in gas._written
            cooled = gas.model_copy(update={} if named else {"heat_capacity": round(usual.heat_capacity, 4)})
            cooled._cooling = fit_cooling(reference, scope, region)
            return cooled
    return gas
