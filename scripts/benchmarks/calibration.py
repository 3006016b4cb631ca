"""Measure `calibrate`: how often its intervals hold the truth, and its time and memory on prairie."""

import argparse
import resource
import time

import numpy as np
import pandas as pd

from linepack.data import load_case
from linepack.scripts.benchmarks import field_line
from linepack.scripts.benchmarks.prairie_readings import FIT, made_up_readings
from linepack.solvers.studies.calibration.calibrating import calibrate


def coverage(draws: int = 100, snapshots: int = 40) -> pd.DataFrame:
    """Return, for each unknown of the field line, the share of draws in which its interval held the truth."""
    case, truth, hits = load_case(field_line.CASE), pd.Series(field_line.TRUTH), {}
    accuracy = {
        "pressure": "0.08 bar",
        "speed": "20 rpm",
        "power": "40 kW",
        "fuel": "0.004 kg/s",
        "flow": "0.6 kg/s",
    }
    for seed in range(draws):
        rng = np.random.default_rng(seed)
        table = field_line.with_noise(field_line.exact_snapshots(rng, snapshots), rng)
        for name, stated in (("estimated", None), ("stated", accuracy)):
            found = calibrate(case, table, list(truth.index), accuracy=stated).estimates.set_index("path")
            hits[name, seed] = (found["low"] <= truth) & (truth <= found["high"]) & found["identifiable"]
    return pd.DataFrame(hits).T.groupby(level=0).mean().T


def on_prairie(snapshots: int) -> str:
    """Return the cost of fitting thirty unknowns. The readings come from our own simulator."""
    table, truth = made_up_readings(snapshots)
    began = time.process_time()
    result = calibrate("prairie", table, FIT)
    seconds, found = time.process_time() - began, result.estimates.set_index("path")
    inside = sum(found["low"][path] <= value <= found["high"][path] for path, value in truth.items())
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (
        f"{result.message}\n{len(found)} unknowns, {found['identifiable'].sum()} identifiable, "
        f"{inside} within their intervals; {seconds:.0f} s, {megabytes:.0f} MB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=("coverage", "prairie"))
    parser.add_argument("--snapshots", type=int, help="default: 40 for coverage, 500 for prairie")
    parser.add_argument("--draws", type=int, default=100)
    arguments = parser.parse_args()
    if arguments.measure == "prairie":
        print(on_prairie(arguments.snapshots or 500))
    else:
        print(shares := coverage(arguments.draws, arguments.snapshots or 40), shares.mean(), sep="\n")
