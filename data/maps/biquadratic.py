"""The map that GasLib describes."""

from typing import Literal, Self

from pydantic import model_validator

from linepack.data.errors import FieldError
from linepack.data.maps.base import Map
from linepack.data.schema.biquadratic import Biquadratic, Envelope, Quadratic, Table, map_envelope
from linepack.data.schema.map_measures import LEAST_EFFICIENCY, MapUnits
from linepack.data.schema.shafts import SpeedRange


class BiquadraticMap(Map, SpeedRange):
    """A map whose head and efficiency are sums of table[i][j] Q^i n^j, between surge and choke lines.

    The fields are in `map_units`; the properties are in J/kg, m3/s, rpm and fractions.
    """

    map: Literal["biquadratic"]
    map_units: MapUnits
    head: Biquadratic
    efficiency: Biquadratic
    surge_line: Quadratic
    choke_line: Quadratic

    @property
    def head_table(self) -> Table:
        return self._in_si(self.head, self.map_units.head_factor)

    @property
    def efficiency_table(self) -> Table:
        return self._in_si(self.efficiency, self.map_units.efficiency_factor)

    @property
    def lines(self) -> Table:
        """Return the surge and choke lines, as polynomials of head in flow."""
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

    @property
    def greatest_efficiency(self) -> float:
        return min(self.envelope.efficiency[1], 1.0)

    def worn(self, head: float, efficiency: float) -> Self:
        def times(factor: float, table: Table) -> Table:
            return tuple(tuple(factor * term for term in row) for row in table)

        # The lines are heads too, and so stay at the same flows.
        surge, choke = times(head, (self.surge_line, self.choke_line))
        tables = {"head": times(head, self.head), "efficiency": times(efficiency, self.efficiency)}
        return self.model_copy(update=tables | {"surge_line": surge, "choke_line": choke})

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
