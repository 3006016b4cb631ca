"""A whole pipeline design case, and the checks that span its tables."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from linepack.data.errors import FieldError
from linepack.data.kinds.pipeline_design.sections import (
    Delivery,
    Limits,
    Segment,
    SegmentDefaults,
    Source,
    Station,
    StationDefaults,
)
from linepack.data.quantities import Flow
from linepack.data.schema.case import require_known, require_unique, with_defaults
from linepack.data.schema.design import DesignCase

Range = tuple[float, float]


class PipelineCase(DesignCase):
    """The design of a new pipeline: its diameters, and where its stations stand."""

    objective: Literal["cost"] = "cost"
    identical_segments: bool = False
    source: Source
    limits: Limits
    deliveries: Annotated[tuple[Delivery, ...], Field(min_length=1)]
    station_defaults: StationDefaults = Field(default_factory=StationDefaults)
    segment_defaults: SegmentDefaults = Field(default_factory=SegmentDefaults)
    stations: tuple[Station, ...] = ()
    segments: tuple[Segment, ...]

    @field_validator("stations", "segments", mode="before")
    @classmethod
    def _fill_defaults(cls, entries: Any, info: ValidationInfo) -> Any:
        return with_defaults(entries, info.data.get(f"{str(info.field_name)[:-1]}_defaults"))

    @model_validator(mode="after")
    def _check_pipeline(self) -> Self:
        if not self.segments:
            raise FieldError("segments", "at least one is needed")
        for name in ("segments", "stations", "deliveries"):
            require_unique(name, (entry.id for entry in getattr(self, name)))
        self._check_tree()
        self._check_flows()
        self._check_pressures()
        return self

    @property
    def nodes(self) -> list[str]:
        """From the source on, each after the one that feeds it."""
        order, pending = [], [self.source.node]
        while pending:
            order.append(pending.pop())
            pending += [segment.end for segment in reversed(self.leaving(order[-1]))]
        return order

    def leaving(self, node: str) -> list[Segment]:
        return [segment for segment in self.segments if segment.start == node]

    def arriving(self, node: str) -> Segment | None:
        return next((segment for segment in self.segments if segment.end == node), None)

    def route(self, node: str) -> list[Segment]:
        """Return the segments from the source to the node."""
        route = []
        while segment := self.arriving(node):
            route.append(segment)
            node = segment.start
        return route[::-1]

    def station_at(self, node: str) -> Station | None:
        return next((station for station in self.stations if station.id == node), None)

    def delivery_at(self, node: str) -> Delivery | None:
        return next((delivery for delivery in self.deliveries if delivery.id == node), None)

    @property
    def greatest_flow(self) -> float:
        """No flow in the pipeline is above this [kg/s]."""
        kept = math.prod(1 - station.fuel_share for station in self.stations)
        delivered = sum(self.mass_flow(each.flow or each.max_flow, math.inf) for each in self.deliveries)
        return self.mass_flow(self.source.flow, delivered / kept)

    def flow_limits(self, part: Segment | Delivery) -> Range:
        """Return its own limits in kg/s. A missing one leaves room for a user who raises the supply."""
        if isinstance(part, Delivery) and part.flow:
            return self.mass_flow(part.flow), self.mass_flow(part.flow)
        least = self.mass_flow(part.min_flow)
        return least, self.mass_flow(part.max_flow, max(10 * self.greatest_flow, least))

    def suction_limits(self, node: str) -> Range:
        """Return the limits of the pressure that arrives at the node."""
        low, high = self.limits.min_pressure, self.limits.max_pressure
        if station := self.station_at(node):
            low, high = (
                max(low, station.min_suction_pressure or low),
                min(high, station.max_suction_pressure or high),
            )
        elif delivery := self.delivery_at(node):
            low, high = self._delivery_limits(delivery)
        if node == self.source.node:
            low, high = max(low, self.source.pressure), min(high, self.source.pressure)
        return float(low), float(high)

    def discharge_limits(self, node: str) -> Range:
        """Return the limits of the pressure that leaves the node."""
        if self.station_at(node) is None:
            return self.suction_limits(node)
        if delivery := self.delivery_at(node):
            return self._delivery_limits(delivery)
        return float(self.limits.min_pressure), float(self.limits.max_pressure)

    def ratio_limits(self, station: Station) -> Range:
        widest = self.limits.max_pressure / self.limits.min_pressure
        return station.min_ratio, station.max_ratio or max(widest, station.min_ratio)

    def _delivery_limits(self, delivery: Delivery) -> tuple[Any, Any]:
        low, high = self.limits.min_pressure, self.limits.max_pressure
        return (
            float(max(low, delivery.pressure or delivery.min_pressure or low)),
            float(min(high, delivery.pressure or delivery.max_pressure or high)),
        )

    def _check_tree(self) -> None:
        named = {node for segment in self.segments for node in (segment.start, segment.end)}
        require_known("source.node", self.source.node, named, "node")
        for segment in self.segments:
            if segment.end == self.source.node:
                raise FieldError(f"segments.{segment.id}.to", "no segment may end at the source")
            if (first := self.arriving(segment.end)) and first is not segment:
                raise FieldError(
                    f"segments.{segment.id}.to",
                    f"segment '{first.id}' ends at '{segment.end}' too; a design is a tree, without loops",
                )
        nodes = self.nodes
        for segment in self.segments:
            if segment.start not in nodes:
                raise FieldError(
                    f"segments.{segment.id}.from", f"no route leads from the source to '{segment.start}'"
                )
        for name in ("stations", "deliveries"):
            for entry in getattr(self, name):
                require_known(f"{name}.{entry.id}.id", entry.id, nodes, "node")
        for segment in self.segments:
            if not self.leaving(segment.end) and not self.delivery_at(segment.end):
                raise FieldError(
                    f"segments.{segment.id}.to", f"'{segment.end}' is a dead end; add a delivery there"
                )
        if (delivery := self.delivery_at(self.source.node)) and delivery.distance:
            raise FieldError(f"deliveries.{delivery.id}.distance", "this delivery is at the source")

    def _check_flows(self) -> None:
        for name in ("deliveries", "segments"):
            for part in getattr(self, name):
                if self.mass_flow(part.min_flow) > self.mass_flow(part.max_flow, math.inf):
                    raise FieldError(f"{name}.{part.id}.min_flow", "it is above max_flow")
        if self.greatest_flow == math.inf:
            raise FieldError("source.flow", "missing; give it, or a flow or max_flow for every delivery")
        if self.greatest_flow == 0:
            raise FieldError("source.flow" if self.source.flow else "deliveries", "no gas flows")

    def _check_pressures(self) -> None:
        """Require a node's own limits to leave some pressure within those of the pipeline."""
        for node in self.nodes:
            station, delivery = self.station_at(node), self.delivery_at(node)
            before: dict[str, Any] = {
                "source": self.source if node == self.source.node else None,
                f"stations.{node}": station,
            }
            after: dict[str, Any] = {f"deliveries.{node}": delivery}
            for side in [before, after] if station else [before | after]:
                lows, highs = [], []
                for path, section in ({"limits": self.limits} | side).items():
                    for name, limit in section or ():
                        if name.endswith("pressure") and limit is not None:
                            lows += [] if name.startswith("max") else [(limit, f"{path}.{name}")]
                            highs += [] if name.startswith("min") else [(limit, f"{path}.{name}")]
                (low, low_field), (high, high_field) = max(lows), min(highs)
                if low > high and low_field.startswith("limits."):
                    raise FieldError(high_field, f"{high.written()} is below {low_field}, {low.written()}")
                if low > high:
                    raise FieldError(low_field, f"{low.written()} is above {high_field}, {high.written()}")

    def _leading_flow(self) -> Flow:
        flows = [self.source.flow, *(delivery.flow or delivery.max_flow for delivery in self.deliveries)]
        return next(filter(None, flows))

    def _leading_sections(self) -> list[Any]:
        return [self.source, self.deliveries, self.segments, self.stations]
