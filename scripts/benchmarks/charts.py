"""Measure how closely a digitised chart is fitted, and how fast a station of three such units is proved.

python -m linepack.scripts.benchmarks.charts HEAD.csv EFFICIENCY.csv, with flows in m3/h and heads in kJ/kg.
The duties suit the chart lp-sec1-caso-a of Petrobras's ccp.
"""

import os
import sys
from itertools import product
from statistics import median

from linepack.data import fit_map, load_case
from linepack.data.readers.charts.fan_law import residuals_in
from linepack.solvers import solve

_TURBINE = {
    "model": "derated-turbine",
    "rated_power": "22 MW",
    "rated_efficiency": 0.344,
    "derating": "0.7 %/K",
    "heat_rate_vs_load": [1.94, -1.67, 0.73],
}


def _cpu_seconds() -> float:
    return sum(os.times()[:4])


def main(head_file: str, efficiency_file: str) -> None:
    fit = fit_map(head_file, efficiency_file, form="chart", flow_unit="m^3/h", head_unit="kJ/kg")
    print(f"{fit.points['used'].sum()} points within the limits:", fit.errors)
    print("at all points:", {key: miss.max() for key, miss in residuals_in(fit.points).items()})
    station = {
        "compressors": {"C": fit.compressor},
        "drivers": {"T": _TURBINE},
        "units": [{"id": "U", "count": 3, "compressor": "C", "driver": "T"}],
        "duty.suction_pressure": "20 bar",
    }
    seconds, differences, infeasible = [], [], 0
    for flow, discharge in product(range(80, 321, 30), (35, 40, 45, 50, 55)):
        duty = {"duty.flow": f"{flow} kg/s", "duty.discharge_pressure": f"{discharge} bar"}
        case = load_case("pataveh-identical", station | duty)
        searched = solve(case, "exhaustive")
        start = _cpu_seconds()
        proved = solve(case)
        seconds.append(_cpu_seconds() - start)
        if proved.status == "optimal" and proved.objective and searched.objective:
            differences.append(abs(searched.objective / proved.objective - 1))
        elif proved.status == "infeasible" and not searched.solved:
            infeasible += 1
        else:
            print(f"{duty}: {proved.status}, and by exhaustive search {searched.status}")
    print(f"{len(differences)} optimal, within {max(differences):.1e} of exhaustive; {infeasible} infeasible")
    print(f"CPU seconds to a gap of 1e-4: median {median(seconds):.2f}, most {max(seconds):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:3])
