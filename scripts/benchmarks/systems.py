"""Measure points and proofs on whole systems: prairie's duties and variants, edits, and generated systems.

Each solve is a line of the journal, so a run that is broken off goes on where it stopped.
"""

import argparse
import json
import math
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from linepack.data import Case, Result, load_case
from linepack.models import build_model
from linepack.models.variables import Block
from linepack.scripts.benchmarks.random_pipelines import random_line
from linepack.scripts.benchmarks.random_systems import prairie_duty, random_system
from linepack.scripts.benchmarks.system_edits import EDITS, VARIANTS
from linepack.solvers import solve

_EARLY, _NEAR = 10.0, 0.01  # a good point is within this share of the best after this many seconds
_SIZES = 6, 8, 10, 12, 20


class Task(NamedTuple):
    """One solve. The summary has a row for each group."""

    group: str
    name: str
    subject: Callable[[], Case | Block]
    gap: float
    time_limit: float
    method: str = "global"


def duties(count: int) -> Iterator[Task]:
    """Yield prairie at random duties. The summary leaves out those that are proved infeasible."""
    for seed in range(count or 44):
        for objective in ("fuel", "money"):
            case = partial(load_case, "prairie", prairie_duty(seed) | {"objective": objective})
            yield Task(f"duties, {objective}", f"seed {seed}", case, 1e-3, 30)


def variants(count: int) -> Iterator[Task]:
    """Yield the bundled cases with a cap, soil heat, a free flow or scenarios."""
    for name, (case, overrides) in list(VARIANTS.items())[: count or None]:
        yield Task("variants", name, partial(load_case, case, overrides), 1e-2, 60)


def edits(count: int) -> Iterator[Task]:
    """Yield each edit of a line of twelve stations."""

    @cache
    def unedited() -> Result:
        return solve(random_line(1, 12), gap=1e-3)

    def edited(name: str) -> Block:
        return EDITS[name](build_model(random_line(1, 12)), unedited())

    for name in list(EDITS)[: count or None]:
        yield Task("edits", name, partial(edited, name), 1e-2, 60)


def systems(count: int) -> Iterator[Task]:
    """Yield generated systems, to be proved."""
    for seed in range(count or 4):
        for size in _SIZES:
            case = partial(random_system, seed, size, {"objective": ("fuel", "money")[seed % 2]})
            yield Task(f"systems of {size}", f"seed {seed}", case, 1e-3, 60 if size <= 12 else 180)


def methods(count: int) -> Iterator[Task]:
    """Yield the same systems, for the other methods to find a point."""
    for task in systems(count):
        for method in ("ipopt", "bonmin", "ga"):
            yield task._replace(group=method, name=f"{task.group}, {task.name}", time_limit=60, method=method)


PARTS = {part.__name__: part for part in (duties, variants, edits, systems, methods)}


def measure(task: Task, threads: int) -> dict[str, Any]:
    """Solve a task, and return its line of the journal."""
    result = solve(task.subject(), task.method, gap=task.gap, time_limit=task.time_limit, threads=threads)
    good = math.nan
    if (
        result.objective is not None
        and (progress := result.tables.get("progress")) is not None
        and not progress.empty
    ):
        is_near = (progress["objective"] - result.objective).abs() <= _NEAR * abs(result.objective)
        good = float(progress["seconds"][is_near].min())
    figures = {name: getattr(result, name) for name in ("status", "objective", "gap", "seconds", "solved")}
    return {"group": task.group, "name": task.name, **figures, "good_after": good}


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """Count, in each group, what has a point, a good one early, and a proof."""
    rows = rows.assign(infeasible=rows["status"] == "infeasible", proved=rows["status"] == "optimal")
    rows = rows.assign(feasible=~rows["infeasible"], early=rows["good_after"] <= _EARLY)
    return rows.groupby("group", sort=False).agg(
        infeasible=("infeasible", "sum"),
        others=("feasible", "sum"),
        with_point=("solved", "sum"),
        good_early=("early", "sum"),
        proved=("proved", "sum"),
        worst_gap=("gap", "max"),
        median_s=("seconds", "median"),
        longest_s=("seconds", "max"),
    )


def main() -> None:
    """Run the chosen parts, and print each solve and then the summary."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--journal", type=Path, default=Path("systems.jsonl"))
    parser.add_argument("--count", type=int, default=0, help="of seeds, variants or edits in each part")
    parser.add_argument("--only", default="", help="run only what has this text in 'GROUP: NAME'")
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    arguments.journal.touch()
    done = {
        (row["group"], row["name"]): row
        for row in map(json.loads, arguments.journal.read_text().splitlines())
    }
    rows = []
    for task in (task for part in arguments.parts or PARTS for task in PARTS[part](arguments.count)):
        if arguments.only in f"{task.group}: {task.name}":
            if (row := done.get(task[:2])) is None:
                row = measure(task, arguments.threads)
                with arguments.journal.open("a") as journal:
                    journal.write(json.dumps(row) + "\n")
            print(
                *(f"{one:.6g}" if isinstance(one, float) else one for one in row.values()),
                sep=" | ",
                flush=True,
            )
            rows.append(row)
    if not rows:
        sys.exit(f"nothing has '{arguments.only}' in its name")
    print(summary(pd.DataFrame(rows)).to_string())


if __name__ == "__main__":
    main()
