"""A schedule in the simulator, at a quarter of its time step."""

from typing import cast

import pandas as pd

from linepack.data import Result, load_case
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import time_of

_FINER = 4


def finer_case(case: NetworkCase) -> NetworkCase:
    """Return the case at the shorter time step at which a schedule is replayed."""
    return cast(NetworkCase, load_case(case, {"time.step": f"{time_of(case).step / _FINER!r} s"}))


def replay_tables(finer: NetworkCase, replayed: Result) -> dict[str, pd.DataFrame]:
    """Return the tables that a schedule's result shows of its replay."""
    broken, excess = replayed.tables["violations"], 0.0
    if len(broken) and len(pressures := broken[broken["quantity"] == "pressure_Pa"]):
        excess = float((pressures["excess"] / pressures["limit"]).max())
    row = {
        "step_s": float(time_of(finer).step),
        "finished": replayed.objective is not None,
        "objective": replayed.objective,
        "pressure_excess_share": excess,
    }
    return {"replay": pd.DataFrame([row]), "violations": broken}


def replay_warning(replayed: Result) -> str:
    """Return what the replay breaks, or "" if the schedule holds."""
    if replayed.solved:
        return ""
    return f"at a quarter of the time step the schedule does not hold. {replayed.message}"
