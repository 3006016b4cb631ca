"""The `[display]` table of a case: the units in which it asks for its results."""

from typing import Annotated

from pydantic import AfterValidator

from linepack.data.errors import FieldError, suggest
from linepack.data.measures.conversion import Conversion, conversion, is_unit
from linepack.data.physics.correlations import GRAVITY
from linepack.data.quantities import Dimension, flow_basis

DIMENSIONS = {
    "pressure": Dimension("pressure", "Pa", "psig"),
    "pressure_drop": Dimension("pressure drop", "Pa", "psi", difference=True),
    "temperature": Dimension("temperature", "K", "degF"),
    "volume_flow": Dimension("actual volume flow", "m^3/s", "ACFM"),
    "velocity": Dimension("velocity", "m/s", "ft/s"),
    "head": Dimension("head", "J/kg", "ft-lbf/lbm"),
    "power": Dimension("power", "W", "hp"),
    "energy": Dimension("energy", "J", "MWh"),
    "speed": Dimension("rotational speed", "rpm", "rpm"),
    "length": Dimension("length", "m", "mi"),
    "diameter": Dimension("diameter", "m", "in"),
    "time": Dimension("time", "s", "h"),
    "co2": Dimension("mass flow of CO2", "kg/s", "t/h"),
    "cost_rate": Dimension("money for each time", "usd/s", "USD/d"),
}
GAS_FLOWS = ("flow", "fuel")
GAS_AMOUNTS = ("line_pack", "fuel_used")


def head_conversion(unit: str, head: Dimension) -> Conversion:
    """Return the conversion to J/kg of a head, which may be written as the height that it lifts the gas."""
    height = conversion(unit, "m") if is_unit(unit) else None
    return Conversion(GRAVITY * height.factor) if height else head.conversion(unit)


def conversion_of(key: str, unit: str) -> Conversion:
    """Return the conversion to SI of a unit given for this key of `[display]`."""
    return head_conversion(unit, DIMENSIONS[key]) if key == "head" else DIMENSIONS[key].conversion(unit)


def _check(choices: dict[str, str]) -> dict[str, str]:
    for key, unit in choices.items():
        try:
            if key in DIMENSIONS:
                conversion_of(key, unit)
            elif key in (*GAS_FLOWS, *GAS_AMOUNTS):
                flow_basis(unit, amount=key in GAS_AMOUNTS)
            else:
                raise ValueError(f"unknown key; {suggest(key, [*GAS_FLOWS, *GAS_AMOUNTS, *DIMENSIONS])}")
        except ValueError as error:
            raise FieldError(key, str(error)) from None
    return choices


DisplayChoices = Annotated[dict[str, str], AfterValidator(_check)]
