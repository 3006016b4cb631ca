"""Fit the maps, lengths and turbine of `two-station-line` to the two operating points of Fahimnia's Table 2.

Two points cannot settle three maps. So each is one assumed shape, scaled to its own best point, and a weak
pull towards the first guess decides what the table leaves open. Prints the values that
data/cases/two-station-line.toml marks as fitted.
"""

from typing import Any

import numpy as np
from scipy.optimize import least_squares

from linepack.data import load_case
from linepack.solvers.studies.published.network import LINE_END, LINE_FUEL_RATIO, LINE_START, simulate_line

# Against flow per speed, each over its value at the best efficiency.
HEAD_SHAPE, EFFICIENCY_SHAPE = np.array([1.0, 0.6, -0.6]), np.array([0.1, 1.8, -0.9])
SURGE, STONEWALL = 0.7, 1.35

# For each map its best flow per speed, head per speed squared and efficiency; then two lengths in km;
# then how steeply the turbine's heat rate rises on either side of half load.
FIRST_GUESS = np.array([8.3e-3, 0.52, 80.4, 8.5e-3, 0.64, 78.8, 8.1e-3, 0.72, 77.7, 14, 14, 1.5])
PULL = 0.01


def overrides(values: Any) -> dict[str, Any]:
    *maps, between, last, bend = values.tolist()
    changes: dict[str, Any] = {
        "pipes.first.length": f"{between} km",
        "pipes.second.length": f"{between} km",
        "pipes.third.length": f"{last} km",
        "drivers.turbine.heat_rate_vs_load": [1.0, -bend / (1 + bend / 4), bend / (1 + bend / 4)],
    }
    for name, (place, head, efficiency) in zip(
        ("first", "second", "third"), np.reshape(maps, (3, 3)).tolist(), strict=True
    ):
        powers = place ** np.arange(3)
        changes |= {
            f"compressors.{name}.head": (head * HEAD_SHAPE / powers).tolist(),
            f"compressors.{name}.efficiency": (efficiency * EFFICIENCY_SHAPE / powers).tolist(),
            f"compressors.{name}.surge": SURGE * place,
            f"compressors.{name}.stonewall": STONEWALL * place,
        }
    return changes


def errors(scaled: Any) -> Any:
    case = load_case("two-station-line", overrides(scaled * FIRST_GUESS))
    found, fuels = [], []
    for printed in (LINE_START, LINE_END):
        ours, fuel = simulate_line(case, printed.speeds)
        fuels.append(fuel)
        found += [
            3 * (ours.flow / printed.flow - 1),
            *(np.divide(ours.efficiencies, printed.efficiencies) - 1),
        ]
    return np.array([*found, fuels[1] / fuels[0] / LINE_FUEL_RATIO - 1, *(PULL * (scaled - 1))])


if __name__ == "__main__":
    fit = least_squares(errors, np.ones(len(FIRST_GUESS)), bounds=(0.5, 1.5), diff_step=1e-6, max_nfev=15)
    for path, value in overrides(fit.x * FIRST_GUESS).items():
        print(path, "=", value)
    print(f"largest weighted error {np.abs(fit.fun[: -len(FIRST_GUESS)]).max():.2%}")
