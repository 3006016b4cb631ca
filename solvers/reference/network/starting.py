"""Starting points for local solvers: the best of the line-ups, and steady states that the simulator finds."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from linepack.data import InputError
from linepack.solvers.heuristics.first_solution import by_lineups
from linepack.solvers.heuristics.local import polish
from linepack.solvers.kernel.program import Point
from linepack.solvers.reference.network.methods import NetworkFitness
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.controls import Controls

_MOST_ARCS = 60  # beyond this the cross-entropy search costs more than it saves
_SAMPLES, _KEPT, _ROUNDS = 48, 8, 8


def starts(run: Run, rng: np.random.Generator) -> Iterator[Point]:
    """Yield the point of the line-up search, if it finds one, and then those of the simulator."""
    if by_lineups(run) and run.best is not None:
        if run.method != "global":
            cost = run.best_cost * run.problem.cost_size
            run.say(
                f"It started from linepack's search of the units' line-ups, at an objective of {cost:.6g}."
            )
        yield run.best
    yield from _simulated(run, rng)


def _simulated(run: Run, rng: np.random.Generator) -> Iterator[Point]:
    """Yield the best point of one short search after another, polished with its own switches."""
    model = run.problem.model
    if not (model.case.stations or run.problem.program.free_integers):
        return
    if model.laws.elements:
        return
    used = set(run.problem.program.used)
    blocks = [  # a proof may have only one of the scenarios before it
        block
        for block in (model.scenario.values() if model.case.scenarios else [model])
        if block is model
        or any(run.problem.index(one) in used for one in block.component_data_objects(pyo.Var))
    ]
    while run.time_left():
        values: list[tuple[Any, float]] = []
        for block in blocks:
            if (found := _short_search(run, block, rng)) is None:
                return
            values += [*found.state, *found.fixed]
        point = run.problem.point(values)
        if run.problem.program.free_integers:
            polish(run, point)
        yield point


def _short_search(run: Run, block: Any, rng: np.random.Generator) -> Controls | None:
    try:
        search = NetworkFitness(block, by_share=True)
        genes = _cross_entropy(run, search, rng) if len(block.case.arcs) <= _MOST_ARCS else None
    except InputError:  # a machine that the simulator does not know
        return None
    return None if genes is None else search.controls(genes)


def _cross_entropy(run: Run, search: NetworkFitness, rng: np.random.Generator) -> Point | None:
    """Draw genes around the best so far, in a spread that narrows. None if no steady state turns up."""
    count = len(search.genome.genes)
    kept = np.full((1, count), 0.75)
    middle, spread = kept[0], np.full(count, 0.25)
    for _ in range(_ROUNDS if count else 1):
        drawn = np.concatenate(
            [kept, np.clip(rng.normal(middle, spread, (_SAMPLES if count else 0, count)), 0, 1)]
        )
        objectives, violations = search.evaluate(drawn)
        kept = drawn[np.lexsort((objectives, violations))[:_KEPT]]
        middle, spread = kept.mean(axis=0), (spread + kept.std(axis=0)) / 2
        if not run.time_left():
            break
    return kept[0] if search.has_steady_state else None
