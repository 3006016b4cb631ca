"""`calibrate`: from a case and a table of snapshots to the fitted case, with what the readings show."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from linepack.data import Case, InputError, load_case
from linepack.data.results.calibration import Calibration

if TYPE_CHECKING:
    import pandas as pd

_MOST_SLOPES = 10**8


def calibrate(
    case: Case | str | os.PathLike[str],
    measurements: str | os.PathLike[str] | pd.DataFrame,
    fit: str | Sequence[str],
    *,
    accuracy: Mapping[str, str] | None = None,
    holdout: float = 0.2,
    seed: int = 0,
    encoding: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Calibration:
    """Fit values of a station or a network to a table of steady snapshots: a file or a DataFrame.

    Each of `fit` is a path, which may hold `*` and may end in limits, as `pipes.*.efficiency=0.8:1.05` does.
    `accuracy` gives one standard deviation of the sensors that a path or a kind of quantity names, as in
    `{"pressure": "0.5 psi"}`; the others' is estimated. The share `holdout` of the snapshots, drawn with
    `seed`, is kept out of the fit to test it. The status is `local` once the fit has converged.
    """
    from linepack.data.kinds.network import NetworkCase
    from linepack.data.kinds.station import StationCase
    from linepack.data.readers.measurements.reading import read_measurements
    from linepack.data.readers.measurements.sensors import accuracies
    from linepack.solvers.studies.calibration.evidence import Assessment
    from linepack.solvers.studies.calibration.findings import findings
    from linepack.solvers.studies.calibration.fitting import Fitter
    from linepack.solvers.studies.calibration.simulating import Simulation
    from linepack.solvers.studies.calibration.unknowns import Unknowns

    began, show = time.monotonic(), progress or (lambda text: None)
    if not 0 <= holdout <= 0.9:
        raise InputError(f"holdout: {holdout} is not a share from 0 to 0.9")
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"seed: {seed} is not a whole number from 0 up")
    case = case if isinstance(case, Case) else load_case(case)
    # A snapshot is one steady state, whatever else the case describes, and is not displayed.
    beyond = {key: None for key in case._document if key in ("time", "scenarios", "shared", "display")}
    steady = load_case(case, beyond) if beyond else case
    if not isinstance(steady, NetworkCase | StationCase):
        raise InputError(f"{case._source}: kind: calibrate takes a station or a network, not a {case.kind}")
    unknowns = Unknowns(steady, [fit] if isinstance(fit, str) else fit)
    read = read_measurements(measurements, steady, encoding)
    stated = accuracies(accuracy or {}, [column.sensor for column in read.columns], steady)
    for path in set(unknowns.paths) & set(read.settings):
        raise InputError(
            f"{read.table.source}: column '{read.settings[path]}': it sets a value that is fitted"
        )
    if (size := read.values.size * len(unknowns.paths)) > _MOST_SLOPES:
        raise InputError(
            f"{read.table.source}: snapshots times sensors times unknowns is {size:,}, "
            f"over the limit of {_MOST_SLOPES:,}; use fewer rows"
        )
    simulation = Simulation(steady, read, unknowns, show)
    assessed = Assessment(steady, read, simulation.values(unknowns.start), simulation.usable, stated)
    found = Fitter(simulation, unknowns, assessed.evidence(holdout, seed), show).fit()
    result = findings(case, unknowns, assessed, found)
    result.options = {"fit": [fit] if isinstance(fit, str) else list(fit), "accuracy": dict(accuracy or {})}
    result.options |= {"holdout": holdout, "seed": seed}
    result.seconds = time.monotonic() - began
    return result
