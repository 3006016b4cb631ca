"""A map that follows the speed lines of a chart."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from linepack.data.errors import FieldError
from linepack.data.maps.base import Map
from linepack.data.physics.speed_lines.law import ChartLaw, Surface
from linepack.data.quantities import Number, Speed, from_percent
from linepack.data.schema.case import Section
from linepack.data.schema.limits import MOST_LINES, MOST_POINTS
from linepack.data.schema.map_measures import LEAST_EFFICIENCY, MOST_HEAD, MapUnits

if TYPE_CHECKING:
    from linepack.data.physics.speed_lines.fitting import ChartFit, ChartLine

_NEAREST_LINES = 1.002  # the ratio of their speeds
_LEAST_WIDTH = 1.01  # stonewall flow over surge flow

Positive = Annotated[Number, Field(gt=0)]
Figures = Annotated[tuple[Positive, ...], Field(min_length=2, max_length=MOST_POINTS)]
Tolerance = Annotated[Number, Field(ge=1e-4, le=0.2), BeforeValidator(from_percent)]


class SpeedLine(Section):
    """The points of one speed line, in `map_units`. Efficiencies are at `efficiency_flow`, or at `flow`."""

    speed: Positive
    flow: Figures
    head: Figures
    efficiency_flow: Figures | None = None
    efficiency: Figures

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        for key, flows in (("head", self.flow), ("efficiency", self.efficiency_flow or self.flow)):
            if len(getattr(self, key)) != len(flows):
                raise FieldError(key, f"it has {len(getattr(self, key))} values for {len(flows)} flows")
        return self


class ChartMap(Map):
    """A map fitted to the speed lines of a vendor's chart, whose figures are in `map_units`."""

    map: Literal["chart"]
    map_units: MapUnits
    process: Literal["isentropic", "polytropic"] = "isentropic"
    lines: Annotated[tuple[SpeedLine, ...], Field(min_length=1, max_length=MOST_LINES)]
    head_tolerance: Tolerance = 0.02
    efficiency_tolerance: Tolerance = 0.01
    slowest: Speed | None = Field(None, alias="min_speed")
    fastest: Speed | None = Field(None, alias="max_speed")

    @property  # type: ignore[misc]
    def min_speed(self) -> float:
        return max(float(self.slowest or 0), self.traces[0].speed)

    @property  # type: ignore[misc]
    def max_speed(self) -> float:
        return min(float(self.fastest or self.traces[-1].speed), self.traces[-1].speed)

    @property
    def greatest_volume_flow(self) -> float:
        return self.law.flows[1]

    @property
    def greatest_efficiency(self) -> float:
        return self.law.efficiency.span[1]

    def worn(self, head: float, efficiency: float) -> Self:
        def times(factor: float, surface: Surface) -> Surface:
            terms = tuple(tuple(factor * term for term in across) for across in surface.coefficients)
            return Surface(surface.powers, terms, (factor * surface.span[0], factor * surface.span[1]))

        law = self.law._replace(
            head=times(head, self.law.head), efficiency=times(efficiency, self.law.efficiency)
        )
        return self.model_copy(update={"fit": self.fit._replace(law=law)})

    @property
    def law(self) -> ChartLaw:
        return self.fit.law

    @cached_property
    def fit(self) -> ChartFit:
        from linepack.data.physics.speed_lines.fitting import fit_chart

        return fit_chart(self.traces, self.head_tolerance, self.efficiency_tolerance)

    @cached_property
    def traces(self) -> tuple[ChartLine, ...]:
        """Return the speed lines in SI, sorted by speed and by flow."""
        from linepack.data.physics.speed_lines.fitting import ChartLine, Trace

        units = self.map_units

        def trace(flows: Figures, values: Figures, factor: float) -> Trace:
            points = {(q * units.flow_factor, y * factor) for q, y in zip(flows, values, strict=True)}
            return tuple(sorted(points, key=lambda point: (point[0], -point[1])))

        return tuple(
            ChartLine(
                line.speed * units.speed_factor,
                trace(line.flow, line.head, units.head_factor),
                trace(line.efficiency_flow or line.flow, line.efficiency, units.efficiency_factor),
            )
            for line in sorted(self.lines, key=lambda line: line.speed)
        )

    def speed_text(self, speed: float) -> str:
        return f"{speed / self.map_units.speed_factor:.6g} {self.map_units.speed}"

    def flow_text(self, flow: float) -> str:
        return f"{flow / self.map_units.flow_factor:.6g} {self.map_units.flow}"

    @model_validator(mode="after")
    def _check_chart(self) -> Self:
        for line in self.traces:
            self._check_line(line)
        for slower, faster in pairwise(self.traces):
            self._check_order(slower, faster)
        self._check_speed_limits()
        if miss := self.fit.miss:
            allowed = getattr(self, f"{miss.quantity}_tolerance")
            unit = "%" if miss.quantity == "head" else " points"
            raise FieldError(
                "lines",
                f"no smooth curve follows the {miss.quantity} at {self.speed_text(miss.speed)} within "
                f"{100 * allowed:g}{unit}: the best is {100 * miss.error:.2f}{unit} off near "
                f"{self.flow_text(miss.flow)}. Check the points there, or raise {miss.quantity}_tolerance",
            )
        return self

    def _check_line(self, line: ChartLine) -> None:
        from linepack.data.physics.speed_lines.fitting import common_flows

        (least, most), efficiencies = common_flows(line), [value for _, value in line.efficiency]
        if most < _LEAST_WIDTH * least:
            fault = "there is no range of flows with both head and efficiency"
        elif not LEAST_EFFICIENCY < max(efficiencies) <= 1:
            fault = f"the efficiency peaks at {max(efficiencies):.2%}, outside 5% to 100%; check its unit"
        elif max(value for _, value in line.head) > MOST_HEAD:
            fault = "the head is impossibly large; check its unit"
        elif line.head[-1][1] > line.head[0][1]:
            fault = "the head is higher at stonewall than at surge; is that column the head?"
        else:
            return
        raise FieldError("lines", f"at {self.speed_text(line.speed)} {fault}")

    def _check_order(self, slower: ChartLine, faster: ChartLine) -> None:
        import numpy as np

        speeds = self.speed_text(slower.speed), self.speed_text(faster.speed)
        if faster.speed < _NEAREST_LINES * slower.speed:
            raise FieldError("lines", f"those at {speeds[0]} and {speeds[1]} are one line; give it one speed")
        (flow, head), (flows, heads) = np.array(slower.head).T, np.array(faster.head).T
        before_choke = flow <= flows[0] + 0.8 * np.ptp(flows)  # past that, lines may run together
        above = np.where(before_choke, np.interp(flow, flows, heads), np.inf)
        if (crossing := head > (1 + 2 * self.head_tolerance) * above).any():
            raise FieldError(
                "lines",
                f"at {self.flow_text(flow[crossing][0])} the head is higher at {speeds[0]} than at "
                f"{speeds[1]}; check the speeds",
            )

    def _check_speed_limits(self) -> None:
        least, most = self.traces[0].speed, self.traces[-1].speed
        for key, limit in (("min_speed", self.slowest), ("max_speed", self.fastest)):
            if limit is not None and not least * (1 - 1e-9) <= limit <= most * (1 + 1e-9):
                raise FieldError(
                    key,
                    f"{limit.written()} is outside the chart, whose lines run from {self.speed_text(least)} "
                    f"to {self.speed_text(most)}",
                )
        if self.slowest and self.fastest and self.fastest < self.slowest:
            raise FieldError(
                "max_speed", f"{self.fastest.written()} is below min_speed, {self.slowest.written()}"
            )
