"""Fit the map, pipes and turbine of `ten-unit-station` to the six operating points of Krishnaswami's Table 2.

Prints the values that data/cases/ten-unit-station.toml marks as fitted.
"""

from typing import Any

import numpy as np
from scipy.optimize import least_squares

from linepack.data import load_case
from linepack.solvers.studies.published.network import TEN_UNIT_ROWS, simulate_ten_units

PLACES = [7.3e-5, 7.8e-5, 8.3e-5]  # of flow over speed; a curve is fitted through its values there
FIRST_GUESS = np.array([1.9e-4, 1.65e-4, 1.35e-4, 76, 72, 67, 0.42, 542, 44.5, 1440, 1030])


def overrides(values: Any) -> dict[str, Any]:
    efficiency, temperature, pressure, inlet, outlet = values[6:]
    return {
        "compressors.unit.head": np.polyfit(PLACES, values[:3], 2)[::-1].tolist(),
        "compressors.unit.efficiency": np.polyfit(PLACES, values[3:6], 2)[::-1].tolist(),
        "drivers.turbine.efficiency": float(efficiency),
        "heat.gas_temperature": f"{temperature} degR",
        "heat.soil_temperature": f"{temperature} degR",
        "nodes.delivery.pressure": f"{pressure} bar",
        "pipes.inlet.diameter": f"{inlet} mm",
        "pipes.outlet.diameter": f"{outlet} mm",
    }


def errors(scaled: Any) -> Any:
    case = load_case("ten-unit-station", overrides(scaled * FIRST_GUESS))
    ours = [simulate_ten_units(case, row.running, row.speed) for row in TEN_UNIT_ROWS]
    return (np.array(ours) / np.array(TEN_UNIT_ROWS) - 1)[:, 2:].ravel()


if __name__ == "__main__":
    fit = least_squares(errors, np.ones(len(FIRST_GUESS)), diff_step=1e-6, x_scale=0.01, max_nfev=25)
    for path, value in overrides(fit.x * FIRST_GUESS).items():
        print(path, "=", value)
    print(f"largest error {np.abs(fit.fun).max():.2%}")
