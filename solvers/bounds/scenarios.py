"""One design for several scenarios: prove each by itself, and branch on a candidate where they disagree."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.bounds import NotApplicableError
from linepack.solvers.bounds.splitting.views import PartRun
from linepack.solvers.heuristics.local import polish
from linepack.solvers.kernel.expression import (
    Node,
    linear,
    split,
    substitute,
    var,
    variables_in,
    weighted_sum,
)
from linepack.solvers.kernel.fbbt.box import least_conceivable
from linepack.solvers.kernel.program import Point, Program, Row
from linepack.solvers.kernel.tree import Frontier
from linepack.solvers.runtime.run import OWN, Run

_GAP_SHARE = 0.5  # of the gap, for each scenario

Fixed = Mapping[int, int]  # by a candidate's place: 1 if it is built


@dataclass(frozen=True)
class _Scenario:
    """One scenario's program. It bears an equal share of the investment, whatever its weight."""

    name: str
    program: Program
    switches: list[int]
    least_running: float  # a bound on its cost less that share
    runs_free: bool  # it has no other cost


@dataclass(frozen=True)
class _ScenarioBound:
    fixed: Fixed  # the bound holds for the designs that agree with this
    bound: float
    design: tuple[int, ...] | None
    point: Point | None
    closed: bool


@dataclass(frozen=True)
class _DesignNode:
    bound: float
    fixed: Fixed


def prove_by_scenario(run: Run, prove_part: Callable[[Run], None], turn: float) -> None:
    """Branch on the candidates, and bound each node by its scenarios, which share `turn` of the time left."""
    if (found := _parts_of(run)) is None:
        raise NotApplicableError("edits have untied the scenarios' designs, or coupled their costs")
    _ScenarioTree(run, *found, prove_part, turn).finish()


def _parts_of(run: Run) -> tuple[list[_Scenario], list[float], float] | None:
    """Return the scenarios, each candidate's cost and the objective's constant, without coupling rows."""
    problem, program = run.problem, run.problem.program
    blocks = {name: block for name, block in problem.model.scenario.items() if block.active}
    names = list(problem.model.case.candidates)
    switches = {
        own: [problem.index(block.candidate[one].built) for one in names] for own, block in blocks.items()
    }
    if not blocks or not _are_tied(problem.as_written, list(switches.values())):
        return None
    owners = {id(block): name for name, block in blocks.items()}
    place_of = {index: place for own in switches.values() for place, index in enumerate(own)}
    owner_of = {index: _owner(problem.variables[index], owners) for index in program.used}

    def sole_owner(indices: list[int]) -> str | None:
        found = {owner_of[index] for index in indices if index not in place_of} - {None}
        return found.pop() if len(found) == 1 else None if found else ""

    constant, terms = split(program.objective)
    costs, running = [0.0] * len(names), defaultdict[str, list[tuple[float, Node]]](list)
    for weight, term in terms:
        if term[0] == "var" and term[1] in place_of:
            costs[place_of[term[1]]] += weight
        elif owner := sole_owner(variables_in(term)):
            running[owner].append((weight, term))
        else:
            return None
    rows: dict[str | None, list[Row]] = defaultdict(list)
    for row in program.rows:
        rows[sole_owner(variables_in(row.body))].append(row)
    parts = []
    for name, own in switches.items():
        copies = {index: var(own[place]) for index, place in place_of.items()}
        kept = (row._replace(body=substitute(row.body, copies)) for row in (*rows[name], *rows[""]))
        operating = replace(
            program, rows=tuple(kept), objective=substitute(weighted_sum(running[name]), copies)
        )
        investment = linear((cost / len(blocks), index) for cost, index in zip(costs, own, strict=True))
        whole = replace(operating, objective=weighted_sum([(1.0, operating.objective), (1.0, investment)]))
        parts.append(_Scenario(name, whole, own, least_conceivable(operating), not running[name]))
    return parts, costs, constant


def _are_tied(program: Program, switches: list[list[int]]) -> bool:
    """Return whether the rows still make each scenario build what the first does."""
    ties = set()
    for row in program.rows:
        constant, terms = split(row.body)
        if len(terms) == 2 and row.lower == row.upper == constant and terms[0][0] == -terms[1][0]:
            ties.add(frozenset(term for _, term in terms))
    return all(
        program.integer[a] and {var(a), var(b)} in ties
        for own in switches[1:]
        for a, b in zip(switches[0], own, strict=True)
    )


def _owner(component: Any, owners: Mapping[int, str]) -> str | None:
    block = component.parent_block()
    return None if block is None else owners.get(id(block)) or _owner(block, owners)


