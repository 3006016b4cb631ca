"""A blend of a case's gases, told as its differences from the default gas.

The fractions may be numbers, arrays or Pyomo expressions, so only arithmetic is used on them.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from linepack.data.physics.gas_fit import Axis, Errors, Range, Region, Term

# What a kilogram of gas has, and what is therefore a sum weighted by mass.
Property = Literal["mass", "moles", "lower", "higher", "hydrogen", "co2", "heat_capacity", "viscosity"]
Law = Literal["compressibility", "head", "heating", "cooling"]

LEAST_HEATING_VALUE = 1e6  # J/kg; a gas with less does not burn
DENSE = 0.75  # where the default gas has a lower Z, a blend may be fitted less closely


class BlendTerm(NamedTuple):
    """A term in the state of the gas, and the powers of the mole fractions that multiply it."""

    term: Term
    powers: tuple[int, ...]  # of each named gas


class Mixing(NamedTuple):
    """How a case's gases mix. Each polynomial is zero in the default gas, and is added to its own law."""

    names: tuple[str, ...]  # of the named gases
    properties: Mapping[Property, tuple[float, ...]]  # of the default gas, and then of each named one
    region: Region
    pressure: Axis
    coldness: Axis
    laws: Mapping[Law, tuple[BlendTerm, ...]]  # that of cooling is the relative change in the coefficient
    reach: tuple[float, ...]  # the mole fraction of each named gas up to which they are fitted
    errors: Errors  # where the default gas is not dense
    dense_error: float  # in Z or the head, anywhere
    reference: str  # what they are fitted to


class Blend(NamedTuple):
    """The gas at one place. The default gas makes up what the named ones leave."""

    mixing: Mixing
    fractions: Sequence[Any]  # of the named gases, by mass
    limits: Sequence[Range] = ()  # of those fractions, where they are a model's variables

    def mixed(self, name: Property) -> Any:
        """Return the blend's property."""
        own, *others = self.mixing.properties[name]
        pairs = zip(others, self.fractions, strict=True)
        return own + sum((other - own) * share for other, share in pairs if other != own)

    def relative(self, name: Property) -> Any:
        """Return the blend's property over the default gas's."""
        own, *others = self.mixing.properties[name]
        pairs = zip(others, self.fractions, strict=True)
        return 1.0 + sum((other / own - 1) * share for other, share in pairs if other != own)

    def relative_limits(self, name: Property) -> Range:
        """Return the range of `relative`. A heating value counts as at least that of a gas that burns."""
        own, *others = values = self.mixing.properties[name]
        changes = [
            sorted((other - own) * end for end in ends)
            for other, ends in zip(others, self.limits, strict=True)
        ]
        low, high = (own + sum(change[side] for change in changes) for side in (0, 1))
        floor = LEAST_HEATING_VALUE if name in ("lower", "higher") else 0.0
        return max(low, min(values), floor) / own, max(min(high, max(values)), floor) / own

    @property
    def mole_fractions(self) -> list[Any]:
        """Those of the named gases."""
        moles = self.relative("moles")
        return [share / moles for share in self._moles]

    @property
    def mole_limits(self) -> list[Range]:
        """The range of each of those."""
        moles, found = self.mixing.properties["moles"], []
        for place, (low, high) in enumerate(self.limits, start=1):
            own, rest = moles[place], [*moles[:place], *moles[place + 1 :]]
            least, most = (
                w * own / (w * own + (1 - w) * n) for w, n in ((low, max(rest)), (high, min(rest)))
            )
            found.append((least, most))
        return found

    @property
    def _moles(self) -> list[Any]:
        """Each named gas's moles, over those in a kilogram of the default gas."""
        own, *others = self.mixing.properties["moles"]
        return [other / own * share for other, share in zip(others, self.fractions, strict=True)]

    def terms(self, law: Law) -> tuple[Term, ...]:
        """Return a polynomial in the state alone, whose coefficients hold the fractions.

        That of Z is multiplied by the blend's relative moles, so it adds to Z R over the default gas's R.
        """
        shares, moles = self.mole_fractions, self._moles
        absent = [isinstance(share, float) and not share for share in self.fractions]
        gathered: dict[tuple[int, ...], Any] = {}
        for (coefficient, *state), powers in self.mixing.laws[law]:
            present = [place for place, power in enumerate(powers) for _ in range(power)]
            if not any(absent[place] for place in present):
                first = (moles if law == "compressibility" else shares)[present[0]]
                rest = ((shares[one], present[1:].count(one)) for one in dict.fromkeys(present[1:]))
                part = math.prod((share**power for share, power in rest), start=coefficient * first)
                gathered[tuple(state)] = gathered.get(tuple(state), 0) + part
        return tuple(Term(coefficient, *state) for state, coefficient in gathered.items())
