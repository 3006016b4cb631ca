"""Gas measured by its energy: which heating value a unit means, and that value for the case being read."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal

Basis = Literal["higher", "lower"]

_SUFFIX = re.compile(r"(.+?)[ ,_-]*\(?\b(?:(hhv|gcv|gross)|lhv|ncv|net)\)?", re.IGNORECASE)
_THERMS = re.compile(r"\b(?:m{0,2}dths?|(?:de[ck]a)?therms?|thm)\b", re.IGNORECASE)
_GAS: ContextVar[Callable[[], Any] | None] = ContextVar("gas", default=None)


def split_basis(unit: str) -> tuple[str, Basis | None]:
    """'MMBtu/d HHV' as ('MMBtu/d', 'higher')."""
    found = _SUFFIX.fullmatch(unit) if len(unit) < 100 else None
    return (found[1], "higher" if found[2] else "lower") if found else (unit, None)


def is_in_therms(unit: str) -> bool:
    """The trade counts therms and dekatherms by the higher heating value."""
    return bool(_THERMS.search(unit))


def basis_of(unit: str) -> Basis:
    """Of an amount or a flow of gas."""
    if basis := split_basis(unit)[1]:
        return basis
    if is_in_therms(unit):
        return "higher"
    raise ValueError(
        f"'{unit}' is ambiguous: gas may be counted by its higher heating value ({unit} HHV) "
        f"or by its lower one ({unit} LHV)"
    )


def measured_gas() -> Any:
    """Return the gas of the case that is being read."""
    if (read_gas := _GAS.get()) is None:
        raise ValueError("an energy cannot be used here; give a mass or a standard volume")
    return read_gas()


def heating_value(basis: Basis, gas: Any = None) -> float:
    """Of this gas, or else of the one in `measuring` [J/kg]."""
    gas = gas or measured_gas()
    if (value := getattr(gas, f"{basis}_heating_value")) is None:
        raise ValueError(
            "this unit needs gas.higher_heating_value; give it, or the composition or the gravity"
        )
    return float(value)


@contextmanager
def measuring(read_gas: Callable[[], Any]) -> Iterator[None]:
    """Within this, a flow of energy reads as the mass flow of this gas, wherever in a case it stands."""
    token = _GAS.set(read_gas)
    try:
        yield
    finally:
        _GAS.reset(token)
