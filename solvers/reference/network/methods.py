"""The genetic algorithm's and SUMT's view of a network."""

from functools import partial
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.reference.designs import DesignGenes
from linepack.solvers.reference.edits import as_edited
from linepack.solvers.reference.network.genes import Genome
from linepack.solvers.reference.network.march.drawing import draw_operations
from linepack.solvers.reference.penalty import minimise_with_switches
from linepack.solvers.reference.space import SearchSpace, joined_spaces
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.controls import Controls
from linepack.solvers.simulation.physics.network.network import Network
from linepack.solvers.simulation.points import controls_at
from linepack.solvers.simulation.readings import network_readings

_ITERATIONS = 25
_ROUNDING = 1e-9
# A unit off its map is a few steps from being right. Were it dear, stopping the station would look better.
_UNIT_WEIGHT = 0.05
_NO_STEADY_STATE = 100.0  # counts as a worse violation than any limit's


class NetworkFitness:
    """Scores rows of genes by simulating the network at the controls that they stand for."""

    def __init__(self, model: Any, design: DesignGenes | None = None, *, by_share: bool) -> None:
        self.genome, self._model = Genome(model, design or DesignGenes.of(model), by_share=by_share), model
        self._network = Network(model.case, self.genome.plan(np.ones((1, len(self.genome.genes)))))
        self._near: Array | None = None
        self._record = (_NO_STEADY_STATE, np.inf)

    def evaluate(self, genes: Array) -> tuple[Array, Array]:
        """Return the cost and the summed violation of each row of genes."""
        # The best state so far is a far better start than any guess.
        iterations = _ITERATIONS * (3 if self._near is None else 1)
        plan = self.genome.plan(genes)
        steady = self._network.simulate(plan, self._near, iterations)
        self._last = plan, steady
        excess = sum(
            np.where(limit.excess > _ROUNDING, limit.excess, 0)
            * (_UNIT_WEIGHT if ".units." in limit.element else 1)
            for limit in steady.report.limits
        )
        usable = steady.converged & np.isfinite(steady.objective)
        violation = np.where(
            usable,
            np.minimum(excess, _NO_STEADY_STATE / 2),
            _NO_STEADY_STATE + np.minimum(steady.residual, 100),
        )
        objective = np.where(
            usable, -steady.objective if self._model.case.maximised else steady.objective, 0.0
        )
        best = np.lexsort((objective, violation))[0]
        if (violation[best], objective[best]) < self._record:
            self._record, self._near = (violation[best], objective[best]), steady.unknowns[:, best]
        return objective, violation

    @property
    def has_steady_state(self) -> bool:
        return self._near is not None

    @property
    def space(self) -> SearchSpace:
        return SearchSpace(
            bits=[gene.bits for gene in self.genome.genes],
            evaluate=self.evaluate,
            controls=self.controls,
            readings=lambda genes: network_readings(self._model, *self._last),
            preset="directional",
            founders=partial(draw_operations, self.genome),
        )

    def controls(self, genes: Array) -> Controls:
        plan = self.genome.plan(genes[None])
        return controls_at(self._model, plan, self._network.simulate(plan, self._near))


def search_space(run: Run) -> SearchSpace:
    """Return the genes of a network or of its scenarios, and how to score them."""
    model, design = run.problem.model, DesignGenes.of(run.problem.model)
    if not model.case.scenarios:
        return space_of(model, design, run.options.preset)
    spaces = [space_of(block, design, run.options.preset) for block in model.scenario.values()]
    return joined_spaces(spaces, list(model.case.shares.values()), len(design.bits))


def space_of(model: Any, design: DesignGenes, preset: str | None) -> SearchSpace:
    """Return one network's genes: shares of flow for our GA and Haddad's, and else speeds."""
    return NetworkFitness(model, design, by_share=preset in (None, "directional", "haddad")).space


def sumt(run: Run) -> Controls | None:
    """Find the speeds by SUMT, for one set of running units after another, as Krishnaswami does."""
    search = NetworkFitness(run.problem.model, by_share=False)
    genes, plain = search.genome.genes, search.space
    space = as_edited(run, plain)
    families = [gene.family if space is plain else None for gene in genes]  # an edit may tell units apart
    best = minimise_with_switches(run, space.evaluate, [gene.choices for gene in genes], families)
    return None if best is None else space.controls(best)
