"""`--check replay`: the schedule in the simulator, at a quarter of its time step."""

from typing import Any

from linepack.data import InputError, Result
from linepack.solvers.simulation.transient.finer import finer_case, replay_tables, replay_warning
from linepack.solvers.simulation.transient.marching import simulate


def replay(model: Any, result: Result) -> None:
    """Simulate a schedule at a finer step, and add the replay's tables to its result."""
    if model.case.time is None:
        raise InputError("check: 'replay' needs a case with a [time] section")
    finer = finer_case(model.case)
    replayed = simulate(finer, result, None)
    result.tables |= replay_tables(finer, replayed)
    if (warning := replay_warning(replayed)) and warning not in result.warnings:
        result.warnings.append(warning)
    # Otherwise it has held already, within an edited model's limits.
    if warning and not model.case.time.schedule.hold_in_replay:
        result.status = "unknown"
        result.message = f"The schedule does not hold in its replay. {result.message}".strip()
