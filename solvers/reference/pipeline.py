"""The genes of a pipeline design: the GA's search space, and feasible starts for the local solvers."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.models.kinds.pipeline_design.assembly import inflow, outlet_pressure, throughput
from linepack.solvers.kernel.program import Point
from linepack.solvers.reference.space import SearchSpace
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.controls import Controls, Readings
from linepack.solvers.simulation.physics.pipeline import PipelineSimulator, PipelineState, bought
from linepack.solvers.simulation.physics.pipeline_places import Place
from linepack.solvers.simulation.pipeline_limits import read_places, size_switches

_BITS = {"built": 1, "ratio": 6, "flow": 7, "length": 7, "diameter": 7}
_BATCH = 200


def search_space(run: Run) -> SearchSpace:
    """Return the genes of a pipeline design, and how to score them."""
    model, places = run.problem.model, read_places(run.problem, run.problem.program)
    simulator = PipelineSimulator(model.case, places)
    # A node's genes lie together, so that crossover swaps whole stretches of the pipeline.
    layout = [(name, node) for node in range(len(places)) for name in _free_genes(model.case, places, node)]

    def simulate(population: Array) -> PipelineState:
        genes = {name: np.full((len(places), len(population)), 0.5) for name in _BITS}
        for (name, node), column in zip(layout, population.T, strict=True):
            genes[name][node] = column
        with np.errstate(all="ignore"):
            return simulator.run(genes)

    def evaluate(population: Array) -> tuple[Array, Array]:
        state = simulate(population)
        cost = simulator.cost(state)
        is_number = np.isfinite(cost + state.violation)
        return np.where(is_number, cost, 0), np.where(is_number, state.violation, 1e9)

    def controls(genes: Array) -> Controls:
        state = simulate(genes[None])
        first = PipelineState._make(array[..., 0] for array in state)
        discrete, decided, following = _values(model, places, first)
        for place, diameter in zip(places, first.diameter, strict=True):
            if place.segment:
                discrete += size_switches(
                    model.segment[place.segment.id], place, float(bought(place, diameter))
                )
        # The simulator takes catalogue pipes as if they could be throttled. Ipopt makes up for that.
        if any(place.sizes for place in places) and not model.case.identical_segments:
            decided, following = [], decided + following
        return Controls(discrete + decided, following, float(simulator.cost(state)[0]))

    def readings(genes: Array) -> Readings:
        return chain(*_values(model, places, simulate(genes)))

    # The places have these variables' limits, and those of the catalogues' binaries.
    limited = [part for part, _ in readings(np.ones((1, len(layout))))]
    limited += [one for block in model.segment.values() for one in getattr(block, "size", {}).values()]
    return SearchSpace(
        bits=[_BITS[name] for name, _ in layout],
        evaluate=evaluate,
        controls=controls,
        readings=readings,
        follows=limited,
        preset="design",
    )


def starts(run: Run, rng: np.random.Generator) -> Iterator[Point]:
    """Yield the model's values, then the cheapest of each batch of random designs, while feasible."""
    yield run.problem.start
    space = search_space(run)
    while True:
        population = rng.random((_BATCH, len(space.bits)))
        costs, violations = space.evaluate(population)
        if violations.all():
            return
        yield space.controls(population[np.where(violations, np.inf, costs).argmin()]).point(run.problem)


def _free_genes(case: Any, places: list[Place], node: int) -> Iterator[str]:
    place, parent = places[node], places[places[node].parent]
    later_siblings = any(other.parent == place.parent for other in places[node + 1 :])
    if np.ptp(place.inflow) and (node == 0 or later_siblings or np.ptp(parent.offtake)):
        yield "flow"
    if node == 1 or not case.identical_segments:
        yield from (name for name in ("length", "diameter") if np.ptp(getattr(place, name)))
    if len(place.built) > 1:
        yield "built"
    if 1 in place.built:
        yield "ratio"


def _values(model: Any, places: list[Place], state: PipelineState) -> tuple[list[tuple[Any, Any]], ...]:
    """Return the binaries, the other decisions, and what follows from them."""
    discrete, decided, following = [], [], []
    for node, place in enumerate(places):
        name = place.name
        following += [
            (inflow(model, name), state.inflow[node]),
            (throughput(model, name), state.throughput[node]),
        ]
        following += [(model.node[name].pressure, state.suction[node])]
        following += [(outlet_pressure(model, name), state.discharge[node])]
        if name in model.delivery:
            decided += [(model.delivery[name].mass_flow, state.offtake[node])]
        if place.station:
            discrete += [(model.station[name].built, state.built[node])]
            decided += [(model.station[name].ratio, state.discharge[node] / state.suction[node])]
            following += [(model.station[name].power, state.power[node])]
        if place.segment:
            block, diameter = model.segment[place.segment.id], bought(place, state.diameter[node])
            decided += [(block.length, state.length[node]), (block.diameter, diameter)]
    return discrete, decided, following
