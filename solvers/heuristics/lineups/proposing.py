"""Which switches to try next: the march's way where the sections form trees, and then the best mix."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from linepack.data.arrays import Array, Indices
from linepack.solvers.heuristics.lineups.choosing import Choice, LineupProgram
from linepack.solvers.heuristics.lineups.marching import March
from linepack.solvers.heuristics.lineups.sections import Sections
from linepack.solvers.heuristics.lineups.stages import Places, Stage
from linepack.solvers.heuristics.lineups.tables import StageTable
from linepack.solvers.heuristics.lineups.tangents import LinearRows, Tangents
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.run import Run

HEADWAY = 2e-3  # of the cost; the tables are no more exact than this

_FEW_POINTS = 1700  # in all cells; with more, only the line-ups that some way has are mixed
_PRICE_FACTORS = 0.0, 0.5, 1.0, 1.5, 2.5, 5.0, 30.0  # on the coupling rows' prices, which are only a guess
_FLOW_STEP = 0.15  # how far a flow that is free may be from the base's
_MOVED = 0.02  # a flow that moves by less than this share needs no other line-up
_HALVINGS = 4  # of the step from the base's flows towards the relaxation's
_MARGIN = 0.002  # of pressure, which the march keeps above the limits for each infeasible proposal
_DARING = 0.005  # of pressure, by which a last march may fall short of them
_WARMER = 3.0  # K; a stage's table is made anew after such a change


class Proposer:
    """It proposes points with whole switches, none twice, from tables and tangents about a base."""

    def __init__(self, run: Run, places: Places, stages: list[Stage], sections: Sections) -> None:
        self._run, self._places, self._stages = run, places, stages
        self._tangents, self._sections = Tangents(places, stages), sections
        self._is_movable = self._tangents.movable()[
            [places.problem.index(one.arc.mass_flow) for one in stages]
        ]
        self._within, self._coupling = self._sections.sorted_rows(self._tangents.sources)
        self._own = {index for stage in stages for index in stage.variables}
        others = [index for index in places.program.free_integers if index not in self._own]
        self._built = [index for index in others if places.name_of(index) == "built"]
        self.has_designs = bool(self._built)
        self.dearest = 1.0  # the most that any variable adds to the cost at the base
        self._tables: dict[Stage, StageTable] = {}
        self._excluded: list[dict[int, float]] = []
        self._poor_designs: list[dict[int, float]] = []
        self._tried: set[bytes] = set()
        self._misses = 0
        self._base: Point | None = None
        self._pending: Iterator[Point] = iter(())

    def proposal(self, base: Point) -> Point | None:
        """Return the next point to try, or None if none promises anything."""
        if base is not self._base:
            self._base, self._pending = base, self._proposals(self._tangents.about(base))
        return next(self._pending, None)

    def learn(self, proposal: Point, *, is_feasible: bool) -> None:
        """Rule out a proposal that has been tried. Flipping a valve that it left alone is no new one."""
        program, best = self._places.program, self._run.best
        first = program.rounded(self._run.problem.start)
        self._misses += not is_feasible
        self._excluded.append(
            {i: proposal[i] for i in program.free_integers if i in self._own or proposal[i] != first[i]}
        )
        if best is not None and (best[self._built] != proposal[self._built]).any():
            self._poor_designs.append({index: proposal[index] for index in self._built})
            self._base = None

    def _proposals(self, rows: LinearRows) -> Iterator[Point]:
        run, self.dearest = self._run, rows.dearest
        is_stuck = run.best is None and self._misses > 0
        if is_stuck:  # then first build all that may be built
            rows.cost[self._built] = -rows.dearest
        choices = self._choices(rows.base, near=run.best is not None)
        if self._sections.are_trees:
            linear = LineupProgram(self._places, rows, choices, relaxed=True)
            for design in self._poor_designs:
                linear.exclude(design)
            if (relaxed := linear.solve(run.time_left(), run.best_cost)) is None:
                return
            charges, ways = linear.charges(relaxed, self._coupling), list[list[Indices]]()
            if march := self._best_march(rows, relaxed.point):
                factors = _PRICE_FACTORS[-1 if is_stuck else 0 :] if charges.any() else (0.0,)
                design = {index: relaxed.point[index] for index in self._built}
                own = self._choices(march.rows.base, near=True)
                # The tables are a little cautious, so it pays to try what they rule out narrowly.
                for margin in [_MARGIN * self._misses, *[-_DARING] * (run.best is not None)]:
                    new = [march.cheapest(march.rows.cost + by * charges, margin).lineups for by in factors]
                    ways += new
                    if self._is_new(np.concatenate([relaxed.point[self._built], *chain(*new)])):
                        point = self._solved(march.rows.fixing(design), _among(own, new), math.inf)
                        yield from () if point is None else (point,)
            is_large = sum(len(cell.suction) for choice in choices for cell in choice.cells) > _FEW_POINTS
            if is_large and ways:
                if run.best is not None and not self._coupling.any():
                    return  # the march has weighed everything
                ways += [
                    relaxed.lineups,
                    [stage.lineup_at(self._places, rows.base) for stage in self._stages],
                ]
                choices = _among(choices, ways)
        while True:
            cutoff = math.inf if run.best is None else run.best_cost - HEADWAY * abs(run.best_cost)
            if (point := self._solved(rows, choices, cutoff)) is None:
                return
            yield point

    def _is_new(self, values: Array) -> bool:
        before = len(self._tried)
        self._tried.add(np.rint(values).astype(int).tobytes())
        return len(self._tried) > before

    def _solved(self, rows: LinearRows, choices: Sequence[Choice], cutoff: float) -> Point | None:
        """Return the best among these choices below the cutoff, unless it was tried before."""
        program, linear = self._places.program, LineupProgram(self._places, rows, choices)
        for values in (*self._excluded, *self._poor_designs):
            linear.exclude(values)
        found = linear.solve(self._run.time_left(), cutoff)
        return (
            program.rounded(found.point)
            if found and self._is_new(found.point[program.free_integers])
            else None
        )

    def _best_march(self, rows: LinearRows, relaxed: Point) -> March | None:
        """March at the relaxation's flows. Where those are free it asks too much, so search short of them."""
        places, tables, margin = self._places, self._tabulated(rows.base), _MARGIN * self._misses
        marches: dict[float, March | None] = {}
        costs: dict[float, float] = {}

        def cost_at(share: float) -> float:
            if share not in marches:
                between = rows.base + share * (relaxed - rows.base)
                own = self._tangents.about(np.where(places.program.integer, relaxed, between))
                extremes = self._sections.extremes(own, self._within) if self._run.time_left() else None
                march = None if extremes is None else March(places, self._sections, tables, own, extremes)
                offset = places.program.cost(own.base) - float(own.cost @ own.squared(own.base))
                marches[share], costs[share] = (
                    march,
                    march.cheapest(own.cost, margin).cost + offset if march else math.inf,
                )
            return costs[share]

        before, after = (
            np.array([one.flow_at(places, at) for one in self._stages]) for at in (rows.base, relaxed)
        )
        share, spread = (
            1.0,
            (np.abs(after - before) / np.maximum(np.abs(before), 1e-9) * self._is_movable).max(),
        )
        if self._tried and spread > _MOVED:  # the first base is only a guess, and its flows need not balance
            share = min((0.0, 0.5, 1.0), key=cost_at)
            for step in (0.25 / 2**number for number in range(_HALVINGS)):
                if step * spread > _MOVED / 4:
                    share = min((share, max(share - step, 0), min(share + step, 1)), key=cost_at)
        cost_at(share)
        return marches[share]

    def _tabulated(self, base: Point) -> list[StageTable]:
        for stage in self._stages:
            temperature = self._run.problem.value(base, stage.block.suction_temperature)
            if stage not in self._tables or abs(self._tables[stage].grid.temperature - temperature) > _WARMER:
                self._tables[stage] = StageTable(stage, self._places, temperature)
        return list(self._tables.values())

    def _choices(self, base: Point, *, near: bool) -> list[Choice]:
        """Return each stage's cells at the base's flow. One that is free may be `near` that, or any."""
        choices = []
        for table, is_movable in zip(self._tabulated(base), self._is_movable, strict=True):
            flow = table.stage.flow_at(self._places, base)
            step = _FLOW_STEP * is_movable * flow
            flows = (0.0, math.inf) if is_movable and not (near and flow > 0) else (flow - step, flow + step)
            cells = table.cells(flows, self._run.problem.value(base, table.stage.block.suction_pressure))
            choices.append(Choice(table.stage, list(cells), flows))
        return choices


def _among(choices: Sequence[Choice], ways: Sequence[Sequence[Indices]]) -> list[Choice]:
    """Leave each stage only the line-ups that it has on these ways, if its table has any of them."""
    narrowed = []
    for choice, lineups in zip(choices, zip(*ways, strict=True), strict=True):
        cells = [cell for cell in choice.cells if any((cell.lineup == lineup).all() for lineup in lineups)]
        may_idle = not all(lineup.any() for lineup in lineups)
        narrowed.append(choice._replace(cells=cells, may_idle=may_idle) if cells or may_idle else choice)
    return narrowed
