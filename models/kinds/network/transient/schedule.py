"""The model that `solve` schedules: every instant at once, from the start to the end."""

import pyomo.environ as pyo

from linepack.data.errors import InputError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, Booster, Station
from linepack.data.kinds.network.controls import ArcControl, by_machine
from linepack.data.kinds.network.transient.section import case_at, time_of
from linepack.models.costs import money_rate
from linepack.models.kinds.network.arcs import model_of
from linepack.models.kinds.network.inventories import add_inventories
from linepack.models.kinds.network.transient.commitment import add_commitment, speeds_at_start
from linepack.models.kinds.network.transient.ending import add_ending
from linepack.models.kinds.network.transient.horizon import add_instant, add_pipes, transient_setting
from linepack.models.laws import Laws
from linepack.models.objective import minimise
from linepack.models.variables import Block, Expression

_MOST_VARIABLES = 100_000
_PER_CELL, _PER_UNIT, _PER_ARC = 8, 16, 4  # variables, roughly


def build(model: Block, case: NetworkCase, laws: Laws) -> None:
    section = time_of(case)
    _check_size(case)
    times, periodic = section.planned_times, section.schedule.periodic
    if periodic and section.start:
        raise InputError(
            f"{case._source}: time.schedule.periodic: a periodic day chooses its own start, so it cannot "
            "have time.start; to go on from a given state, use time.schedule.look_ahead"
        )
    moments = {t: case_at(case, t) for t in times}
    setting = transient_setting(case, list(moments.values()), laws)
    add_pipes(model, case, times, setting)
    # Any start but the steady one is of the pipes alone, so nodes and stations begin with the first step.
    model.at = pyo.Block(times[1:] if section.start or periodic else times)
    for t in model.at:
        add_instant(model, t, moments[t], setting)
        _clear_efficiency_peaks(model.at[t], case)
    if 0 in model.at:
        _hold_controls(model.at[0], case)
    add_commitment(model, case)
    add_ending(model, case)
    add_inventories(model, case)
    unit = total_unit(case)
    model.running_cost = pyo.Expression(
        expr=float(section.step) * sum(cost_rate(model.at[t], moments[t]) for t in times[1:]),
        doc=f"The objective without the start-ups [{unit}]",
    )
    minimise(model, model.running_cost + model.startup_cost, total_name(case), unit)


def total_name(case: NetworkCase) -> str:
    """Return the name of the objective once it is summed over time."""
    return "energy" if case.objective == "power" else case.objective


def total_unit(case: NetworkCase) -> str:
    """Return the unit of the objective once it is summed over time."""
    return {"fuel": "kg", "power": "J"}.get(case.objective) or case.currency


def cost_rate(network: Block, moment: NetworkCase) -> Expression:
    """Return what a second adds to the objective."""
    if moment.objective != "money":
        return network.component(moment.objective)
    return money_rate(network, moment)


def _check_size(case: NetworkCase) -> None:
    section = time_of(case)
    steps = len(section.planned_times) - 1
    count = steps * (
        _PER_CELL * sum(map(section.cells, case.pipes))
        + _PER_UNIT * sum(len(stage) for station in case.stations for stage in station.stages)
        + _PER_ARC * len(case.arcs)
    )
    if count > _MOST_VARIABLES:
        raise InputError(
            f"{case._source}: time.step: a schedule of {steps} steps would have about "
            f"{count:,} variables, over the limit of {_MOST_VARIABLES:,}; "
            "lengthen time.step or time.cell_length, or use simulate"
        )


def _clear_efficiency_peaks(network: Block, case: NetworkCase) -> None:
    """Lift each bound on efficiency off its map's peak, where optima lie and Ipopt stalls."""
    for station in case.stations:
        for stage in network.arc[station.id].stage.values():
            for name, unit in stage.unit.items():
                spec = next(machine for machine in station.machines if machine.id == name)
                if spec.compressor not in network.model().laws.compressors:
                    unit.compressor.efficiency.setub(min(1.05 * unit.compressor.efficiency.ub, 1))


