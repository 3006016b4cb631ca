"""All the snapshots of a table, simulated at any values of the unknowns."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress, product
from typing import cast

import numpy as np

from linepack.data import InputError
from linepack.data.arrays import Array, Mask
from linepack.data.errors import FieldError
from linepack.data.readers.loading import unsettled_case
from linepack.data.readers.measurements.reading import Changes, Measurements, SetAside, no_snapshot
from linepack.data.readers.measurements.sensors import Measurable
from linepack.data.real_gas.choice import with_settled_gas
from linepack.data.real_gas.scopes import SCOPES, FitScope, covering
from linepack.solvers.simulation.physics.network.operation import CutOffError
from linepack.solvers.simulation.physics.network.plan import Plan, Settings
from linepack.solvers.simulation.steady import steady_state
from linepack.solvers.studies.calibration.batches import Batch
from linepack.solvers.studies.calibration.snapshots import (
    AROUND,
    IN_PLAN,
    Snapshot,
    as_network,
    in_few_shapes,
    shape_of,
    snapshot_of,
    stacked,
)
from linepack.solvers.studies.calibration.unknowns import Unknowns

_LARGEST_BATCH = 500
_NUDGE, _GAS_NUDGE = 1e-5, 1e-2  # in a coordinate; a gas is fitted anew for each value, and that is rounded
_OF_THE_GAS = ("gas.", "gases.", "standard_conditions.")
_MOST_FAILURES = 5  # of snapshots that are tried alone, before any succeeds


@dataclass
class _Rows:
    """The rows of one batch, and their last steady states."""

    positions: list[int]
    group: Hashable
    plan: Plan
    temperatures: dict[str, Array] | None
    states: Array | None = None
    found: Mask = field(default_factory=lambda: np.zeros(0, dtype=bool))


class Simulation:
    """The modelled readings of a table. They have a row for each snapshot, and NaN where it has no state."""

    def __init__(
        self, case: Measurable, read: Measurements, unknowns: Unknowns, progress: Callable[[str], None]
    ) -> None:
        self._case, self._read, self._unknowns, self._progress = case, read, unknowns, progress
        self._sensors = [column.sensor for column in read.columns]
        self._has_weather = any(map(AROUND.fullmatch, read.settings))
        self._in_rows = [  # the unknowns that change what each row's snapshot holds
            path
            for path in unknowns.paths
            if IN_PLAN.fullmatch(path)
            or path.startswith(_OF_THE_GAS)
            or (self._has_weather and AROUND.fullmatch(path))
        ]
        self._planned_at = self._of_rows(unknowns.changes(start := unknowns.start))
        self._gas_varies = any(path.startswith(_OF_THE_GAS) for path in (*read.settings, *unknowns.paths))
        self._gases: dict[Hashable, dict[str, object]] = {}
        self._shut: dict[int, dict[str, Settings]] = {}  # by row, the regulators that have shut themselves
        snapshots, scopes = self._snapshots()
        self.usable = np.isin(np.arange(len(read.rows)), list(snapshots))
        self._scope = _scope_of(case, unknowns, scopes)
        self._batches = self._batched(snapshots)
        self._solved_at: Array | None = None
        self._values = self.values(start)
        self.settle_regulators(start)

    def _of_rows(self, values: Changes) -> Changes:
        return {path: values[path] for path in self._in_rows}

    def _row_case(self, position: int, values: Changes) -> Measurable:
        # The unknowns come last, so that a group of units is still whole when the row names it.
        return cast(Measurable, unsettled_case(self._case, self._read.changes[position] | values))

    def _snapshot(self, position: int, values: Changes, case: Measurable | None = None) -> Snapshot:
        pairs = zip(self._sensors, self._read.values[position], self._read.near_zero[position], strict=True)
        shown = {sensor: (value, is_zero) for sensor, value, is_zero in pairs}
        one = snapshot_of(case or self._row_case(position, values), self._read.changes[position], shown)
        one.plan.arcs |= self._shut.get(position, {})
        return one

    def _snapshots(self) -> tuple[dict[int, Snapshot], list[FitScope]]:
        """Return the rows that can be simulated, and set the others aside."""
        read, snapshots, scopes, faults = self._read, {}, [], {}
        for position, row in enumerate(read.rows):
            self._progress(f"reading snapshot {position + 1:,} of {len(read.rows):,}")
            try:
                case = self._row_case(position, self._planned_at)
                snapshots[position] = self._snapshot(position, {}, case)
                scopes.append(SCOPES[case.kind](case))
            except (InputError, FieldError, CutOffError) as error:
                cause = str(error).removeprefix(f"{self._case._source}: ")
                faults[position] = f"{error.field}: {cause}" if isinstance(error, FieldError) else cause
                read.set_aside.append(SetAside(row.number, "", "", faults[position]))
        if not snapshots:
            raise no_snapshot(read.table, read.set_aside)
        for path, heading in read.settings.items():
            setting = [position for position, changes in enumerate(read.changes) if path in changes]
            if setting and all(path in faults.get(position, "") for position in setting):
                raise read.table.error(read.rows[setting[0]], heading, faults[setting[0]])
        return snapshots, scopes

    def _batched(self, snapshots: dict[int, Snapshot]) -> list[_Rows]:
        alike: dict[Hashable, list[int]] = defaultdict(list)
        plans = in_few_shapes([one.plan for one in snapshots.values()], as_network(self._case).stations)
        for (position, one), plan in zip(snapshots.items(), plans, strict=True):
            alike[one.group, shape_of(plan)].append(position)
        firsts = ((rows, first) for rows in alike.values() for first in range(0, len(rows), _LARGEST_BATCH))
        parts = (rows[first : first + _LARGEST_BATCH] for rows, first in firsts)
        return [
            _Rows(part, snapshots[part[0]].group, *self._stacked([snapshots[n] for n in part]))
            for part in parts
        ]

    def _stacked(self, snapshots: Sequence[Snapshot]) -> tuple[Plan, dict[str, Array] | None]:
        plans = in_few_shapes([one.plan for one in snapshots], as_network(self._case).stations)
        names = snapshots[0].temperatures
        around = {
            name: np.array([one.temperatures[name] for one in snapshots], dtype=float) for name in names
        }
        return stacked(plans), around if self._has_weather else None

    def _with_gas(self, case: Measurable, group: Hashable, values: Changes) -> Measurable:
        """Return the case with its gas fitted, once for all the states that the table reaches."""
        key = group, *(value for path, value in values.items() if path.startswith(_OF_THE_GAS))
        if key not in self._gases:
            try:
                settled = with_settled_gas(case, self._scope)
            except FieldError as error:
                raise InputError(f"{case._source}: {error.field}: {error}") from None
            self._gases[key] = {name: part for name, part in settled if part is not getattr(case, name)}
        return case.model_copy(update=self._gases[key])

    def _batch(self, rows: _Rows, places: Array) -> tuple[Batch, Array]:
        """Return the batch at these places, and the factors that its gas puts on the readings of flows."""
        values = self._unknowns.changes(places)
        case = self._with_gas(self._row_case(rows.positions[0], values), rows.group, values)
        plan, around = rows.plan, rows.temperatures
        if (own := self._of_rows(values)) != self._planned_at:
            plan, around = self._stacked([self._snapshot(position, own) for position in rows.positions])
        # A meter's standard volumes were turned into kilograms of the case's first gas.
        factors = [
            one.conversion.factor / one.sensor.conversion(one.unit, case).factor if self._gas_varies else 1.0
            for one in self._read.columns
        ]
        return Batch(as_network(case), plan, around), np.array(factors)

    def values(self, places: Array) -> Array:
        """Return the modelled readings. Raise `InputError` if the case refuses the values at these places."""
        if self._solved_at is not None and np.array_equal(places, self._solved_at):
            return self._values
        values, self._solved_at = np.full(self._read.values.shape, np.nan), None
        for rows in self._batches:
            batch, factors = self._batch(rows, places)
            states, rows.found = batch.solve(rows.states)
            values[rows.positions] = np.where(
                rows.found[:, None], batch.readings(states, self._read.columns) * factors, np.nan
            )
            if rows.found.any():  # the others try again from a neighbour's state
                rows.states = np.where(rows.found, states, states[:, [rows.found.argmax()]])
        self._values, self._solved_at = values, places.copy()
        return values

    def slopes(self, places: Array) -> Array:
        """Return the slopes of the modelled readings, with a last axis for the unknowns."""
        values = self.values(places)
        slopes = np.zeros((*values.shape, len(places)))
        for rows in self._batches:
            if (states := rows.states) is None:
                continue
            base = self._batch(rows, places)[0]
            nudged = [self._nudged(rows, places, number) for number in range(len(places))]
            errors = np.array([batch.errors(states) for batch, _, _ in nudged]) - base.errors(states)
            for number, move in enumerate(base.moves(states, errors)):
                batch, factors, step = nudged[number]
                read = batch.readings(states + move, self._read.columns) * factors
                slopes[rows.positions, :, number] = (read - values[rows.positions]) / step
        return np.nan_to_num(slopes, copy=False, posinf=0.0, neginf=0.0)

    def _nudged(self, rows: _Rows, places: Array, number: int) -> tuple[Batch, Array, float]:
        step = _GAS_NUDGE if self._unknowns.paths[number].startswith(_OF_THE_GAS) else _NUDGE
        nudge = step * (np.arange(len(places)) == number)
        try:
            return *self._batch(rows, places + nudge), step
        except InputError:  # it lies on a limit of the case's
            return *self._batch(rows, places - nudge), -step

    def settle_regulators(self, places: Array) -> bool:
        """Simulate alone each snapshot in which a regulator may shut itself. Return whether any changed."""
        self.values(places)
        values, failures, before = self._unknowns.changes(places), 0, self._shut
        self._shut = {}
        for rows in self._batches:
            doubtful = self._batch(rows, places)[0].in_doubt(rows.states, rows.found)
            for position in compress(rows.positions, doubtful | np.isin(rows.positions, list(before))):
                if failures >= _MOST_FAILURES and not self._shut and position not in before:
                    continue
                self._progress(f"settling the regulators in row {self._read.rows[position].number}")
                case = self._with_gas(self._row_case(position, values), rows.group, values)
                plan = self._snapshot(position, values, case).plan
                settled, steady = steady_state(as_network(case), plan, None)
                failures += not steady.converged[0]
                if shut := {name: one for name, one in settled.arcs.items() if one is not plan.arcs[name]}:
                    self._shut[position] = shut
        was, now = ({position: set(shut) for position, shut in one.items()} for one in (before, self._shut))
        if was != now:
            positions = np.flatnonzero(self.usable).tolist()
            self._batches = self._batched({n: self._snapshot(n, self._planned_at) for n in positions})
            self._solved_at = None
        return was != now


def _scope_of(case: Measurable, unknowns: Unknowns, scopes: Sequence[FitScope]) -> FitScope:
    """Return the states over which to fit the gas: the case's, and those of rows without a wild setting."""
    ends = np.log([(*one.stated.pressures, *one.stated.temperatures) for one in scopes])
    lower, upper = np.quantile(ends, [0.2, 0.8], axis=0)
    room = 3 * (upper - lower) + [0.2, 0.2, 0.03, 0.03]
    tame = ((ends >= lower - room) & (ends <= upper + room)).all(axis=1)
    covered = [SCOPES[case.kind](case), *compress(scopes, tame)]
    for one, place in product(unknowns.all, (-1, 1)):
        if AROUND.fullmatch(one.path):
            with suppress(InputError):
                covered.append(SCOPES[case.kind](unsettled_case(case, {one.path: one.written(place)})))
    return covering(covered)
