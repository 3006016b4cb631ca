"""A map of one curve, which the fan laws carry to every speed."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from linepack.data.errors import FieldError
from linepack.data.maps.base import Map
from linepack.data.physics.polynomials import polynomial, polynomial_range
from linepack.data.quantities import Number, Polynomial
from linepack.data.schema.map_measures import LEAST_EFFICIENCY, MOST_HEAD, MapUnits
from linepack.data.schema.shafts import SpeedRange


class FanLawMap(Map, SpeedRange):
    """A map whose efficiency and head over speed squared are polynomials in flow over speed.

    The fields are in `map_units`; the properties are in J/kg, m3/s, rpm and fractions.
    """

    map: Literal["fan-law"]
    map_units: MapUnits
    head: Polynomial
    efficiency: Polynomial
    surge: Annotated[Number, Field(gt=0)]
    stonewall: Number

    @property
    def flow_per_speed_limits(self) -> tuple[float, float]:
        return self.surge * self._flow_per_speed_factor, self.stonewall * self._flow_per_speed_factor

    @property
    def greatest_volume_flow(self) -> float:
        return self.flow_per_speed_limits[1] * self.max_speed

    @property
    def greatest_efficiency(self) -> float:
        return polynomial_range(self.efficiency_coefficients, *self.flow_per_speed_limits)[1]

    def worn(self, head: float, efficiency: float) -> Self:
        curves = {"head": (head, self.head), "efficiency": (efficiency, self.efficiency)}
        return self.model_copy(
            update={key: tuple(factor * term for term in terms) for key, (factor, terms) in curves.items()}
        )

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
        table = "The list holds a polynomial's coefficients; for a table of points use fit-map"
        if polynomial_range(head, surge, stonewall)[1] * self.max_speed**2 > MOST_HEAD:
            raise FieldError("head", f"it gives an impossibly large head; check map_units. {table}")
        if len(self.efficiency) > 2 and all(
            0.3 < term * self.map_units.efficiency_factor <= 1 for term in self.efficiency
        ):
            raise FieldError("efficiency", f"each of its terms looks like an efficiency. {table}")
        best = self.greatest_efficiency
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
