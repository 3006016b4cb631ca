"""The set point by which each regulator of a schedule is run between the ends of its steps."""

from collections.abc import Mapping
from typing import Literal

from networkx.utils import UnionFind

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Booster, ControlValve, Station

SetPoint = Literal["outlet_pressure", "inlet_pressure", "flow"]


def set_points(moment: NetworkCase, states: Mapping[str, object]) -> dict[str, SetPoint]:
    """Return what each regulating valve holds, given the state of every arc.

    That is its outlet's pressure as a rule, its inlet's where nothing else would hold that, and its flow
    where both are held already.
    """
    tied: UnionFind[str] = UnionFind()  # nodes of one pressure
    sides: UnionFind[str] = UnionFind()  # nodes with no regulator between them
    for arc in moment.arcs:
        state = states[arc.id]
        if arc.lossless or isinstance(arc, Booster) or state in ("open", "bypassed"):
            tied.union(arc.start, arc.end)
        if state not in ("closed", "regulating"):
            sides.union(arc.start, arc.end)
    given = [node for node in moment.nodes if node.pressure is not None]
    sources = [node.id for node in given if len(set(moment.exchange_limits(node))) > 1]
    fields = [node.id for node in given if moment.swing_at(node)]
    sources += fields
    valves = [valve for valve in moment.control_valves if states[valve.id] == "regulating"]
    held, wanted = {tied[name] for name in sources}, {tied[node.id] for node in given}
    fed = {sides[name] for name in (*sources, *(pipe.start for pipe in moment.pipes))}
    running = (one for one in moment.stations if states[one.id] == "running")
    wells = {tied[one.end] for one in running if feeds_no_pipe(moment, one, states)}
    held |= wells
    regulated = {sides[valve.end] for valve in valves}

    def choose(valve: ControlValve) -> SetPoint:
        is_adrift = sides[valve.start] not in fed | regulated
        needs_inlet = is_adrift or (tied[valve.start] in wanted - held and sides[valve.end] in fed)
        node = valve.start if needs_inlet else valve.end
        meters_field = tied[valve.start] in {tied[name] for name in fields} and sides[valve.end] in fed
        circles = tied[valve.start] in wells and sides[valve.start] == sides[valve.end]
        if tied[node] in held or meters_field or circles:
            return "flow"
        held.add(tied[node])
        fed.add(sides[node])
        return "inlet_pressure" if needs_inlet else "outlet_pressure"

    # Those that feed no pipe go first, as their outlets have nothing else to hold them.
    return {valve.id: choose(valve) for valve in sorted(valves, key=lambda valve: sides[valve.end] in fed)}


def feeds_no_pipe(moment: NetworkCase, station: Station, states: Mapping[str, object]) -> bool:
    """Return whether nothing behind a station stores gas or holds a pressure, as at an injection well.

    Set speeds would leave that pressure adrift, so the station holds it.
    """
    sides: UnionFind[str] = UnionFind()
    for arc in (
        arc for arc in moment.arcs if arc.id != station.id and states[arc.id] not in ("closed", "regulating")
    ):
        sides.union(arc.start, arc.end)
    given = (node for node in moment.nodes if node.pressure is not None)
    sources = (one.id for one in given if len(set(moment.exchange_limits(one))) > 1 or moment.swing_at(one))
    return all(sides[name] != sides[station.end] for name in (*sources, *(one.start for one in moment.pipes)))
