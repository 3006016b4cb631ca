"""The composition of a typical natural gas with a given molar mass, for a case that gives no analysis."""

from collections.abc import Sequence

import numpy as np

from linepack.data.physics.mixtures import of_composition
from linepack.data.real_gas.gerg import by_name
from linepack.data.schema.gas import Gas

# Assumed, after the analyses of pipeline gases.
_HEAVIER = {"ethane": 0.76, "propane": 0.18, "butane": 0.06}
_PARTS = {"methane": 1.0}, _HEAVIER, {"nitrogen": 1.0}, {"carbon-dioxide": 1.0}
_INERTS = np.array([0.010, 0.007])  # N2 and CO2, for each g/mol above methane's molar mass
_MOST_INERTS = np.array([0.02, 0.012])


def composition_of(gas: Gas) -> dict[str, float]:
    """Return the gas's own composition, or a typical one with its molar mass and any given heating value."""
    if gas.composition is not None:
        return gas.composition
    parts = [of_composition(part, False) for part in _PARTS]
    masses = np.array([part.molar_mass for part in parts])
    if (excess := gas.molar_mass - masses[0]) <= 0:
        hydrogen = min(excess / (of_composition({"H2": 1.0}, False).molar_mass - masses[0]), 1.0)
        return {"methane": 1 - hydrogen, "hydrogen": hydrogen}
    nitrogen, dioxide = np.minimum(_INERTS * excess * 1e3, _MOST_INERTS)
    heat = [part.molar_heating_value / gas.molar_mass for part in parts], float(gas.lower_heating_value)
    _, no_heavier, some_nitrogen, some_dioxide = zip(np.eye(4), (1, 0, nitrogen, dioxide), strict=True)
    # The sum and the molar mass leave two shares open. These close them, the best informed first.
    measured = [(heat, some_dioxide), (heat, no_heavier)] if gas.heat_is_given else []
    for conditions in (*measured, (some_nitrogen, some_dioxide)):
        rows, sides = zip((np.ones(4), 1.0), (masses, float(gas.molar_mass)), *conditions, strict=True)
        if (shares := np.linalg.solve(np.array(rows), np.array(sides)).round(8)).min() >= 0:
            break
    shares = shares.clip(0) / shares.clip(0).sum()
    return {name: float(x * y) for x, part in zip(shares, _PARTS, strict=True) for name, y in part.items()}


def mixed_composition(gases: Sequence[Gas], moles: Sequence[float]) -> dict[str, float]:
    """Return the composition of a mixture of so many moles of each gas."""
    found: dict[str, float] = {}
    for gas, amount in ((gas, amount) for gas, amount in zip(gases, moles, strict=True) if amount):
        for name, share in by_name(composition_of(gas)).items():
            found[name] = found.get(name, 0.0) + share * amount / sum(moles)
    return found
