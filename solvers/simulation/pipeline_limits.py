"""The limits of a pipeline's variables in the model as it stands, node by node, in SI."""

from collections.abc import Iterator
from typing import Any

from linepack.data.kinds.pipeline_design.case import PipelineCase, Range
from linepack.data.kinds.pipeline_design.sections import Segment, Station
from linepack.models.kinds.pipeline_design.assembly import inflow, outlet_pressure, throughput
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.program import TOLERANCE, Program
from linepack.solvers.simulation.physics.pipeline_places import Place


def read_places(problem: Problem, program: Program) -> list[Place]:
    """Return the places from the source on, each after its parent, with the bounds of `program`."""
    model, case = problem.model, problem.case
    assert isinstance(case, PipelineCase)
    nodes = case.nodes

    def limits(variable: Any) -> Range:
        try:
            return problem.value(program.lower, variable), problem.value(program.upper, variable)
        except KeyError:  # its block was deactivated
            return variable.value, variable.value

    def sizes(segment: Segment) -> list[float] | None:
        block = model.segment[segment.id]
        if len(segment.sizes) < 2:
            return None
        low, high = limits(block.diameter)
        switches = {float(size): limits(block.size[size.written()]) for size in segment.sizes}
        least = max(lower for lower, _ in switches.values())  # 1 if one is fixed as chosen
        allowed = [size for size, (lower, upper) in switches.items() if upper >= 1 and lower >= least]
        return [size for size in allowed if low * (1 - TOLERANCE) <= size <= high * (1 + TOLERANCE)]

    def building(station: Station) -> tuple[list[int], Range]:
        block, least = model.station[station.id], station.min_ratio
        (off, on), (low, high) = limits(block.built), limits(block.ratio)
        # A least ratio of 1 is only the variable's bound, which a user may lower.
        suction, discharge = limits(model.node[station.id].pressure)[0], limits(block.discharge_pressure)[1]
        if high > case.ratio_limits(station)[1] * (1 + TOLERANCE) and suction > 0:  # it was loosened
            high = min(high, 2 * discharge / suction)  # well clear, as a limit must not bind twice
        ratio = max(low, least) if least > 1 else low, high
        possible = (off <= 0 and low <= 1 + TOLERANCE, on >= 1 and ratio[0] <= ratio[1] + TOLERANCE)
        return [built for built in (0, 1) if possible[built]], (min(ratio), ratio[1])

    places = []
    for name in nodes:
        segment, station, delivery = case.arriving(name), case.station_at(name), case.delivery_at(name)
        built, ratio = building(station) if station else ([0], (1.0, 1.0))
        places.append(
            Place(
                name=name,
                parent=nodes.index(segment.start) if segment else -1,
                segment=segment,
                station=station,
                distance=float(delivery.distance) if delivery and delivery.distance else None,
                suction=limits(model.node[name].pressure),
                discharge=limits(outlet_pressure(model, name)),
                inflow=limits(inflow(model, name)),
                throughput=limits(throughput(model, name)),
                offtake=limits(model.delivery[name].mass_flow) if delivery else (0.0, 0.0),
                length=limits(model.segment[segment.id].length) if segment else (0.0, 0.0),
                diameter=limits(model.segment[segment.id].diameter) if segment else (1.0, 1.0),
                sizes=sizes(segment) if segment else None,
                built=built,
                ratio=ratio,
            )
        )
    return places


def size_switches(block: Any, place: Place, diameter: float) -> Iterator[tuple[Any, float]]:
    """Yield the binaries of a segment's catalogue, set to the size nearest to this diameter."""
    if place.segment and place.sizes is not None:
        nearest = min(place.segment.sizes, key=lambda size: abs(size - diameter))
        yield from ((block.size[size.written()], float(size == nearest)) for size in place.segment.sizes)
