"""The compressors that a case file may name: two forms of map, pistons, and units without a map."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from linepack.data.biquadratic import Biquadratic, Envelope, Quadratic, Table, map_envelope
from linepack.data.errors import FieldError
from linepack.data.map_units import LEAST_EFFICIENCY, MapUnits
from linepack.data.polynomials import polynomial, polynomial_range
from linepack.data.quantities import POSITIVE, Dimension, Efficiency, Number, Polynomial, Quantity
from linepack.data.schema import Section
from linepack.data.shafts import SpeedRange

Ratio = Annotated[Number, Field(gt=1, le=1000)]


class FanLawMap(SpeedRange):
    """Head over speed squared and efficiency, as polynomials in flow over speed.

    The fields are in `map_units`; the properties are in J/kg, m3/s, rpm and fractions.
    """

    map: Literal["fan-law"]
    map_units: MapUnits
    head: Polynomial
    efficiency: Polynomial
    surge: Annotated[Number, Field(gt=0)]
    stonewall: Number
    mechanical_efficiency: Efficiency = 1.0

    @property
    def flow_per_speed_limits(self) -> tuple[float, float]:
        return self.surge * self._flow_per_speed_factor, self.stonewall * self._flow_per_speed_factor

    @property
    def greatest_volume_flow(self) -> float:
        return self.flow_per_speed_limits[1] * self.max_speed

    @property
    def head_coefficients(self) -> tuple[float, ...]:
        return self._in_si(self.head, self.map_units.head_factor / self.map_units.speed_factor**2)

    @property
    def efficiency_coefficients(self) -> tuple[float, ...]:
        return self._in_si(self.efficiency, self.map_units.efficiency_factor)

    @property
    def _flow_per_speed_factor(self) -> float:
        return self.map_units.flow_factor / self.map_units.speed_factor

    def _in_si(self, coefficients: Sequence[float], factor: float) -> tuple[float, ...]:
        per_power = self._flow_per_speed_factor
        return tuple(c * factor / per_power**power for power, c in enumerate(coefficients))

    @model_validator(mode="after")
    def _check_envelope(self) -> Self:
        if self.stonewall <= self.surge:
            raise FieldError("stonewall", f"{self.stonewall:g} must be above surge, {self.surge:g}")
        surge, stonewall = self.flow_per_speed_limits
        head, efficiency = self.head_coefficients, self.efficiency_coefficients
        best = polynomial_range(efficiency, surge, stonewall)[1]
        if not LEAST_EFFICIENCY < best <= 1 + 1e-12:
            raise FieldError(
                "efficiency",
                f"it peaks at {best:.2%} between surge and stonewall, "
                f"outside {LEAST_EFFICIENCY:.0%} to 100%; check map_units",
            )
        across = (surge + (stonewall - surge) * step / 100 for step in range(101))
        if not any(polynomial(head, x) > 0 and polynomial(efficiency, x) > LEAST_EFFICIENCY for x in across):
            raise FieldError("head", "it is not positive at any usable point between surge and stonewall")
        return self


class BiquadraticMap(SpeedRange):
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


class Piston(SpeedRange):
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


Compressor = Annotated[
    FanLawMap | BiquadraticMap | Piston | ConstantEfficiencyCompressor, Field(discriminator="map")
]
