"""Dynamic programming over a grid of pressures, from the far ends back, and random ways down through it.

Limits are only priced, so there is always a way. Whether it is feasible is for the simulator to say.
"""

from collections.abc import Sequence

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.reference.network.genes import Genome
from linepack.solvers.reference.network.march.sections import (
    Draw,
    FedSection,
    Intake,
    SectionLevels,
    sections_of,
    simulate_levels,
)
from linepack.solvers.reference.network.march.unit_sets import UnitSets

_FEWEST_STATIONS = 4  # with fewer, chance finds feasible points
_LEVELS = 28
_TRIALS, _TRIED = 2, 8  # marches that only settle the fuel and heat, and the ways drawn in each
_EXCESS_PRICE = 1e5  # in units of a usual station's cost, as is the noise
_LOW_SET_POINT = 0.01  # of its range
_NOISE = 0.05
_MORE_FUEL = 1.05  # than the mean, so that pressures err on the safe side


def draw_operations(genome: Genome, rng: np.random.Generator, count: int) -> Array | None:
    """Return rows of genes, the cheapest on the grid first, or None for a network of another shape."""
    case = genome.case
    usual = np.array([1.0 if gene.choices else 0.75 for gene in genome.genes])
    usual[
        [place for place, gene in enumerate(genome.genes) if gene.name[:1] in (("flow",), ("recycle",))]
    ] = 0
    for valve in case.control_valves:  # one at the end of a lateral asks least of the line at its lowest
        if sum(valve.end in (arc.start, arc.end) for arc in case.arcs) == 1:
            usual[[gene.name == ("outlet_pressure", valve.id) for gene in genome.genes]] = _LOW_SET_POINT
    machines = [case.compressors[unit.compressor] for station in case.stations for unit in station.machines]
    if len(case.stations) < _FEWEST_STATIONS or any(one.min_speed == one.max_speed for one in machines):
        return None
    if case.switching or (sections := sections_of(genome, genome.plan(usual[None]))) is None:
        return None
    sets = {station.id: UnitSets(genome, station, usual, rng) for one in sections if (station := one.feeder)}
    grid = np.tile(usual, (_LEVELS, 1))
    pressures = [place for place, gene in enumerate(genome.genes) if gene.name[:1] == ("pressure",)]
    grid[:, pressures] = np.linspace(0, 1, _LEVELS)[:, None]
    draws = dict.fromkeys(sets, Draw())
    for size in [_TRIED] * _TRIALS + [count]:
        genes = np.tile(usual, (size, 1))
        march = _March(genome, sections, sets, simulate_levels(genome, sections, grid, draws))
        draws = march.draw(genes, rng)
    return genes


class _March:
    """A section's place on its grid is a real number, since a bypass hands on whatever pressure arrives."""

    def __init__(
        self,
        genome: Genome,
        sections: Sequence[FedSection],
        sets: dict[str, UnitSets],
        levels: Sequence[SectionLevels],
    ) -> None:
        self._genome, self._sections, self._sets, self._levels = genome, sections, sets, levels
        duties = {
            place: sets[one.feeder.id].duty(_as_column(levels[place].intake), levels[place].outlet)
            for place, one in enumerate(sections)
            if one.feeder
        }
        costs = np.concatenate([duty.cost[duty.excess == 0] for duty in duties.values()])
        self._unit = float(np.median(costs)) if costs.any() else 1.0
        self._onward = [_EXCESS_PRICE * own.excess for own in levels]  # the least cost from each level on
        for place, duty in reversed(duties.items()):
            options = self._options(place, duty.cost, duty.excess, levels[place].intake.pressure)
            self._onward[sections[place].parent] += options.min(axis=1)

    def draw(self, genes: Array, rng: np.random.Generator) -> dict[str, Draw]:
        """Fill in the genes. Returns what the stations do on these ways."""
        members, steps = np.arange(len(genes)), np.arange(_LEVELS)
        reached: list[Array] = []
        draws = {}

        def choose(costs: Array) -> Array:
            noise = _NOISE * rng.gumbel(size=costs.shape) * np.linspace(0, 1, len(genes))[:, None]
            return (costs - noise).argmin(axis=1)

        for place, (section, levels) in enumerate(zip(self._sections, self._levels, strict=True)):
            if (station := section.feeder) is None:
                level = choose(np.tile(self._onward[place], (len(genes), 1))).astype(float)
            else:
                sets = self._sets[station.id]
                intake = Intake(*(np.interp(reached[section.parent], steps, part) for part in levels.intake))
                duty = sets.duty(_as_column(intake), levels.outlet)
                option = choose(self._options(place, duty.cost, duty.excess, intake.pressure))
                runs = option > 0
                step, number = np.divmod(option[runs] - 1, max(len(sets.genes), 1))
                level = np.interp(intake.pressure, levels.outlet, steps)
                level[runs] = step
                if sets.bypass is not None:
                    genes[:, sets.places] = sets.bypass
                running, taken = genes[runs], (members[runs], step, number)
                running[:, sets.places] = sets.genes[number]
                for unit, shares, recycled in zip(station.machines, duty.shares, duty.recycled, strict=True):
                    self._genome.write(running, ("drive", station.id, unit.id), shares[taken])
                    self._genome.write(running, ("recycle", station.id, unit.id), recycled[taken])
                genes[runs] = running
                fuel, heating = (float(part[taken].sum()) / len(genes) for part in (duty.fuel, duty.heating))
                draws[station.id] = Draw(_MORE_FUEL * fuel, heating)
            reached.append(level)
            self._genome.write(genes, ("pressure", section.held), np.interp(level, steps, levels.held))
        return draws

    def _options(self, place: int, cost: Array, excess: Array, inlet: Array) -> Array:
        """Return each inlet pressure's cost from here on: by the bypass, then by each level and set."""
        feeder, outlets, onward = (
            self._sections[place].feeder,
            self._levels[place].outlet,
            self._onward[place],
        )
        running = cost / self._unit + _EXCESS_PRICE * excess + onward[:, None]
        off_grid = np.abs(inlet - np.clip(inlet, outlets.min(), outlets.max())) / outlets.max()
        passing = np.interp(inlet, outlets, onward) + _EXCESS_PRICE * off_grid
        if feeder is None or self._sets[feeder.id].bypass is None:
            passing += 2 * _EXCESS_PRICE
        return np.column_stack([passing, running.reshape(len(inlet), -1)])


def _as_column(intake: Intake) -> Intake:
    return Intake(*(part[:, None] for part in intake))
