"""The first level of the search: the pipes in time, with fitted units of which any share may run."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.data.kinds.network.arcs import Station
from linepack.data.machinery.machines import Unit
from linepack.models.variables import Block, Expression
from linepack.solvers.heuristics.schedules.binaries import Switches
from linepack.solvers.heuristics.schedules.curves import unit_curves
from linepack.solvers.heuristics.schedules.layout import Layout
from linepack.solvers.kernel.expression import Node, product, scaled, var, weighted_sum
from linepack.solvers.kernel.program import Point, Program, Row
from linepack.solvers.simulation.physics.gas import density

_RATIOS = 1 + np.geomspace(0.01, 3.0, 60)[:, None]
_SHARES = np.linspace(0.01, 1.1, 60)  # of a unit's greatest flow
_GOOD = 25  # the percentile of power over work at which a well-chosen unit runs


class Line(NamedTuple):
    offset: float
    slope: float

    @classmethod
    def through(cls, x: Array, y: Array) -> "Line":
        """Fit by least squares."""
        if np.ptp(x) <= 1e-6 * np.abs(x).max():
            return cls(float(y.mean()), 0.0)
        return cls(*np.polynomial.polynomial.polyfit(x, y, 1).tolist())


class UnitFit(NamedTuple):
    """A running unit at one state of its suction, in SI."""

    power_per_work: float  # work is flow times head
    powers: tuple[float, float]
    heads: tuple[float, float]
    most_flow: float
    stonewall: Line  # the greatest flow by head, up to where the driver or the speed limits it
    surge: Line  # the least flow by head
    fuel: Line  # by power
    electricity: Line


def fit_unit(
    layout: Layout, station: Station, unit: Unit, pressure: float, temperature: float
) -> UnitFit | None:
    """Fit a unit's curves, or return None if it can run nowhere."""
    case, suction = layout.case, (np.array(pressure), np.array(temperature))
    compressor = case.compressors[unit.compressor]
    flows = _SHARES * compressor.greatest_volume_flow * density(case.gas_in(station), *suction)
    found = unit_curves(case, station, unit, suction, _RATIOS, flows)
    if not (runs := np.isfinite(found.power)).any():
        return None
    flows, levels = np.where(runs, flows, np.nan), runs.any(axis=1)
    heads, least, most = (
        found.head[levels, 0],
        np.nanmin(flows[levels], axis=1),
        np.nanmax(flows[levels], axis=1),
    )
    rising, powers = slice(most.argmax() + 1), found.power[runs]
    # Where it runs at the grid's first ratio or flow, it has no least.
    return UnitFit(
        power_per_work=float(np.percentile(powers / (flows * found.head)[runs], _GOOD)),
        powers=(float(powers.min()) * (not runs[0].any()), float(powers.max())),
        heads=(float(heads[0]) * (not runs[0].any()), float(heads[-1])),
        most_flow=float(most.max()),
        stonewall=Line.through(heads[rising], most[rising]),
        surge=Line(0.0, 0.0) if unit.recycle or runs[:, 0].any() else Line.through(heads, least),
        fuel=Line.through(powers, found.fuel[runs]),
        electricity=Line.through(powers, found.electricity[runs]),
    )


class FittedUnits:
    """Puts fits in place of the units' machinery. The model's other rows, and the user's, stay."""

    def __init__(self, layout: Layout, switches: Switches, point: Point) -> None:
        """The fits are at this point's mean suction."""
        self._layout, self._switches, problem = layout, switches, layout.problem
        self._fits: dict[tuple[str, str], UnitFit | None] = {}
        for group in switches.groups:
            nodes = [layout.model.at[t].node[group.station.start] for t in layout.times]
            pressure = np.mean([problem.value(point, node.pressure) for node in nodes])
            temperature = np.mean([layout.temperature(point, node) for node in nodes])
            fit = fit_unit(layout, group.station, group.unit, float(pressure), float(temperature))
            self._fits |= {(group.station.id, machine.id): fit for machine in group.machines}

    def program(self, setting: Mapping[int, float]) -> tuple[Program, dict[int, float]]:
        """Return the program along a setting's routes, and the variables that stay fixed in it."""
        layout, problem, program = self._layout, self._layout.problem, self._layout.program
        fixed, rows = (
            {index: setting[index] for index in (*self._switches.routes, *self._switches.units)},
            list[Row](),
        )
        dropped = set(layout.origins(*layout.model.unit.values()))  # run and rest times come later
        lower, upper = program.lower.copy(), program.upper.copy()
        for t in layout.times:
            for station in layout.case.stations:
                if not self._switches.is_open_to_choice(station, t, setting):
                    continue
                block = layout.model.at[t].arc[station.id]
                stage, fits = block.stage[1], []
                for name, unit in stage.unit.items():
                    if (fit := self._fits[station.id, name]) is None or not upper[problem.index(unit.on)]:
                        continue
                    fits.append(fit)
                    fixed.pop(problem.index(unit.on), None)
                    dropped.update(set(layout.origins(unit)) - set(layout.origins(unit.mass_balance)))
                    fixed[problem.index(unit.recycle_flow)] = 0.0
                    rows += self._rows(stage, unit, fit)
                for one in station.configurations:
                    if len(one.stages) == 1:
                        fixed.pop(problem.index(block.configuration[one.id]), None)
                if fits:
                    index, heads = problem.index(stage.head), [head for fit in fits for head in fit.heads]
                    lower[index], upper[index] = np.clip(
                        np.array([min(heads), max(heads)]) / problem.sizes[index], lower[index], upper[index]
                    )
        kept = [row for row in program.rows if row.origin not in dropped]
        return Program(lower, upper, np.zeros_like(program.integer), (*kept, *rows), program.objective), fixed

    def _rows(self, stage: Block, unit: Block, fit: UnitFit) -> Iterator[Row]:
        problem = self._layout.problem

        def node(variable: Expression) -> Node:
            return scaled(float(problem.sizes[problem.index(variable)]), var(problem.index(variable)))

        def row(variable: Expression, sign: int, *terms: tuple[float, Node]) -> Row:
            """Return that a variable is at least (1), at most (-1) or exactly (0) a sum."""
            body = weighted_sum([(-1.0, node(variable)), *terms])
            size = float(problem.sizes[problem.index(variable)])
            return Row(scaled(1 / size, body), -np.inf if sign > 0 else 0.0, np.inf if sign < 0 else 0.0)

        on, head, power, flow = node(unit.on), node(stage.head), node(unit.power), unit.delivered_flow
        yield row(unit.power, 0, (fit.power_per_work, product(head, node(flow))))
        yield row(unit.power, -1, (fit.powers[1], on))
        yield row(flow, -1, (fit.most_flow, on))
        if fit.powers[0]:
            yield row(unit.power, 1, (fit.powers[0], on))
        for sign, line in ((-1, fit.stonewall), (1, fit.surge)):
            if line.slope or (sign > 0 and line.offset):
                yield row(flow, sign, (line.offset, on), (line.slope, product(on, head)))
        for name, line in (("fuel", fit.fuel), ("electricity", fit.electricity)):
            if (used := unit.component(name)) is not None and used.ub:
                yield row(used, 0, (max(line.offset, 0.0), on), (line.slope, power))
