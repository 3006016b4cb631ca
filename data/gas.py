"""The gas of a case and the reference conditions of its volumes."""

from typing import Annotated, Literal

from pydantic import Field

from linepack.data.quantities import (
    Dimension,
    Flow,
    HeatingValue,
    MolarMass,
    Number,
    Pressure,
    Quantity,
    Temperature,
    within,
)
from linepack.data.schema import Section
from linepack.data.units import ATMOSPHERE, Conversion, conversion

GAS_CONSTANT = 8.314462618  # J/(mol K)
_CUBIC_FOOT = 0.3048**3  # m3


class Gas(Section):
    molar_mass: MolarMass
    critical_temperature: Annotated[Quantity, Dimension("temperature", "K", "K"), within(20, 700)]
    critical_pressure: Pressure
    lower_heating_value: HeatingValue
    heat_capacity_ratio: Annotated[Number, Field(gt=1, le=2)]
    compressibility: Literal["aga"] = "aga"

    @property
    def specific_gas_constant(self) -> float:
        return GAS_CONSTANT / self.molar_mass


class StandardConditions(Section):
    pressure: Pressure
    temperature: Temperature


def flow_conversion(flow: Flow, molar_mass: float, standard: StandardConditions | None) -> Conversion:
    """From the unit that `flow` was written in to kg/s."""
    to_basis = conversion(flow.unit, flow.basis)
    assert to_basis is not None
    return Conversion(to_basis.factor * _kilograms_per(flow.basis, molar_mass, standard))


def to_mass_flow(flow: Flow, molar_mass: float, standard: StandardConditions | None) -> float:
    """The flow in kg/s. Reference volumes convert as an ideal gas."""
    return flow.rate * _kilograms_per(flow.basis, molar_mass, standard)


def _kilograms_per(basis: str, molar_mass: float, standard: StandardConditions | None) -> float:
    if basis == "kg/s":
        return 1.0
    if basis == "mol/s":
        return float(molar_mass)
    volume, temperature = {
        "Sm3/s": (1.0, 288.15),
        "scf/s": (_CUBIC_FOOT, 519.67 / 1.8),
        "Nm3/s": (1.0, 273.15),
    }[basis]
    pressure = ATMOSPHERE
    if standard and basis != "Nm3/s":
        pressure, temperature = standard.pressure, standard.temperature
    return volume * pressure * molar_mass / (GAS_CONSTANT * temperature)
