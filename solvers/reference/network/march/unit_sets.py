"""What each set of a station's units costs between two pressures, with all of them equally utilised."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Indices, Mask, Numbers
from linepack.data.kinds.network.arcs import Station
from linepack.data.machinery.machines import Unit
from linepack.solvers.reference.network.genes import Genome
from linepack.solvers.reference.network.march.sections import Intake
from linepack.solvers.simulation.physics.gas import density
from linepack.solvers.simulation.physics.machines import Suction, places, run_at_head, suction_state
from linepack.solvers.simulation.physics.network.arcs import local_loss

_PLACES, _SLOW_PLACES = 72, 24  # across a map, and across one whose speeds must be searched for
_MOST_SETS = 100
_ROOM = 0.01  # of the flow, on each side of it: the fuel that is burnt further on is only a guess
_CRAMPED = 0.01  # the weight of a lack of that room, beside a true excess
_LEAST_SHARE = 1e-3


class SetDuty(NamedTuple):
    """The last axis is for the sets of units. The last two fields have a first one for the units."""

    cost: Array
    excess: Array  # of the flow over what the set can take, or its lack; 1 if it cannot make the head
    fuel: Array
    heating: Array
    shares: Array
    recycled: Array


class _Stretch(NamedTuple):
    """A unit across its map, at each head. The last axis is for the places."""

    columns: Array  # compressed flow, cost, fuel and heat
    first: Indices  # the usable places; `last` is -1 where there is none
    last: Indices

    def at(self, utilisation: Array) -> Array:
        place = self.first + utilisation * (self.last - self.first)
        below = np.clip(place.astype(int), 0, self.columns.shape[-1] - 2)
        low, high = (np.take_along_axis(self.columns, (below + k)[None], axis=-1) for k in (0, 1))
        return low + (place - below) * (high - low)


class UnitSets:
    def __init__(self, genome: Genome, station: Station, usual: Array, rng: np.random.Generator) -> None:
        """`usual` is one row of genes."""
        self._case, self._station, self._units = genome.case, station, station.machines
        self.places = genome.switches[station.id]
        rows = np.tile(usual, (len(switched := _switchings(genome, self.places, rng)), 1))
        rows[:, self.places] = switched
        settings = genome.settings(station, rows)
        on = settings["stage"] > 0
        distinct = np.unique(on, axis=1, return_index=True)[1]
        running = distinct[on[:, distinct].any(axis=0)]
        self._on, self.genes = on[:, running], switched[running]
        self.bypass: Array | None = next(iter(switched[settings["open"] & ~settings["working"]]), None)

    def duty(self, intake: Intake, outlet: Array) -> SetDuty:
        """Return what each set of units costs and does. The arguments broadcast to two axes."""
        station, gas = self._station, self._case.gas_in(self._station)
        inlet, temperature, flow = (np.asarray(part)[..., None] for part in intake)
        inlet, outlet = np.maximum(inlet, 1.0), outlet[..., None]
        barred = (inlet < (station.min_inlet_pressure or 0)) | (
            outlet > (station.max_outlet_pressure or math.inf)
        )
        heavy = density(gas, inlet, temperature)
        outlet = outlet + local_loss(station.outlet_loss, flow, heavy * outlet / inlet)
        inlet = inlet - local_loss(station.inlet_loss, flow, heavy)
        with np.errstate(all="ignore"):
            suction = suction_state(gas, inlet, temperature, outlet)
        alike = {unit.make: unit for unit in self._units}
        known = {kind: self._stretch(unit, suction, outlet / inlet) for kind, unit in alike.items()}
        return self._shared([known[unit.make] for unit in self._units], flow, barred, heavy)

    def _shared(self, stretches: list[_Stretch], flow: Array, barred: Mask, heavy: Numbers) -> SetDuty:
        on = self._on[:, None, None, :]
        recycles = np.array([unit.recycle for unit in self._units])[:, None, None, None]

        def totals(utilisation: Array) -> Array:
            return np.stack([one.at(utilisation) for one in stretches], axis=1) * on

        (least, _, least_fuel, _), (most, _, most_fuel, _) = totals(np.zeros(1)), totals(np.ones(1))
        returnable = 0.9 * (least * recycles).sum(axis=0)
        low, high = (
            (compressed + self._case.withdraw_fuel * fuel).sum(axis=0)
            for compressed, fuel in ((least, least_fuel), (most, most_fuel))
        )
        size = np.maximum(np.abs(flow), 1e-9)
        lack = np.clip(low + _ROOM * size - flow, 0, returnable)
        beyond = np.maximum(low - flow - lack, flow - high) / size
        excess = np.maximum(beyond, 0) + _CRAMPED * np.maximum(beyond + _ROOM * (1 - 1e-9), 0)
        unusable = barred | (on & np.array([one.last < 0 for one in stretches])).any(axis=0)
        compressed, cost, fuel, heat = totals(
            np.clip((flow + lack - low) / np.maximum(high - low, 1e-9), 0, 1)
        )
        greatest = [self._case.compressors[unit.compressor].greatest_volume_flow for unit in self._units]
        shares = compressed / heavy / np.array(greatest)[:, None, None, None]
        return SetDuty(
            cost=cost.sum(axis=0),
            excess=np.where(unusable, 1.0, np.minimum(excess, 1)),
            fuel=fuel.sum(axis=0),
            heating=heat.sum(axis=0) / np.maximum(compressed.sum(axis=0), 1e-9),
            shares=np.where(on, shares / np.maximum(shares.max(axis=0), _LEAST_SHARE), 1.0),
            recycled=0.9 * lack * least * recycles / np.maximum(returnable, 1e-9),
        )

    def _stretch(self, unit: Unit, suction: Suction, ratio: Array) -> _Stretch:
        case, gas = self._case, self._case.gas_in(self._station)
        compressor = unit.map_in(case.compressors)
        least, most = places(compressor, suction)
        count = _PLACES if compressor.map in ("fan-law", "piston") else _SLOW_PLACES
        across = np.linspace(least, most, count + 2)[1:-1] + 0 * ratio
        prices = case.prices.in_si(gas, case.standard_conditions)
        if self._station.electricity_price is not None:
            prices = prices[0], self._station.electricity_price
        ambient, driver = case.ambient_temperature(self._station), case.drivers_at(self._station)[unit.driver]
        state = run_at_head(unit, compressor, driver, gas, ambient, prices, suction, across)
        usable = np.isfinite(state.fuel) & (ratio > 1)
        cost = {"power": state.power, "money": state.money, "cost": state.money}.get(
            case.objective, state.fuel
        )
        with np.errstate(all="ignore"):
            heat = state.compressed_flow * suction.compression.rise(state.efficiency)
        columns = np.where(usable, np.broadcast_arrays(state.compressed_flow, cost, state.fuel, heat), 0.0)
        # Only the last unbroken stretch is used.
        numbers = np.arange(count)
        last = np.where(usable, numbers, -1).max(axis=-1, keepdims=True)
        first = np.where(~usable & (numbers < last), numbers + 1, 0).max(axis=-1, keepdims=True)
        return _Stretch(columns, first, last)


def _switchings(genome: Genome, places: list[int], rng: np.random.Generator) -> Array:
    """Return values of these genes, the most open first. Like units count only by how many run."""
    families: dict[object, list[int]] = {}
    for column, place in enumerate(places):
        families.setdefault(genome.genes[place].family or place, []).append(column)
    ways = []
    for columns in families.values():
        count = genome.genes[places[columns[0]]].choices
        steps = [[step / (count - 1)] for step in range(count)]
        ways.append(
            (steps if len(columns) == 1 else np.tri(len(columns) + 1, len(columns), -1).tolist())[::-1]
        )
    if math.prod(map(len, ways)) <= _MOST_SETS:
        chosen = list(product(*ways))
    else:
        chosen = [tuple(way[rng.integers(len(way))] for way in ways) for _ in range(_MOST_SETS)]
    order = np.argsort([column for columns in families.values() for column in columns])
    return np.array([[value for part in one for value in part] for one in chosen])[:, order.astype(int)]
