"""The modelled readings of a batch of snapshots, and their slopes in the unknowns.

The slopes come from the implicit function theorem. A nudge of an unknown leaves the solved equations with a
small residual, and one factorisation for each snapshot turns all those residuals into moves of its state. So
no unknown costs a simulation of its own.
"""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from linepack.data.arrays import Array, Indices, Mask, Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.gases import measure_of
from linepack.data.quantities import Flow
from linepack.data.readers.measurements.reading import SensorColumn
from linepack.data.readers.measurements.sensors import Sensor
from linepack.solvers.simulation.physics.network.blends import blend_of
from linepack.solvers.simulation.physics.network.meters import content
from linepack.solvers.simulation.physics.network.network import Network
from linepack.solvers.simulation.physics.network.newton import TOLERANCE, Part, responses, solve_batch
from linepack.solvers.simulation.physics.network.plan import Plan, Report, Rows
from linepack.solvers.simulation.physics.network.standby import acts_by_itself
from linepack.solvers.studies.calibration.snapshots import InWeather

_FIRST_TRIES = (60, 0.0), (100, 0.03), (100, 0.3)  # iterations and inertia, as `simulate` tries them
_LATER_TRIES = ((15, 0.0),)
_TOTALS = ("fuel", "kg_s"), ("power", "W"), ("electricity", "W")


class Batch:
    """Snapshots that share a case and the shape of their plan. A state has a column for each."""

    def __init__(self, case: NetworkCase, plan: Plan, temperatures: Mapping[str, Array] | None) -> None:
        self.plan, self._weather = plan, InWeather(case, temperatures) if temperatures else None
        self._network = Network(cast(NetworkCase, self._weather or case), plan)
        self._scales = self._network.scales[:, None]

    def _parts(self, among: Indices) -> list[Part]:
        """Return the equations of these members, which they then count from 0."""

        def of(part: Part) -> Part:
            def residuals(scaled: Array, members: Indices) -> Sequence[Numbers]:
                if self._weather:
                    self._weather.choose(among[members])
                return part.residuals(scaled, among[members])

            return part._replace(residuals=residuals)

        return list(map(of, self._network.parts(self.plan)))

    def solve(self, near: Array | None) -> tuple[Array, Mask]:
        """Return the steady states, from those `near` or else from nothing, and which were found."""
        start = self._whole().first_guess(self.plan) if near is None else near / self._scales
        states, found = start.copy(), np.zeros(self.plan.size, dtype=bool)
        for tries in _FIRST_TRIES if near is None else _LATER_TRIES:
            if (left := np.flatnonzero(~found)).size:
                states[:, left], error = solve_batch(
                    self._parts(left), start[:, left], self._network.followers, *tries
                )
                found[left] = error <= 100 * TOLERANCE
        return states * self._scales, found

    def in_doubt(self, states: Array | None, found: Mask) -> Mask:
        """Return the members that may need a regulator to shut: it runs backward, or there is no state."""
        plan, doubtful = self.plan, np.zeros(self.plan.size, dtype=bool)
        rows = () if states is None else self.report(states).rows.get("arcs", ())
        flows = {row["id"]: row["mass_flow_kg_s"] for row in rows}
        for arc in self._network.case.arcs:
            if acts_by_itself(arc, plan):
                doubtful |= ~found | (plan.arcs[arc.id].get("way", 1) * flows.get(arc.id, 0.0) < -1e-6)
        return doubtful

    def _whole(self) -> Network:
        if self._weather:
            self._weather.choose(slice(None))
        return self._network

    def errors(self, states: Array) -> Array:
        """Return the residuals of the equations at these states."""
        scaled, members = states / self._scales, np.arange(self.plan.size)
        errors = np.zeros_like(states)
        with np.errstate(all="ignore"):
            for part in self._parts(members):
                for row, term in zip(
                    part.rows, part.residuals(scaled[part.columns, None], members), strict=True
                ):
                    errors[row] += np.ravel(term)
        return errors

    def moves(self, states: Array, errors: Array) -> Array:
        """Return how the states move to cancel each of these sets of small residuals."""
        return responses(self._parts(np.arange(self.plan.size)), states / self._scales, errors) * self._scales

    def report(self, states: Array) -> Report:
        with np.errstate(all="ignore"):
            return self._whole().report(self.plan, states)

    def readings(self, states: Array, columns: Sequence[SensorColumn]) -> Array:
        """Return what the sensors would read, with a row for each snapshot."""
        report = self.report(states)
        totals = {f"{name}_{unit}": report.totals[name] for name, unit in _TOTALS}
        rows = report.by_id() | {"totals": {"": totals}}
        read, case = np.empty((self.plan.size, len(columns))), self._network.case
        for place, (_, sensor, unit, _) in enumerate(columns):
            read[:, place] = rows[sensor.table][sensor.id][sensor.column]
            if case.gases and sensor.nodes and sensor.column.endswith("_kg_s"):
                read[:, place] *= _content(case, sensor, unit, rows, read[:, place])
        return read


def _content(case: NetworkCase, sensor: Sensor, unit: str, rows: Rows, flow: Array) -> Numbers:
    """Return what a kilogram of the gas at a meter counts for, in the measure of its unit."""
    measure = measure_of(Flow(1.0, "", unit))
    if sensor.table == "receipts" or sensor.column.startswith(("supply", "withdrawal")):
        giving = (one for one in case.meters_at[sensor.nodes[0]] if one.sign > 0)
        named = min(giving, key=lambda one: one.id != sensor.id)
        return content(case.pure(named.gas), measure)
    start, end = (
        np.array([rows["blends"][node][f"{name}_mass_fraction"] for name in case.gases])
        for node in (sensor.nodes[0], sensor.nodes[-1])
    )
    return content(blend_of(case, np.where(flow >= 0, start, end)), measure)
