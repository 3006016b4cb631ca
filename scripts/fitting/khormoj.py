"""Fit the length of the pipe in `khormoj`, so that Haddad's split of the flow takes the power in its Table 7.

Prints the value that data/cases/khormoj.toml marks as fitted.
"""

from scipy.optimize import brentq

from linepack.data import load_case
from linepack.solvers.studies.published.network import KHORMOJ_POWER, KHORMOJ_SPLIT, solve_khormoj_split


def excess_power(kilometres: float) -> float:
    result = solve_khormoj_split(
        load_case("khormoj", {"pipes.line.length": f"{kilometres} km"}), KHORMOJ_SPLIT
    )
    if result.objective is None:
        raise RuntimeError(f"no operating point with {kilometres} km: {result.message}")
    return result.objective - KHORMOJ_POWER


if __name__ == "__main__":
    print(f"pipes.line.length = {brentq(excess_power, 350, 430, xtol=1e-4):.3f} km")
