"""A network over time: `pipe[id]` holds what the pipes store, and `at[t]` the network at each instant."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import pyomo.environ as pyo
from pyomo.dae import ContinuousSet

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.guess import guess_flows
from linepack.data.kinds.network.transient.section import case_at, time_of, values_at
from linepack.models.kinds.network.assembly import add_network
from linepack.models.kinds.network.limits import arc_flows, pressure_range
from linepack.models.kinds.network.setting import Setting, steady_setting
from linepack.models.kinds.network.transient.pipe import add_transient_pipe
from linepack.models.kinds.network.transient.storage import add_storage, fill, variables_at
from linepack.models.laws import Laws
from linepack.models.variables import Block, Expression

_BRISK_FLUX = 1000.0  # kg/s through a square metre; line pack may move this much where nothing else flows


def transient_setting(case: NetworkCase, moments: Sequence[NetworkCase], laws: Laws) -> Setting:
    """Return ranges that hold at all these moments. With line pack, gas may run either way."""

    def exchanged(side: str, end: int, moment: NetworkCase) -> float:
        return sum(moment.exchange_limits(node)[end] for node in moment.nodes if getattr(node, side))

    busiest = {
        id(moment): moment
        for side in ("supply", "demand")
        for end in (0, 1)
        for moment in [max(moments, key=partial(exchanged, side, end))]
    }
    settings = [steady_setting(moment, laws) for moment in busiest.values()]
    greatest = max([one.greatest_flow for one in settings] + [_BRISK_FLUX * pipe.area for pipe in case.pipes])
    flow_limits = {}
    for arc in case.arcs:
        most = max(greatest, *(abs(limit) for one in settings for limit in one.flow_limits[arc.id]))
        low, high = arc_flows(case, arc)
        flow_limits[arc.id] = max(low, -most), min(high, most)
    lows, highs = zip(*map(pressure_range, moments), strict=True)
    heat = case.heat
    return replace(
        settings[0],
        pressures=(min(lows), max(highs)),
        # Gas that expands or is squeezed leaves the range of its sources' temperatures.
        temperatures=(heat.ground,) * 2 if heat.isothermal else (heat.min_temperature, heat.max_temperature),
        greatest_flow=greatest,
        flow_limits=flow_limits,
    )


def add_pipes(model: Block, case: NetworkCase, times: Sequence[float], setting: Setting) -> None:
    """Add the time domain and the pipes' states on it, by implicit Euler from the case's start."""
    section, replaced = time_of(case), setting.laws.elements
    pipes = [pipe for pipe in case.pipes if pipe.id not in replaced and "pipe" not in replaced]
    model.time = ContinuousSet(initialize=times, doc="Time from the start [s]")
    model.pipe = pyo.Block([pipe.id for pipe in pipes])
    for pipe in pipes:
        add_storage(model.pipe[pipe.id], pipe, model.time, section.cells(pipe), setting.at(pipe))
    pyo.TransformationFactory("dae.finite_difference").apply_to(
        model, wrt=model.time, nfe=len(times) - 1, scheme="BACKWARD"
    )
    for rate in variables_at(model.pipe, 0, rates=True):
        rate.fix(0)
    if section.start:
        for pipe in pipes:
            fill(model.pipe[pipe.id], 0, section.start.profile(case, pipe), setting.at(pipe))
        for state in variables_at(model.pipe, 0, rates=False):
            state.bounds = min(state.lb, state.value), max(state.ub, state.value)
            state.fix()

    @model.Expression(model.time, doc="Gas in all pipes [kg]")
    def line_pack(m: Block, t: float) -> Expression:
        return sum(pipe.line_pack[t] for pipe in m.pipe.values())


def add_instant(model: Block, t: float, moment: NetworkCase, setting: Setting) -> None:
    """Fill `model.at[t]` with the steady blocks of everything but the pipes."""
    block = model.at[t]
    block.case = moment = moment.model_copy(update={"squared_pressures": False})
    elements: dict[str, Any] = {"pipe": partial(add_transient_pipe, model.pipe, t), **setting.laws.elements}
    laws = replace(setting.laws, elements=elements)
    starts = guess_flows(moment, setting.greatest_flow)
    add_network(block, replace(setting, case=moment, laws=laws, flow_starts=starts))


def moments_of(case: NetworkCase) -> dict[float, NetworkCase]:
    """Return the case as its series set it at each time. Times in a row with the same values share one."""
    section, moments = time_of(case), dict[float, NetworkCase]()
    for _, alike in groupby(section.times, lambda t: [pair[1] for pair in values_at(section, t)]):
        times = list(alike)
        moments |= dict.fromkeys(times, case_at(case, times[0]))
    return moments
