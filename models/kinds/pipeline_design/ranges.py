"""Ranges that hold every design of a pipeline, from its limits as they stand."""

import math

from linepack.data.kinds.pipeline_design.case import PipelineCase
from linepack.models.standing import Limits, hull, standing

FAR = 10.0  # a factor on a figure of the case, for room around it


def pressure_range(case: PipelineCase) -> Limits:
    """Return the range of every pressure in the pipeline, widened by any edit."""
    written = float(case.limits.min_pressure), float(case.limits.max_pressure)
    keys = [("node", name, "pressure") for name in case.nodes]
    keys += [("station", spec.id, "discharge_pressure") for spec in case.stations]
    return hull(*(standing().reach(key, written, FAR) for key in keys))


def greatest_flow(case: PipelineCase) -> float:
    def most(given: float, *key: str) -> float:
        return standing().limits(key, (0, given), (0, math.inf))[1]

    flow = most(case.mass_flow(case.source.flow, math.inf), "supply")
    if case.source.flow is None or flow == math.inf:
        kept = math.prod(1 - station.fuel_share for station in case.stations)
        kept /= 2 if any(path[-2] == "fuel_draw" for path in standing().lost) else 1
        asked = ((case.mass_flow(one.flow or one.max_flow, math.inf), one.id) for one in case.deliveries)
        flow = sum(most(given, "delivery", name, "mass_flow") for given, name in asked) / kept
    if flow == math.inf:
        standing().assumed.add((("supply",), 1))
        return FAR * case.greatest_flow
    return flow
