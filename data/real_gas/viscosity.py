"""A mixture's viscosity, which the equation of state does not give."""

from collections.abc import Mapping
from functools import cache

from linepack.data.physics.mixtures import GAS_CONSTANT, mole_fractions


def viscosity(
    composition: Mapping[str, float], pressure: float, temperature: float, compressibility: float
) -> float:
    """Return the viscosity by Wilke's rule, plus Lohrenz, Bray and Clark's dense-gas term [Pa s]."""
    from chemicals.viscosity import Lorentz_Bray_Clarke, Wilke

    fractions = mole_fractions(composition)
    shares = list(fractions.values())
    constants = [list(column) for column in zip(*map(_constants, fractions), strict=True)]
    volume = compressibility * GAS_CONSTANT * temperature / pressure
    dense, thin = (Lorentz_Bray_Clarke(temperature, pressure, v, shares, *constants) for v in (volume, 1e3))
    return float(Wilke(shares, [_dilute(cas, temperature) for cas in fractions], constants[0]) + dense - thin)


@cache
def _constants(cas: str) -> tuple[float, float, float, float]:
    import chemicals

    return chemicals.search_chemical(cas).MW, chemicals.Tc(cas), chemicals.Pc(cas), chemicals.Vc(cas)


@cache
def _dilute(cas: str, temperature: float) -> float:
    from chemicals import dippr, viscosity

    if cas in (table := viscosity.mu_data_Perrys_8E_2_312).index:
        a, b, c, d = (float(table[f"C{n}"][cas]) for n in range(1, 5))
        return float(dippr.EQ102(temperature, a, b, c, d))
    molar_mass, critical_temperature, critical_pressure, _ = _constants(cas)
    return float(viscosity.Stiel_Thodos(temperature, critical_temperature, critical_pressure, molar_mass))
