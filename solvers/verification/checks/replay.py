"""`--check replay`: the schedule in the simulator, at steps as short as its changes need."""

from linepack.data import InputError, Result
from linepack.models.variables import Block
from linepack.solvers.simulation.transient.plans import Operation
from linepack.solvers.simulation.transient.replay import Replayer


def replay(model: Block, result: Result) -> None:
    """Replay a schedule, and add the replay's tables to its result."""
    if model.case.time is None:
        raise InputError("check: 'replay' needs a case with a [time] section")
    replayer = Replayer(model.case)
    flaw, tables = replayer.judge(replayer.follow(Operation(model.case, result)))
    result.tables |= tables
    if flaw and not any(warning.endswith(flaw) for warning in result.warnings):
        result.warnings.append(flaw)
    # Otherwise it has held already, within an edited model's limits.
    if flaw and not model.case.time.schedule.hold_in_replay:
        result.status = "unknown"
        result.message = f"The schedule does not hold in its replay. {result.message}".strip()
