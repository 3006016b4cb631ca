"""The drives that GasLib describes."""

from typing import Annotated, Literal

from linepack.data.drivers.base import Driver
from linepack.data.physics.polynomials import polynomial, polynomial_range
from linepack.data.quantities import Dimension, Power
from linepack.data.schema.biquadratic import Biquadratic, Quadratic
from linepack.data.schema.map_measures import unit_of
from linepack.data.schema.shafts import SpeedRange

_POWER = Dimension("power", "W", "kW")
_FREEZING = 273.15  # K


class FittedDrive(Driver, SpeedRange):
    """A turbine, engine or motor given by fits, in `power_unit`, rpm and degC.

    `intake` is the power of the fuel or electricity against shaft power; without it the drive takes nothing.
    `max_power` is the sum of table[i][j] T^i n^j, with T the ambient temperature.
    """

    model: Literal["fitted"]
    energy: Literal["gas", "electricity", "steam"] = "gas"
    power_unit: Annotated[str, unit_of(_POWER)]
    intake: Quadratic | None = None
    max_power: Biquadratic
    min_power: Power | None = None

    @property
    def electric(self) -> bool:
        return self.energy == "electricity"

    @property
    def intake_curve(self) -> tuple[float, ...]:
        """Return the polynomial of energy intake [W] in shaft power [W]."""
        return tuple(c * self._watts ** (1 - power) for power, c in enumerate(self.intake or (0.0,)))

    def power_curve(self, ambient_temperature: float) -> tuple[float, ...]:
        """Return the polynomial of the greatest shaft power [W] in speed [rpm]."""
        celsius = ambient_temperature - _FREEZING
        return tuple(self._watts * polynomial(terms, celsius) for terms in zip(*self.max_power, strict=True))

    def greatest_power(self, ambient_temperature: float) -> float:
        return polynomial_range(self.power_curve(ambient_temperature), self.min_speed, self.max_speed)[1]

    def ambient_fault(self, ambient_temperature: float) -> str | None:
        least, greatest = float(self.min_power or 0), self.greatest_power(ambient_temperature)
        if greatest <= least:
            return "max_power leaves no power at any speed"
        if polynomial_range(self.intake_curve, least, greatest)[1] < 0:
            return "intake is negative at every power"
        return None

    @property
    def _watts(self) -> float:
        return _POWER.conversion(self.power_unit).factor