def _hold_controls(network: Block, case: NetworkCase) -> None:
    """Hold the steady start at `[controls]`. The optimiser chooses what they leave out."""
    moment = network.case
    for name, given in moment.controls.nodes.items():
        node = network.node[name]
        if given.pressure is not None and not node.pressure.fixed:
            node.pressure.fix(float(given.pressure))
        exchange = node.component("supply" if moment.node_by_id[name].supply else "demand")
        if given.flow is not None and moment.node_by_id[name].two_way:
            net = node.supply - node.demand == moment.mass_flow(given.flow)
            node.set_point = pyo.Constraint(expr=net, doc="As given")
        elif given.flow is not None and not exchange.fixed:
            exchange.fix(moment.mass_flow(given.flow))
    for meter in moment.listed_meters:
        if (flow := moment.controls.flow_of(meter)) is not None:
            network.storage[meter.id].net_withdrawal.fix(moment.mass_flow(flow))
    for arc in moment.arcs:
        if control := moment.controls.arcs.get(arc.id):
            _hold_arc(network, arc, control)
    for station in moment.stations:
        if (speeds := speeds_at_start(case, station)) is not None:
            _hold_units(network.arc[station.id], station, speeds, moment)


def _hold_arc(network: Block, spec: Arc, control: ArcControl) -> None:
    block, start, end = network.arc[spec.id], network.node[spec.start], network.node[spec.end]
    if isinstance(spec, Booster):
        _hold_booster(block, spec, control, start.pressure, end.pressure)
        return
    if not spec.states:
        for name, given in control.set_points.items():
            model_of(spec).hold(block, name, float(given))
        return
    state = control.state
    if state in (None, "open") and control.set_points:
        state = spec.states[-1]
    if state in spec.states:
        for name in spec.states[1:]:
            if not block.component(name).fixed:
                block.component(name).fix(int(name == state))
    if state == "running" and control.ratio is not None:
        block.set_point = pyo.Constraint(expr=end.pressure == control.ratio * start.pressure, doc="As given")
    if state in ("regulating", "running") and (held := control.held(spec)):
        block.set_point = pyo.Constraint(expr=network.node[held[0]].pressure == held[1], doc="As given")
    if state == "regulating" and control.pressure_drop is not None:
        drop = start.pressure - end.pressure
        block.set_point = pyo.Constraint(expr=drop == float(control.pressure_drop), doc="As given")
    if state == "regulating" and control.flow is not None:
        flow = network.case.mass_flow(control.flow)
        block.set_point = pyo.Constraint(expr=block.mass_flow == flow, doc="As given")
    if control.configuration is not None and state not in ("closed", "bypassed"):
        block.configuration[control.configuration].fix(1)


def _hold_booster(
    block: Block, spec: Booster, control: ArcControl, start: Expression, end: Expression
) -> None:
    if control.direction and not spec.one_way:
        block.forward.fix(int(control.direction == "forward"))
    if control.ratio is not None:
        backward = 1 / control.ratio if spec.reverse_flow == "compressed" else 1.0
        ratio = backward + (control.ratio - backward) * block.forward
        block.set_point = pyo.Constraint(expr=end == ratio * start, doc="As given")


def _hold_units(block: Block, spec: Station, speeds: dict[str, float | None], moment: NetworkCase) -> None:
    recycles = by_machine(spec, moment.controls.arcs[spec.id].recycle_flows)
    copies = {
        name: [stage.unit[name] for stage in block.stage.values() if name in stage.unit]
        for name in block.unit
    }

    for name, step in by_machine(spec, moment.controls.arcs[spec.id].load_steps).items():
        for unit in copies.get(name, ()):
            unit.given_step = pyo.Constraint(expr=unit.load_step[step] == unit.on, doc="As given")

    @block.Constraint(list(copies), ("on", "speed", "recycle_flow"), doc="The units start as given")
    def given_units(b: Block, name: str, setting: str) -> Expression:
        given = {
            "on": 1,
            "speed": speeds.get(name),
            "recycle_flow": moment.mass_flow(recycles.get(name), 0.0),
        }
        if given[setting] is None or (
            setting != "on" and (name not in speeds or b.unit[name].compressor.speed.fixed)
        ):
            return pyo.Constraint.Skip
        return sum(unit.component(setting) for unit in copies[name]) == (name in speeds) * float(
            given[setting] or 0
        )
