"""`simulate`: a case at given controls, with nothing optimised."""

import os
import time
from collections.abc import Callable

from linepack.data import Case, InputError, Result, load_case, load_result
from linepack.data.readers.cautions import cautions
from linepack.data.results.gas_report import report_gas
from linepack.solvers.kinds import solver_kind


def simulate(
    case: Case | str | os.PathLike[str],
    controls: Result | str | os.PathLike[str] | None = None,
    *,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Simulate a case at its `[controls]`, or at those of a result or its saved file.

    The status is `feasible` if no limit is broken. Otherwise it is `unknown`, and the message says which are.
    A steady simulation shares no equations with the model. A transient one steps the model's own equations.
    """
    began = time.monotonic()
    if not isinstance(case, Case | str | os.PathLike):
        raise InputError(f"simulate takes a case, its name or its file, not {type(case).__name__}")
    case = case if isinstance(case, Case) else load_case(case)
    result = solver_kind(case).simulate(
        case,
        controls if controls is None or isinstance(controls, Result) else load_result(controls),
        progress,
    )
    result.warnings += cautions(case)
    result.seconds = time.monotonic() - began
    return report_gas(result, case)
