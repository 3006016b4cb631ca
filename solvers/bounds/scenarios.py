"""A two-stage model: prove each scenario by itself, and branch on a shared binary where they disagree.

Those binaries are the design: the candidates, and the operating decisions that the scenarios share.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.bounds import NotApplicableError
from linepack.solvers.bounds.scenario_parts import ScenarioPart, TwoStages, alike_places, two_stages
from linepack.solvers.bounds.splitting.views import PartRun
from linepack.solvers.heuristics.local import polish
from linepack.solvers.kernel.program import Point
from linepack.solvers.kernel.tree import Frontier
from linepack.solvers.runtime.run import OWN, Run

_GAP_SHARE = 0.5  # of the gap, for each scenario
# A scenario's turn ends when it is proved. The clock only guards against one that would take all the time,
# so it allows each what one of this many would get, however many there are.
_MOST_SHARING = 4

Fixed = Mapping[int, int]  # by a binary's place in the design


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
    """Branch on the design, and bound each node by its scenarios. `turn` is a share of the time left."""
    if (stages := two_stages(run.problem)) is None:
        raise NotApplicableError("edits have coupled the scenarios' costs")
    _ScenarioTree(run, stages, prove_part, turn).finish()


class _ScenarioTree:
    def __init__(self, run: Run, stages: TwoStages, prove: Callable[[Run], None], turn: float) -> None:
        self._run, (self._parts, self._costs, self._constant, self._place_of) = run, stages
        self._order = sorted(self._parts, key=lambda part: not part.runs_free)  # the last to prune is first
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
            disputed = self._disputed(node.fixed, answers)
            if disputed[1:] and not node.fixed:  # with one dispute, the two children are these designs
                run.prove(min(bound, run.best_cost), self._by)
                self._try(self._union(answers))
            place = disputed[0] if disputed else None
            if place is None and answers and all(one.closed for one in answers):
                self._offer(answers)
            if bound >= run.cutoff or (place is None and all(one.closed for one in answers)):
                frontier.drop(bound)
            elif place is None:
                frontier.add(_DesignNode(bound, node.fixed))  # a scenario ran out of its turn
                if self._stalled:
                    break
            else:
                frontier.add(*(_DesignNode(bound, self._child(node.fixed, place, on)) for on in (1, 0)))
            run.prove(frontier.bound, self._by)
        if run.best_bound == math.inf and all(map(self._is_served, self._parts)):
            run.say("Each scenario can be served by itself, but no decisions that they share serve them all.")

    def _is_served(self, part: ScenarioPart) -> bool:
        return any(one.point is not None for one in self._answers[part.name])

    @cached_property
    def _alike(self) -> list[list[int]]:
        programs = [(presolve(part.program), part.switches) for part in self._parts]
        return alike_places(self._run.problem, programs)

    def _child(self, fixed: Fixed, place: int, on: int) -> Fixed:
        """Fix one more binary. Of units that are alike, the first run first."""
        group = next((places for places in self._alike if place in places), [place])
        return {**fixed, **{other: on for other in group if (other <= place if on else other >= place)}}

    def _bound(self, node: _DesignNode) -> tuple[float, list[_ScenarioBound]]:
        """Return the node's bound, and each scenario's answer unless that bound prunes the node."""
        self._stalled = False
        if (bound := max(self._known_bound(node.fixed), node.bound)) >= self._run.cutoff:
            return bound, []
        for part in self._order:
            answer = self._answer(part, node.fixed)
            if answer.bound == math.inf and not node.fixed:
                self._run.say(f"Nothing can serve the scenario '{part.name}', even by itself.")
            if (bound := max(self._known_bound(node.fixed), node.bound)) >= self._run.cutoff:
                self._order.sort(key=lambda other: other is not part)
                return bound, []
        return bound, [self._answer(part, node.fixed, again=False) for part in self._parts]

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

    def _answer(self, part: ScenarioPart, fixed: Fixed, *, again: bool = True) -> _ScenarioBound:
        """Solve a scenario, unless its optimum at an ancestor node also lies in this node."""
        for known in reversed(self._answers[part.name]):
            fits = known.design is None or _within(dict(enumerate(known.design)), fixed)
            if (known.closed and fits and _within(fixed, known.fixed)) or (
                known.fixed == fixed and not again
            ):
                return known
        self._answers[part.name].append(answer := self._solve(part, fixed))
        return answer

    def _solve(self, part: ScenarioPart, fixed: Fixed) -> _ScenarioBound:
        run = self._run
        try:
            program = presolve(part.program, {part.switches[place]: built for place, built in fixed.items()})
        except InfeasibleError:
            return _ScenarioBound(fixed, math.inf, None, None, True)
        own = PartRun(run, program, lambda: None)
        tries = sum(known.fixed == fixed for known in self._answers[part.name])
        share = min(2**tries * self._turn / min(len(self._parts), _MOST_SHARING), 1.0)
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

    def _disputed(self, fixed: Fixed, answers: list[_ScenarioBound]) -> list[int]:
        """Return the places at which the scenarios disagree: the dearest first, then the most divided."""
        designs = [one.design for one in answers if one.design is not None]
        votes = {k: sum(one[k] for one in designs) for k in range(len(self._costs)) if k not in fixed}
        minorities = {k: min(count, len(designs) - count) for k, count in votes.items()}
        return sorted(
            filter(minorities.get, minorities), key=lambda k: (-abs(self._costs[k]), -minorities[k])
        )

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
            point[part.program.used] = answer.point[part.program.used]
        design = answers[0].design or ()
        point[list(self._place_of)] = [design[place] for place in self._place_of.values()]
        return run.offer(point) or polish(run, point)


def _within(narrow: Fixed, wide: Fixed) -> bool:
    return narrow.items() >= wide.items()
