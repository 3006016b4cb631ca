"""Finding good designs: local solves, and a search through the stations and sizes next to the best."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from itertools import takewhile
from typing import Any

import numpy as np

from linepack.solvers.bounds.pipeline.tree.local import LocalOptimum, LocalSolver
from linepack.solvers.bounds.pipeline.tree.problem import Design, Region, Tree

_BETTER = 1e-8
_IDLE = 1 + 1e-5  # a station's ratio


class Improver:
    """The primal heuristic of the tree search. `report` gets each local optimum of the whole problem."""

    def __init__(
        self, tree: Tree, whole: Region, report: Callable[[Design], object], time_left: Callable[[], float]
    ) -> None:
        self._whole, self._report, self._time_left = whole, report, time_left
        self._solver = LocalSolver(tree)
        self._solved: dict[Any, LocalOptimum | None] = {}
        self._has_sizes = [len(sizes) > 1 for sizes in whole.diameter]
        self.best: LocalOptimum | None = None
        self._searched: LocalOptimum | None = None  # the last design whose neighbours were tried

    def start(self) -> LocalOptimum | None:
        """Solve with every station or else none, and any diameter; then round the diameters up."""
        whole = self._whole
        continuous = replace(whole, diameter=list(whole.hull("diameter")[:, None]))
        middle = Design(**{field.name: whole.hull(field.name).mean(axis=1) for field in fields(Design)})
        for built in whole.hull("built").T[::-1]:
            if found := self._solver.solve(continuous, replace(middle, built=built)):
                wider = [
                    max(sizes[sizes[:, 1] >= diameter - 1e-6][0, 0], min(diameter, sizes[0, 1]))
                    for sizes, diameter in zip(whole.diameter, found.design.diameter, strict=True)
                ]
                self._accept(self._solve_once(whole, replace(found.design, diameter=np.array(wider))))
                return found
        return None

    def solve(self, region: Region, start: Design) -> LocalOptimum | None:
        """Solve the region locally with the start's stations and sizes, and search around a new incumbent."""
        found = self._solve_once(region, start)
        self._accept(found)
        while self.best is not self._searched and self.best:
            self._searched = self.best
            # It may have been held back by its region's flows.
            self._accept(self._solve_once(self._whole, self.best.design, again=True))
            for neighbour in takewhile(lambda _: self._time_left(), self._neighbours(self.best)):
                self._accept(self._solve_once(self._whole, neighbour))
        return found

    def _accept(self, found: LocalOptimum | None) -> None:
        if found and not (self.best and found.cost >= self.best.cost - _BETTER * abs(self.best.cost)):
            self.best = found

    def _solve_once(self, region: Region, start: Design, *, again: bool = False) -> LocalOptimum | None:
        key = (
            start.built.tobytes(),
            start.diameter[self._has_sizes].round(6).tobytes(),
            region.inflow.tobytes(),
        )
        if again or key not in self._solved:
            found = self._solved[key] = self._solver.solve(region, start)
            if found and self._is_unhindered(region, found.design):
                self._report(found.design)
        return self._solved[key]

    def _is_unhindered(self, region: Region, design: Design) -> bool:
        """Return whether no flow lies on a limit that the whole problem does not have."""
        is_cut = region.inflow != self._whole.inflow
        return not (is_cut & (np.abs(region.inflow - design.inflow[:, None]) < 1e-5)).any()

    def _neighbours(self, first: LocalOptimum) -> Iterator[Design]:
        """Yield the design without its idle stations, and then each one change to the best so far."""
        design = first.design
        is_idle = design.discharge < _IDLE * design.suction
        yield replace(design, built=np.where(is_idle, self._whole.hull("built")[:, 0], design.built))
        for node in reversed(range(len(design.built))):
            design, here = (self.best or first).design, np.arange(len(design.built)) == node
            if len(self._whole.built[node]) > 1:
                yield replace(design, built=np.where(here, 1 - design.built, design.built))
            sizes = self._whole.diameter[node][:, 0]
            chosen = int(np.abs(sizes - design.diameter[node]).argmin())
            for other in (chosen - 1, chosen + 1):
                if 0 <= other < len(sizes):
                    yield replace(design, diameter=np.where(here, sizes[other], design.diameter))
