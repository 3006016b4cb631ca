"""The Pyomo model of one step in time, with all that a plan may hold left free."""

from collections.abc import Sequence

import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.controls import ArcControl
from linepack.data.kinds.network.transient.section import time_of
from linepack.models.kinds.network.arcs import model_of
from linepack.models.kinds.network.setting import Setting
from linepack.models.kinds.network.transient.horizon import add_instant, add_pipes
from linepack.models.kinds.network.transient.regulation import feeds_no_pipe
from linepack.models.variables import Block, declare_scales, variable
from linepack.solvers.simulation.transient.station_controls import add_set_points


def one_step(case: NetworkCase, moments: Sequence[NetworkCase], setting: Setting) -> Block:
    """Return a model with the pipes' states at 0, and the whole network one step later."""
    model, end = pyo.ConcreteModel(), time_of(case).times[1]
    add_pipes(model, case, [0.0, end], setting)
    model.at = pyo.Block([end])
    without_outages = moments[0].model_copy(update={"stations": case.stations})
    add_instant(model, end, without_outages, setting)
    _adapt_network(network := model.at[end], case, setting)
    _add_share(model)
    all_shut = {arc.id: "closed" if arc.states else None for arc in case.arcs}
    for station in case.stations:
        is_set = any(one.controls.arcs.get(station.id, ArcControl()).set_points for one in moments)
        if is_set or feeds_no_pipe(case, station, all_shut):
            ends = network.node[station.start].pressure, network.node[station.end].pressure
            add_set_points(network.arc[station.id], *ends)
    model.objective = pyo.Objective(expr=0)
    declare_scales(model)
    return model


def _adapt_network(network: Block, case: NetworkCase, setting: Setting) -> None:
    """Free what a plan decides on, and let through what only a limit rules out."""
    heated = not case.heat.isothermal
    for node in network.node.values():
        for name in ("pressure", "supply", "demand"):
            if (part := node.component(name)) is not None:
                part.unfix()
        if heated and node.component("supply") is not None:
            # Gas that is pushed back into a supply brings none of that supply's heat.
            entering = (node.supply + abs(node.supply)) / 2
            node.mixing.set_value(replace_expressions(node.mixing.expr, {id(node.supply): entering}))
    for arc in case.arcs:
        ends = network.node[arc.start], network.node[arc.end]
        model_of(arc).add_set_points(network.arc[arc.id], *ends, setting.at(arc))
    if case.switching:
        network.switching.deactivate()


def _add_share(model: Block) -> None:
    """Let the step be any share of the case's, without compiling it again."""
    model.share = share = variable((0, 1), "Of the case's time step [-]", 1)
    for store in model.pipe.values():
        for rate in store.component_objects(pyo.Var):
            if rate.local_name.endswith("_rate"):
                state = rate.get_state_var()
                for (t, place), row in store.component(f"{rate.local_name}_disc_eq").items():
                    row.set_value(share * rate[t, place] == (state[t, place] - state[0, place]) / t)
