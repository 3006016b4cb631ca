"""Testing whether a gas is dry, by a Peng-Robinson flash in the `thermo` package."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from linepack.data.physics.mixtures import mole_fractions

_TRACE = 1e-4  # mole fraction of liquid; less is within what the equation can tell


def condensation(composition: Mapping[str, float], pressure: float, temperature: float) -> str | None:
    """Return "liquid", or how wet the gas is at this state. Return None for a dry or supercritical one."""
    components, shares = zip(*(pair for pair in mole_fractions(composition).items() if pair[1]), strict=True)
    return _condensation(components, shares, float(pressure), float(temperature))


@lru_cache(maxsize=256)
def _condensation(
    components: tuple[str, ...], shares: tuple[float, ...], pressure: float, temperature: float
) -> str | None:
    flash = _flash(components)
    critical = flash.constants.Tcs
    if temperature >= max(critical):
        return None
    state = flash.flash(T=temperature, P=pressure, zs=list(shares))
    if state.phase_count > 1:
        liquid = 1 - max(zip(state.phases, state.betas, strict=True), key=lambda pair: pair[0].V())[1]
        return f"wet, with {liquid:.2%} of its moles liquid" if liquid > _TRACE else None
    # The library also calls a dense fluid above its critical temperature a liquid.
    is_cold = temperature < sum(share * own for share, own in zip(shares, critical, strict=True))
    return "liquid" if state.gas is None and is_cold else None


@lru_cache(maxsize=16)
def _flash(components: tuple[str, ...]) -> Any:
    import chemicals
    import thermo
    from thermo.interaction_parameters import IPDB

    constants = {
        "Tcs": [chemicals.Tc(cas) for cas in components],
        "Pcs": [chemicals.Pc(cas) for cas in components],
        "omegas": [chemicals.omega(cas) for cas in components],
    }
    masses = [chemicals.search_chemical(cas).MW for cas in components]
    package = thermo.ChemicalConstantsPackage(CASs=list(components), MWs=masses, **constants)
    equation = constants | {"kijs": IPDB.get_ip_asymmetric_matrix("ChemSep PR", list(components), "kij")}
    gas, liquid = thermo.CEOSGas(thermo.PRMIX, equation), thermo.CEOSLiquid(thermo.PRMIX, equation)
    if len(components) == 1:
        return thermo.FlashPureVLS(package, None, gas=gas, liquids=[liquid], solids=[])
    return thermo.FlashVL(package, None, gas=gas, liquid=liquid)
