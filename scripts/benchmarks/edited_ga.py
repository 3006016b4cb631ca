"""The GA against the proven optimum, on the trials' edited models. Exits with 1 below 90% of successes."""

import argparse
import sys
from collections.abc import Iterator
from typing import Any

import pandas as pd

from linepack.solvers import compare

from .edits.families import FAMILIES, Family
from .edits.trial import drawn

_NEAR, _WANTED = 0.01, 0.9  # of the optimum; of the trials


def trials(family: str, seeds: range, time_limit: float) -> Iterator[dict[str, Any]]:
    """Yield a row for each trial that has a proven optimum."""
    for seed in seeds:
        draft, edits, _ = drawn(family, seed)
        if draft.truth != "finite":
            continue
        subject = draft.model if draft.subject is None else draft.subject
        results = compare(subject, ["global", "ga"], time_limit=time_limit, gap=1e-3, seed=seed).results
        best, found = results["global"], results["ga"]
        if best.status == "optimal" and best.objective is not None:
            size = max(abs(best.objective), 1e-4 * draft.scale)  # an optimum may be zero
            excess = None if found.objective is None else abs(found.objective - best.objective) / size
            yield {
                "family": family,
                "seed": seed,
                "search": "model" if "not independent" in found.message else "simulator",
                "excess": excess,
                "success": excess is not None and excess <= _NEAR,
                "seconds": found.seconds,
                "edits": " ".join(edits),
                "remarks": " ".join([found.message, *found.warnings]),
            }


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    families = [name for name, family in FAMILIES.items() if isinstance(family, Family)]
    parser.add_argument("--families", nargs="+", choices=families, default=["station", "network"])
    parser.add_argument("--trials", type=int, default=100, help="of each family (default: 100)")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--stride", type=int, default=5, help="between seeds, since neighbours share a case")
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds, for each solve")
    options = parser.parse_args(arguments)
    seeds = range(options.first, options.first + options.trials * options.stride, options.stride)
    rows = []
    for family in options.families:
        for row in trials(family, seeds, options.time_limit):
            rows.append(row)
            if not row["success"]:
                print(*row.values(), flush=True)
    table = pd.DataFrame(rows, columns=["family", "search", "success", "seconds"])
    figures = {
        "trials": ("success", "size"),
        "within_1%": ("success", "sum"),
        "median_s": ("seconds", "median"),
    }
    print(table.groupby(["family", "search"]).agg(**figures).round(2))
    return int(not table["success"].mean() >= _WANTED)


if __name__ == "__main__":
    sys.exit(main())
