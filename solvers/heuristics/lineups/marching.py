"""Dynamic programming over the sections' pressures, from the far ends back (Wong and Larson, 1968).

Limits are only priced, so there is always a way. Whether it is feasible is for Ipopt to say.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Indices
from linepack.solvers.heuristics.lineups.machines import QUANTITIES
from linepack.solvers.heuristics.lineups.sections import Sections
from linepack.solvers.heuristics.lineups.stages import Places
from linepack.solvers.heuristics.lineups.tables import StageTable
from linepack.solvers.heuristics.lineups.tangents import LinearRows

_LEVELS = np.linspace(0, 1, 72)  # of a section, from its lowest pressures to its highest
_BREACH = 300.0  # the price of a share of pressure beyond a limit, in units of the dearest variable


class Way(NamedTuple):
    """A line-up for each stage, and what they cost together."""

    cost: float
    lineups: list[Indices]


class March:
    """The stages at the flows of the rows' base, between sections at their `extremes`."""

    def __init__(
        self,
        places: Places,
        sections: Sections,
        tables: Sequence[StageTable],
        rows: LinearRows,
        extremes: Array,
    ) -> None:
        self._places, self._sections, self._tables, self.rows = places, sections, tables, rows
        self._extremes, problem = extremes, places.problem
        self._flows = [table.stage.flow_at(places, rows.base) for table in tables]
        self._duties = [list(table.duties(flow)) for table, flow in zip(tables, self._flows, strict=True)]
        sizes = np.append(problem.sizes, np.ones(len(rows.base) - len(problem.sizes)))
        self._squares = np.abs(extremes) * np.where(rows.is_squared, sizes**2, sizes)  # Pa², for pressures

    def cheapest(self, prices: Array, margin: float) -> Way:
        """Return the cheapest way at these prices, with this share of pressure above each lower limit."""
        sections, (low, high), base = self._sections, self._extremes, self.rows.squared(self.rows.base)
        links, prices = sections.links, prices / self.rows.dearest
        # The least cost of each section and all that it feeds, at each level.
        onward = [
            prices[own] @ (low - base)[own] + prices[own] @ (high - low)[own] * _LEVELS
            for own in sections.members
        ]
        costs = [self._costs(place, prices) for place in range(len(links))]
        for place in reversed(sections.order):
            link = links[place]
            onward[link.upstream] += self._step(
                place, costs[place], _LEVELS, onward[link.downstream], margin
            )[0]
        roots = sorted({link.upstream for link in links} - {link.downstream for link in links})
        reached = {root: _LEVELS[[onward[root].argmin()]] for root in roots}
        lineups = {}
        for place in sections.order:
            link = links[place]
            _, number, reached[link.downstream] = self._step(
                place, costs[place], reached[link.upstream], onward[link.downstream], margin
            )
            idle = np.zeros(len(self._tables[place].stage.units), dtype=int)
            lineups[place] = [idle, *(duty.lineup for duty in self._duties[place])][number[0]]
        inside = [index for table in self._tables for index in table.stage.variables]
        total = sum(onward[root].min() for root in roots) + prices @ base - prices[inside] @ base[inside]
        return Way(float(total) * self.rows.dearest, [lineups[place] for place in range(len(links))])

    def _costs(self, place: int, prices: Array) -> Array:
        """Return what a stage costs by line-up, suction and ratio. It is NaN where it cannot run."""
        places, table = self._places, self._tables[place]
        stage, sizes = table.stage, places.problem.sizes
        blocks = [stage.block.unit[unit.id] for unit in stage.units]

        def price_of(name: str) -> list[float]:
            return [
                0.0 if (i := places.index(block, name)) is None else prices[i] / sizes[i] for block in blocks
            ]

        each = np.array([price_of(name if "." not in name else "none") for name, *_ in QUANTITIES])
        fixed, running = np.array(price_of("on")), prices[places.problem.index(stage.arc.running)]
        costs = np.full((len(self._duties[place]), len(table.grid.suction), len(table.grid.ratio)), np.nan)
        for own, (lineup, at, ways) in zip(costs, self._duties[place], strict=True):
            own[at] = np.einsum("qu,wqup->wp", each, ways).min(axis=0) + fixed[lineup > 0].sum() + running
        return costs

    def _step(
        self, place: int, costs: Array, levels: Array, onward: Array, margin: float
    ) -> tuple[Array, Indices, Array]:
        """Return a stage's best from each level: the cost from here on, its choice, and the level it makes.

        The choice is 0 if it is idle, and else the line-up's number from 1.
        """
        link, table, flow = self._sections.links[place], self._tables[place], self._flows[place]
        inlet = np.sqrt(np.interp(levels, (0, 1), self._squares[:, link.inlet]))
        (suction, ratio, _), (low, high) = table.grid, np.sqrt(self._squares[:, link.outlet])
        if not flow and table.stage.may_be(self._places, "closed"):
            best = np.full(len(levels), onward.argmin())
            return onward[best], 0 * best, _LEVELS[best]
        header, lost = table.headers(inlet, flow)
        position = np.interp(header, suction, np.arange(len(suction)))
        below = position.astype(int)
        above, share = np.ceil(position).astype(int), (position - below)[:, None]
        running = costs[:, below] * (1 - share) + costs[:, above] * share
        running = np.where(np.isnan(running) | (header > 1.01 * suction[-1])[:, None], np.inf, running)
        idle = 0.0 if table.stage.may_be(self._places, "bypassed") else _BREACH
        outlets = np.column_stack([inlet, header[:, None] * ratio - lost[:, None]])
        # The ratios come in steps, so one may overshoot by that much, and gains nothing by it.
        most, least = (
            high * np.append(1, np.full(len(ratio), ratio[1] / ratio[0])),
            min(low * (1 + margin), high),
        )
        beyond = np.maximum(np.maximum(least - outlets, outlets - most) / high, 0)
        made = np.clip((outlets**2 - low**2) / max(high**2 - low**2, 1.0), 0, 1)
        totals = np.column_stack([np.full(len(levels), idle), running.min(axis=0, initial=np.inf)])
        totals += np.interp(made, _LEVELS, onward) + _BREACH * beyond
        best, each = totals.argmin(axis=1), np.arange(len(levels))
        number = (
            np.where(best > 0, 1 + running[:, each, best - 1].argmin(axis=0), 0) if len(costs) else 0 * best
        )
        return totals[each, best], number, made[each, best]
