"""The machines that GasLib describes: biquadratic maps, pistons, units without a map, and fitted drives."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from linepack.data.biquadratic import Envelope, Table, map_envelope
from linepack.data.errors import FieldError
from linepack.data.map_units import LEAST_EFFICIENCY, MapUnits, unit_of
from linepack.data.polynomials import polynomial, polynomial_range
from linepack.data.quantities import POSITIVE, Dimension, Efficiency, Number, Power, Quantity, Speed
from linepack.data.schema import Section

_POWER = Dimension("power", "W", "kW")
_FREEZING = 273.15  # K


def _three_terms(coefficients: tuple[float, ...]) -> tuple[float, ...]:
    return (*coefficients, 0.0, 0.0)[:3]


Quadratic = Annotated[tuple[Number, ...], Field(min_length=1, max_length=3), AfterValidator(_three_terms)]
Biquadratic = Annotated[tuple[Quadratic, ...], Field(min_length=3, max_length=3)]
Ratio = Annotated[Number, Field(gt=1, le=1000)]


class _Turning(Section):
    min_speed: Speed
    max_speed: Speed

    @model_validator(mode="after")
    def _check_speeds(self) -> Self:
        if self.max_speed < self.min_speed:
            raise FieldError(
                "max_speed", f"{self.max_speed.written()} is below min_speed, {self.min_speed.written()}"
            )
        return self


class BiquadraticMap(_Turning):
    """Head and efficiency as sums of table[i][j] Q^i n^j, between two lines of head against flow.

    The fields are in `map_units`; the properties are in J/kg, m3/s, rpm and fractions.
    """

    map: Literal["biquadratic"]
    map_units: MapUnits
    head: Biquadratic
    efficiency: Biquadratic
    surge_line: Quadratic
    choke_line: Quadratic
    mechanical_efficiency: Efficiency = 1.0

    @property
    def head_table(self) -> Table:
        return self._in_si(self.head, self.map_units.head_factor)

    @property
    def efficiency_table(self) -> Table:
        return self._in_si(self.efficiency, self.map_units.efficiency_factor)

    @property
    def lines(self) -> Table:
        """The greatest and the least head, as polynomials in flow."""
        head, flow = self.map_units.head_factor, self.map_units.flow_factor
        return tuple(
            tuple(c * head / flow**power for power, c in enumerate(line))
            for line in (self.surge_line, self.choke_line)
        )

    @property
    def envelope(self) -> Envelope:
        surge, choke = self.lines
        speeds = float(self.min_speed), float(self.max_speed)
        return map_envelope(self.head_table, self.efficiency_table, surge, choke, speeds)

    @property
    def greatest_volume_flow(self) -> float:
        return self.envelope.volume_flow[1]

    def _in_si(self, table: Table, factor: float) -> Table:
        flow, speed = self.map_units.flow_factor, self.map_units.speed_factor
        return tuple(
            tuple(c * factor / (flow**i * speed**j) for j, c in enumerate(row)) for i, row in enumerate(table)
        )

    @model_validator(mode="after")
    def _check_envelope(self) -> Self:
        try:
            worst, best = self.envelope.efficiency
        except ValueError as error:
            raise FieldError("head", str(error)) from None
        if best <= LEAST_EFFICIENCY or worst >= 1:
            raise FieldError(
                "efficiency", f"it is nowhere from {LEAST_EFFICIENCY:.0%} to 100% on the map; check map_units"
            )
        return self


class Piston(_Turning):
    """It takes in one volume at each turn, whatever the head."""

    map: Literal["piston"]
    swept_volume: Annotated[Quantity, Dimension("volume", "m^3", "m^3"), POSITIVE]
    efficiency: Efficiency
    max_ratio: Ratio | None = None
    max_torque: Annotated[Quantity, Dimension("torque", "N*m", "kN*m"), POSITIVE] | None = None
    mechanical_efficiency: Efficiency = 1.0

    @property
    def greatest_volume_flow(self) -> float:
        return self.swept_volume * self.max_speed / 60


class ConstantEfficiencyCompressor(Section):
    """For a machine whose map is not known: any flow and head at one efficiency. It has no speed."""

    # For the simulator, which sets a unit by a speed: here that number is its head in J/kg.
    min_speed: ClassVar[float] = 1.0
    max_speed: ClassVar[float] = 3e5

    map: Literal["constant-efficiency"]
    efficiency: Efficiency
    max_volume_flow: Annotated[Quantity, Dimension("volume flow at suction", "m^3/s", "m^3/h"), POSITIVE]
    max_ratio: Ratio | None = None
    mechanical_efficiency: Efficiency = 1.0

    @property
    def greatest_volume_flow(self) -> float:
        return float(self.max_volume_flow)


class FittedDrive(_Turning):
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
        """Watts taken against watts given."""
        return tuple(c * self._watts ** (1 - power) for power, c in enumerate(self.intake or (0.0,)))

    def power_curve(self, ambient_temperature: float) -> tuple[float, ...]:
        """The greatest power in watts, against speed."""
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
