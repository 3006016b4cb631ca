"""The state from which a simulation in time begins."""

from linepack.data.errors import FieldError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import case_at, time_of
from linepack.solvers.simulation import steady
from linepack.solvers.simulation.physics.network.operation import CutOffError, plan_of
from linepack.solvers.simulation.physics.network.plan import Plan
from linepack.solvers.simulation.points import controls_at
from linepack.solvers.simulation.transient.plans import Operation
from linepack.solvers.simulation.transient.stepper import Stepper


class StoppedError(Exception):
    """The simulation cannot go on. The message says when and where."""


def begin(case: NetworkCase, operation: Operation, stepper: Stepper) -> tuple[Plan | None, dict[str, float]]:
    """Give the stepper the case's start, with the steady simulator's state as a first guess.

    Returns the plan of a steady start, and the nodes that must go on holding their pressure after it.
    """
    moment, start = case_at(case, 0), time_of(case).start
    controls, pressures = operation.at_start(moment)
    try:
        plan = plan_of(moment, controls, pressures)
    except (FieldError, CutOffError) as error:
        if start:
            stepper.guess([], start)
            return None, {}
        if isinstance(error, CutOffError):
            raise StoppedError(f"There is no steady state to start from. {error}") from None
        raise
    settled, state = steady.steady_state(moment, plan, None)
    found = {row["id"]: row["pressure_Pa"] for row in steady.first_rows(state.report)["nodes"]}
    usable = bool(state.converged[0]) and min(found.values()) > 0
    if not (usable or start):
        why = steady.simulate(moment.model_copy(update={"controls": controls}), None, None).message
        raise StoppedError(f"There is no steady state to start from. {why}")
    stepper.settled = settled if usable else None
    guess = controls_at(stepper.network, settled, state) if usable else None
    stepper.guess([*guess[0], *guess[1]] if guess else [], start)
    for name in plan.gauges:
        plan.nodes[name]["pressure"][0] = found[name]
    anchors = {
        node.id: float(plan.nodes[node.id]["pressure"][0])
        for node in moment.nodes
        if "pressure" in plan.nodes[node.id]
        and (node.pressure is not None or (usable and node.id in plan.gauges))
    }
    return None if start else operation.with_volumes(plan, 0), anchors
