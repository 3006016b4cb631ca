"""The table `alternatives`: the best sets of running units, by Lawler's (1972) partition.

Once a set is taken from a branch, the rest of that branch is split by the first station at which a set
differs from it. So no added row joins two stations, and a line's proof still takes them singly.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from linepack.data import Case, InputError, Result
from linepack.data.errors import check_count
from linepack.models.trade_offs import added
from linepack.models.variables import Block, Expression
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.runtime.options import Options, relative_gap
from linepack.solvers.studies.result_tables import switches_by_id
from linepack.solvers.studies.symmetry import alike_groups

COLUMNS = ("running", "objective", "bound", "status", "alike_sets")
_MOST = 1000
_SCREENING_GAP = 0.01  # most branches are too dear to need a closer proof

Counts = tuple[int, ...]  # how many run in each of a station's groups of alike units


@dataclass(eq=False)
class _Branch:
    """The sets that have these counts at the first stations, and none of the `barred` at the next."""

    held: tuple[Counts, ...]
    barred: tuple[Counts, ...]
    bound: float  # as if the objective is minimised
    result: Result
    is_final: bool = True  # a closer solve would tell no more


def check_alternatives(count: Any, case: Case | None) -> None:
    """Raise InputError if so many alternatives cannot be sought for this case."""
    check_count("alternatives", count, _MOST)
    if case is not None and getattr(case, "time", None):
        raise InputError(f"{case._source}: time: alternatives are sets of running units, for a steady case")


def add_alternatives(
    problem: Problem, result: Result, count: int, options: Options, solve: Callable[[Options, int], Result]
) -> None:
    """Add the table to a result. Sets that differ only in alike units are one. The model is left as it is.

    `solve(options, rank)` solves the model as it then stands.
    """
    result.options["alternatives"], rows = int(count), list[dict[str, Any]]()
    ranking = _Ranking(problem, result, options, lambda own: solve(own, len(rows) + 1))
    try:
        for row in ranking.rows():
            rows.append(row)
            if len(rows) == count:
                return
    finally:
        table = pd.DataFrame(rows, columns=COLUMNS)
        result.tables["alternatives"] = table.astype({"objective": float, "bound": float})
    if rows and (undecided := next(iter(ranking.branches), None)):
        result.warnings.append(
            f"There may be more than these {len(rows)} alternatives. {undecided.result.message}"
        )
    elif rows:
        lack = (
            "No other set of units is feasible"
            if ranking.stations
            else "The model has no binaries `on` or `built`"
        )
        result.message = f"{result.message} {lack}, so the alternatives end after {len(rows)}.".strip()


class _Ranking:
    def __init__(
        self, problem: Problem, first: Result, options: Options, solve: Callable[[Options], Result]
    ) -> None:
        self._problem, self._solve, self._sign = problem, solve, int(problem.objective.sense)
        self._options = replace(options, start={}, explains=False)
        switches = switches_by_id(problem)
        self._switches = {name: [problem.variables[index] for index in own] for name, own in switches.items()}
        stations: dict[str, list[list[str]]] = {}
        for group in alike_groups(problem, switches):
            stations.setdefault(group[0].rpartition(".")[0], []).append(group)
        self.stations = list(stations.values())
        self.branches = [_Branch((), (), self._bound(first, -math.inf), first)]  # those that may hold a set

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield the sets, the best first. Each one's bound holds for all that follow too."""
        while branch := self._leader():
            found, cost = branch.result, self._cost(branch)
            bound = min(cost, *(one.bound for one in self.branches))
            is_proved = relative_gap(cost, bound, self._problem.zero) <= self._options.gap
            counts = [
                tuple(sum(self._runs(name, found) for name in group) for group in groups)
                for groups in self.stations
            ]
            pairs = (
                pair for own in zip(self.stations, counts, strict=True) for pair in zip(*own, strict=True)
            )
            yield {
                "running": found.running,
                "objective": found.objective,
                "bound": self._sign * bound + 0.0 if math.isfinite(bound) else None,
                "status": "optimal" if is_proved else "local" if found.status == "local" else "feasible",
                "alike_sets": math.prod(math.comb(len(group), number) for group, number in pairs),
            }
            self.branches.remove(branch)
            for place in range(len(branch.held), len(counts)):
                barred = branch.barred if place == len(branch.held) else ()
                self.branches.append(
                    part := _Branch(tuple(counts[:place]), (*barred, counts[place]), branch.bound, found)
                )
                self._search(part, max(self._options.gap, _SCREENING_GAP * (len(counts) > 1)))

    def _leader(self) -> _Branch | None:
        """Return the branch that has the best set, once every one that could beat it is solved to the gap."""
        while solved := [branch for branch in self.branches if branch.result.solved]:
            leader = min(solved, key=self._cost)
            rivals = [
                one
                for one in solved
                if not one.is_final and (one is leader or one.bound < self._cost(leader))
            ]
            if not rivals:
                return leader
            self._search(min(rivals, key=lambda one: one.bound), self._options.gap, again=True)
        return None

    def _search(self, branch: _Branch, gap: float, *, again: bool = False) -> None:
        options = replace(self._options, gap=gap, start=branch.result.point if again else {})
        with (
            self._problem.values_kept(),
            added(self._problem.model, "alternatives", pyo.Block(concrete=True)) as block,
        ):
            self._add_rules(block, branch)
            found = self._solve(options)
        if found.status == "infeasible":
            self.branches.remove(branch)
        elif found.solved or not again:
            branch.result, branch.bound = found, self._bound(found, branch.bound)
        branch.is_final = again or found.status != "optimal" or (found.gap or 0.0) <= self._options.gap

    def _add_rules(self, block: Block, branch: _Branch) -> None:
        """Keep the model within the branch. Alike units run in their order, so that counts name a set."""
        block.rules = rules = pyo.ConstraintList()
        block.any = pyo.Var([name for name, own in self._switches.items() if own[1:]], domain=pyo.Binary)
        runs = {name: own[0] for name, own in self._switches.items()} | dict(block.any.items())
        for name in block.any:  # a unit in several stages, or a candidate
            rules.add(runs[name] <= sum(self._switches[name]))
            for switch in self._switches[name]:
                rules.add(runs[name] >= switch)

        def changes(groups: list[list[str]], counts: Counts) -> Iterator[Expression]:
            for group, number in zip(groups, counts, strict=True):
                yield from (
                    1 - runs[name] if place < number else runs[name] for place, name in enumerate(group)
                )

        for groups, counts in zip(self.stations, branch.held, strict=False):
            for change in changes(groups, counts):
                rules.add(change == 0)
        groups = self.stations[len(branch.held)]
        for counts in branch.barred:
            rules.add(sum(changes(groups, counts)) >= 1)
        for name, following in (pair for group in groups for pair in pairwise(group)):
            rules.add(runs[name] >= runs[following])

    def _runs(self, name: str, result: Result) -> bool:
        return any(result.point.get(switch.name, switch.value) > 0.5 for switch in self._switches[name])

    def _cost(self, branch: _Branch) -> float:
        return self._sign * (branch.result.objective or 0.0)

    def _bound(self, result: Result, inherited: float) -> float:
        return inherited if result.bound is None else max(self._sign * result.bound, inherited)
