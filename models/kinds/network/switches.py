"""What elements with states share. Each has a binary or an expression named for every state."""

from collections.abc import Mapping

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Arc, Regulator, Switch
from linepack.data.kinds.network.switching import SwitchingGroup
from linepack.models.kinds.network.setting import Setting
from linepack.models.variables import Block, Expression, value


def binary(doc: str, start: bool) -> Expression:
    """Return a binary variable with this description and first value."""
    return pyo.Var(domain=pyo.Binary, initialize=int(start), doc=f"{doc} [-]")


def add_flow_ways(block: Block, flow: Expression, forward: Expression, backward: Expression) -> None:
    """Let a flow run forward only while `forward` is 1, and backward only while `backward` is."""
    doc = "Flow needs its direction"
    block.forward_flow = pyo.Constraint(expr=flow <= max(flow.ub, 0) * forward, doc=doc)
    block.backward_flow = pyo.Constraint(expr=flow >= min(flow.lb, 0) * backward, doc=doc)


def add_states(block: Block, spec: Switch) -> None:
    """Add a binary for each state but `closed`, which is what remains. What is unbuilt is closed."""
    possible, opened = spec.possible_states, spec.states[1:]
    built = 1 if spec.build_cost is None else block.built
    for state in opened:
        block.add_component(state, binary(f"1 if it is {state}", state == possible[-1]))
        if state not in possible or (len(possible) == 1 and spec.build_cost is None):
            block.component(state).fix()
    passing = sum(block.component(state) for state in opened)
    block.closed = pyo.Expression(expr=1 - passing, doc="1 if it is closed [-]")
    is_held = spec.build_cost is not None and "closed" not in possible  # in some state, once it is built
    if is_held or sum(state in possible for state in opened) > 1:
        block.one_state = pyo.Constraint(
            expr=passing <= 1 if "closed" in possible else passing == built, doc="It is in one state"
        )


def state_of(block: Block, spec: Arc) -> str:
    """Return the arc's state or, where the binaries are relaxed, the one with the largest share."""
    return max(reversed(spec.states), key=lambda state: value(block.component(state)))


def hold_zero(block: Block, name: str, expression: Expression, slack: Expression, doc: str) -> None:
    """Keep the expression within `slack` of zero, on either side."""
    block.add_component(
        name, pyo.Constraint((1, -1), rule=lambda _, side: side * expression <= slack, doc=doc)
    )


def add_working_limits(
    block: Block,
    spec: Regulator,
    working: Expression,
    inlet: Expression,
    outlet: Expression,
    setting: Setting,
) -> None:
    """Limit the inlet and outlet pressures while `working` is 1."""
    low, high = setting.pressures
    if spec.min_inlet_pressure and spec.min_inlet_pressure > low:
        block.min_inlet_pressure = pyo.Constraint(
            expr=inlet >= low + (spec.min_inlet_pressure - low) * working,
            doc="Least inlet pressure while it works",
        )
    if spec.max_outlet_pressure and spec.max_outlet_pressure < high:
        block.max_outlet_pressure = pyo.Constraint(
            expr=outlet <= high - (high - spec.max_outlet_pressure) * working,
            doc="Greatest outlet pressure while it works",
        )


def add_switching_group(block: Block, spec: SwitchingGroup, arcs: Mapping[str, Block]) -> None:
    combinations = {combination.id: combination for combination in spec.combinations}
    block.chosen = pyo.Var(
        list(combinations), domain=pyo.Binary, initialize=0, doc="1 for the one in force [-]"
    )
    block.chosen[spec.combinations[0].id].value = 1
    block.one_chosen = pyo.Constraint(expr=sum(block.chosen.values()) == 1, doc="One combination is in force")

    def choosing(setting: str, name: str, wanted: str) -> Expression:
        return sum(
            block.chosen[key]
            for key, one in combinations.items()
            if getattr(one, setting).get(name) == wanted
        )

    def asked(setting: str) -> list[tuple[str, str]]:
        return list(
            dict.fromkeys(pair for one in spec.combinations for pair in getattr(one, setting).items())
        )

    @block.Constraint(asked("states"), doc="The combination in force sets its elements' states")
    def states(b: Block, name: str, state: str) -> Expression:
        holds = 1 - arcs[name].closed if state == "open" else arcs[name].component(state)
        return holds >= choosing("states", name, state)

    @block.Constraint(asked("directions"), doc="The combination in force sets the directions of flow")
    def directions(b: Block, name: str, way: str) -> Expression:
        flow, free = arcs[name].mass_flow, 1 - choosing("directions", name, way)
        return flow >= min(flow.lb, 0) * free if way == "forward" else flow <= max(flow.ub, 0) * free

    if configured := asked("configurations"):

        @block.Constraint(configured, doc="The combination in force sets how a station runs, if it does")
        def configurations(b: Block, name: str, wanted: str) -> Expression:
            otherwise = arcs[name].running - arcs[name].configuration[wanted]
            return otherwise <= 1 - choosing("configurations", name, wanted)