class _ScenarioTree:
    def __init__(
        self,
        run: Run,
        parts: list[_Scenario],
        costs: list[float],
        constant: float,
        prove: Callable[[Run], None],
        turn: float,
    ) -> None:
        self._run, self._parts, self._costs, self._constant = run, parts, costs, constant
        self._prove, self._turn = prove, turn
        self._answers: dict[str, list[_ScenarioBound]] = defaultdict(list)
        self._by = OWN  # the solver on whose word any bound rests
        self._frontier = Frontier[_DesignNode]()
        self._stalled = False  # whether a proof gave up with time to spare

    def finish(self) -> None:
        run, frontier = self._run, self._frontier
        frontier.add(_DesignNode(-math.inf, {}))
        while frontier and not run.closed and run.time_left():
            node = frontier.pop()
            run.progress(f"{len(frontier) + 1} sets of designs open")
            bound, answers = self._bound(node)
            if answers and not node.fixed:
                self._try(self._union(answers))
            place = self._disputed(node.fixed, answers) if answers else None
            if place is None and answers and all(one.closed for one in answers):
                self._offer(answers)
            if bound >= run.cutoff or (place is None and all(one.closed for one in answers)):
                frontier.drop(bound)
            elif place is None:
                frontier.add(_DesignNode(bound, node.fixed))  # a scenario ran out of its turn
                if self._stalled:
                    break
            else:
                frontier.add(*(_DesignNode(bound, {**node.fixed, place: built}) for built in (1, 0)))
            run.prove(frontier.bound, self._by)

    def _bound(self, node: _DesignNode) -> tuple[float, list[_ScenarioBound]]:
        """Return the node's bound, and each scenario's answer unless that bound prunes the node."""
        self._stalled = False
        for part in sorted(self._parts, key=lambda part: not part.runs_free):
            if (bound := max(self._known_bound(node.fixed), node.bound)) >= self._run.cutoff:
                return bound, []
            if self._answer(part, node.fixed).bound == math.inf and not node.fixed:
                self._run.say(f"No design can serve the scenario '{part.name}'.")
        bound = max(self._known_bound(node.fixed), node.bound)
        answers = [self._answer(part, node.fixed, again=False) for part in self._parts]
        return bound, [] if bound >= self._run.cutoff else answers

    def _known_bound(self, fixed: Fixed) -> float:
        """Add up the known bounds. A scenario with no running cost bounds the investment for all."""
        count = len(self._parts)
        bounds = [
            max(
                (one.bound for one in self._answers[part.name] if _within(fixed, one.fixed)),
                default=-math.inf,
            )
            for part in self._parts
        ]
        if math.inf in bounds:
            return math.inf
        least = sum(cost * fixed.get(place, cost < 0) for place, cost in enumerate(self._costs))
        pairs = list(zip(self._parts, bounds, strict=True))
        investment = max([least, *(count * bound for part, bound in pairs if part.runs_free)])
        running = (max(bound - investment / count, part.least_running) for part, bound in pairs)
        return self._constant + investment + sum(running)

    def _answer(self, part: _Scenario, fixed: Fixed, *, again: bool = True) -> _ScenarioBound:
        """Solve a scenario, unless its optimum at an ancestor node also lies in this node."""
        for known in reversed(self._answers[part.name]):
            fits = known.design is None or _within(dict(enumerate(known.design)), fixed)
            if (known.closed and fits and _within(fixed, known.fixed)) or (
                known.fixed == fixed and not again
            ):
                return known
        self._answers[part.name].append(answer := self._solve(part, fixed))
        return answer

    def _solve(self, part: _Scenario, fixed: Fixed) -> _ScenarioBound:
        run = self._run
        try:
            program = presolve(part.program, {part.switches[place]: built for place, built in fixed.items()})
        except InfeasibleError:
            return _ScenarioBound(fixed, math.inf, None, None, True)
        own = PartRun(run, program, lambda: None)
        tries = sum(known.fixed == fixed for known in self._answers[part.name])
        share = min(2**tries * self._turn / len(self._parts), 1.0)
        own.aim_at(_GAP_SHARE * run.options.gap, run.share_of_time(share))
        for known in self._answers[part.name]:
            if known.point is not None and _within(dict(enumerate(known.design or ())), fixed):
                own.offer(known.point)
        self._prove(own)
        closed = own.closes(own.best_bound)
        self._stalled |= not closed and own.time_left() > 0
        self._by = self._by if own.bound_by == OWN else own.bound_by
        design = None if own.best is None else tuple(round(own.best[index]) for index in part.switches)
        return _ScenarioBound(fixed, min(own.best_bound, own.best_cost), design, own.best, closed)

    def _disputed(self, fixed: Fixed, answers: list[_ScenarioBound]) -> int | None:
        """Return the dearest candidate that some scenarios build and others do not."""
        designs = [one.design for one in answers if one.design is not None]
        places = [
            k for k in range(len(self._costs)) if k not in fixed and len({one[k] for one in designs}) > 1
        ]
        return max(places, key=lambda place: abs(self._costs[place]), default=None)

    def _union(self, answers: list[_ScenarioBound]) -> list[Fixed]:
        """Return designs that may serve all: the union of theirs, then each one's, dearest first."""
        designs = {one.design for one in answers if one.design is not None}
        ranked = sorted(designs, key=lambda one: -sum(c * b for c, b in zip(self._costs, one, strict=True)))
        union = [tuple(map(max, zip(*ranked, strict=True)))] if len(ranked) > 1 else []
        return [dict(enumerate(design)) for design in dict.fromkeys(union + ranked * bool(union))]

    def _try(self, designs: list[Fixed]) -> None:
        """Try these designs in turn, until one serves every scenario."""
        for fixed in designs:
            answers = self._bound(_DesignNode(-math.inf, fixed))[1]
            if answers and self._offer(answers):
                return

    def _offer(self, answers: list[_ScenarioBound]) -> bool:
        run = self._run
        point = run.problem.program.rounded(run.problem.start)
        for part, answer in zip(self._parts, answers, strict=True):
            if answer.point is None:
                return False
            own = [*part.program.used, *part.switches]
            point[own] = answer.point[own]
        return run.offer(point) or polish(run, point)


def _within(narrow: Fixed, wide: Fixed) -> bool:
    return narrow.items() >= wide.items()
