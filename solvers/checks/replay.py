"""`--check replay`: the schedule in the simulator, at a quarter of its time step."""

from typing import Any

import pandas as pd

from linepack.data import InputError, Result, load_case
from linepack.data.kinds.network.transient.section import time_of
from linepack.solvers.simulations.transient.marching import simulate

_FINER = 4
_ALLOWED = 0.01  # of a pressure limit


def replay(model: Any, result: Result) -> None:
    if model.case.time is None:
        raise InputError("check: 'replay' needs a case with a [time] section")
    step = time_of(model.case).step / _FINER
    finer: Any = load_case(model.case, {"time.step": f"{step!r} s"})
    replayed = simulate(finer, result, None)
    broken, excess = replayed.tables["violations"], 0.0
    if len(broken) and len(pressures := broken[broken["quantity"] == "pressure_Pa"]):
        excess = float((pressures["excess"] / pressures["limit"]).max())
    finished = replayed.objective is not None
    row = {
        "step_s": step,
        "finished": finished,
        "objective": replayed.objective,
        "pressure_excess_share": excess,
    }
    result.tables |= {"replay": pd.DataFrame([row]), "violations": broken}
    if not finished or excess > _ALLOWED:
        result.warnings.append(
            f"at a quarter of the time step the schedule does not hold. {replayed.message}"
        )
