"""What ties a schedule's hours together: start-ups, and least run and rest times."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pyomo.environ as pyo

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Station
from linepack.data.kinds.network.controls import by_machine, units_at_set_point
from linepack.data.kinds.network.transient.earlier import UnitState
from linepack.data.kinds.network.transient.schedule import Commitment
from linepack.data.kinds.network.transient.section import case_at, time_of
from linepack.data.machinery.machines import Unit
from linepack.models.variables import Block, Expression


class Machine(NamedTuple):
    """A single unit of a station, with its rules for starting and stopping."""

    station: Station
    id: str
    rules: Commitment

    @property
    def name(self) -> str:
        return f"{self.station.id}.{self.id}"

    def blocks(self, network: Block) -> list[Block]:
        """Return its block in each stage that it may serve in."""
        stages = network.arc[self.station.id].stage.values()
        return [stage.unit[self.id] for stage in stages if self.id in stage.unit]

    def total(self, network: Block, name: str) -> Expression:
        return sum(block.component(name) for block in self.blocks(network))


def machines_of(case: NetworkCase) -> Iterator[Machine]:
    """Yield every unit that a schedule may run."""
    for station in case.stations:
        placed = {unit.id for stage in station.stages for unit in stage}
        carried = _carried(case, station)
        for name, rules in time_of(case).schedule.commitments(station).items():
            if name in carried:
                rules = rules.model_copy(update={"unchanged_for": carried[name].unchanged_for})
            if name in placed:
                yield Machine(station, name, rules)


def _carried(case: NetworkCase, station: Station) -> dict[str, UnitState]:
    start = time_of(case).start
    return start.states(station) if start else {}


def speeds_at_start(case: NetworkCase, station: Station) -> dict[str, float | None] | None:
    """Return the running units' speeds at time 0, by `[time.start]` or `[controls]`, or None.

    Under a set point, and in a given start, each unit's speed is None.
    """
    speeds = _controlled_speeds(case, station)
    if carried := _carried(case, station):
        others = [name for name in speeds or () if name not in carried]
        return dict.fromkeys([*others, *(name for name, state in carried.items() if state.on)])
    return speeds


def _controlled_speeds(case: NetworkCase, station: Station) -> dict[str, float | None] | None:
    control = case_at(case, 0).controls.arcs.get(station.id)
    if control is None:
        return None
    if control.state in ("closed", "bypassed"):
        return {}
    if control.set_points:
        return dict.fromkeys(units_at_set_point(f"controls.arcs.{station.id}", station, control))
    return by_machine(station, control.speeds)


def add_commitment(model: Block, case: NetworkCase) -> None:
    """Add `unit["station.unit"]`, with `running[t]` and, for the first step of each period, `start[t]`."""
    machines = list(machines_of(case))
    model.unit = pyo.Block([machine.name for machine in machines])
    for machine in machines:
        _add_unit(model.unit[machine.name], machine, model, case)
    model.startup_cost = pyo.Expression(
        expr=sum(
            machine.rules.cost(case.objective) * sum(model.unit[machine.name].start.values())
            for machine in machines
        ),
        doc="What all start-ups add to the objective",
    )


def _add_unit(block: Block, machine: Machine, model: Block, case: NetworkCase) -> None:
    section, rules = time_of(case), machine.rules
    times, stride, periodic = section.planned_times, section.steps_per_period, section.schedule.periodic
    firsts = times[1::stride]
    before = dict(zip(times[1:], times, strict=False))

    def spec_at(t: float) -> Unit:
        return next(
            one for one in model.at[t].case.arc_by_id[machine.station.id].machines if one.id == machine.id
        )

    @block.Expression(times, doc="1 if it runs in the step that ends at this time [-]")
    def running(b: Block, t: float) -> Expression:
        if t in model.at:
            return machine.total(model.at[t], "on")
        if periodic:
            return machine.total(model.at[times[-1]], "on")
        speeds = speeds_at_start(case, machine.station)
        return machine.total(model.at[times[1]], "on") if speeds is None else int(machine.id in speeds)

    block.start = pyo.Var(firsts, bounds=(0, 1), initialize=0, doc="1 if it starts for this step [-]")

    def latest(t: float, duration: float | None) -> list[float]:
        """Return the periods in which a switch would still bind at this time."""
        count = max(math.ceil((duration or 0) / (stride * section.step) - 1e-9), 1)
        place = firsts.index(t) + 1
        return (firsts[place:] * periodic + firsts[:place])[-count:]

    @block.Constraint(firsts, doc="A unit that runs, and did not, has started")
    def starting(b: Block, t: float) -> Expression:
        return b.start[t] >= b.running[t] - b.running[before[t]]

    @block.Constraint(firsts, doc="A unit that started within the least run time still runs")
    def min_run_time(b: Block, t: float) -> Expression:
        return sum(b.start[s] for s in latest(t, rules.min_run_time)) <= b.running[t]

    @block.Constraint(firsts, doc="A unit that ran cannot stop and start again within the least rest time")
    def min_rest_time(b: Block, t: float) -> Expression:
        window = latest(t, rules.min_rest_time)
        return sum(b.start[s] for s in window) <= 1 - b.running[before[window[0]]]

    @block.Constraint(firsts, (1, -1), doc="It first completes the run (1) or the rest (-1) that it is in")
    def carry_over(b: Block, t: float, side: int) -> Expression:
        least = (rules.min_run_time if side > 0 else rules.min_rest_time) or 0
        if periodic or rules.unchanged_for is None or before[t] + rules.unchanged_for >= least - 1e-9:
            return pyo.Constraint.Skip
        so_far = [spec_at(s) for s in times[1 : times.index(t) + stride]]
        if any(one.unavailable if side > 0 else one.must_run for one in so_far):  # an outage cuts a run short
            return pyo.Constraint.Skip
        return side * (b.running[t] - b.running[0]) >= 0

    @block.Constraint(sorted(set(times[1:]) - set(firsts)), ("on", "speed"), doc="Settings hold for a period")
    def held(b: Block, t: float, name: str) -> Expression:
        return machine.total(model.at[t], name) == machine.total(model.at[before[t]], name)

    if steps := list(machine.blocks(model.at[times[1]])[0].component("load_step") or ()):

        @block.Constraint(sorted(set(times[1:]) - set(firsts)), steps, doc="A load step holds for a period")
        def held_step(b: Block, t: float, step: str) -> Expression:
            now, then = (machine.blocks(model.at[one]) for one in (t, before[t]))
            return sum(unit.load_step[step] for unit in now) == sum(unit.load_step[step] for unit in then)
