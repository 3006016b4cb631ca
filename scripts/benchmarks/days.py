"""Schedule the days of bundled cases, of case files or of generated systems, and simulate them at 1 min.

`python -m linepack.scripts.benchmarks.days day-ahead 3:8` takes `day-ahead` and the system of seed 3 with 8
stations. Each keeps its total line pack.
"""

import argparse
import math

from linepack.data import Case, load_case
from linepack.scripts.benchmarks.random_systems import random_system, system_document
from linepack.solvers import simulate, solve

_RULES = {"keep_line_pack": "total", "startup_cost": "300 USD", "min_run_time": "3 h", "min_rest_time": "2 h"}


def random_day(seed: int, stations: int) -> Case:
    """Return a day on a generated system. Its last demand and the price of electricity peak twice."""
    metro = next(node for node in system_document(seed, stations)["nodes"] if node["id"] == "Metro")
    flow, unit = metro["demand"].split(maxsplit=1)
    waves = [math.sin(math.pi * (hour - 3) / 6) for hour in range(24)]
    forecast = {
        "columns": ["time [h]", f"nodes.Metro.demand [{unit}]", "prices.electricity [USD/MWh]"],
        "rows": [
            [hour, float(flow) * (0.96 + 0.08 * wave), 60 + 40 * wave] for hour, wave in enumerate(waves)
        ],
    }
    time = {
        "duration": "24 h",
        "step": "1 h",
        "cell_length": "30 km",
        "series": [forecast],
        "schedule": _RULES,
    }
    return random_system(seed, stations, {"objective": "money", "time": time})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", help="a case, or SEED:STATIONS")
    parser.add_argument("--time-limit", type=float, default=120.0)
    arguments = parser.parse_args()
    for name in arguments.cases:
        if name.replace(":", "").isdigit():
            case = random_day(*map(int, name.split(":")))
        else:
            case = load_case(name, {"time.schedule.keep_line_pack": "total"})
        result = solve(case, time_limit=arguments.time_limit)
        print(f"{name}: {result.status}, {result.objective}, bound {result.bound}, {result.seconds:.0f} s")
        print(f"  {result.message}", flush=True)
        if result.solved:
            again = simulate(load_case(case, {"time.step": "1 min"}), result)
            print(f"  at 1 min: {again.status}, {again.objective}. {again.message}", flush=True)


if __name__ == "__main__":
    main()
