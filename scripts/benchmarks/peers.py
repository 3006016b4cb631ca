"""Run `global` beside its peers on the same cases, and print times, ratios and peak memory as Markdown."""

import argparse
import json
import os
import platform
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from linepack.data.readers.loading import case_to_toml
from linepack.scripts.benchmarks.measuring import LINEPACK, Outcome, measure, measure_solve
from linepack.scripts.benchmarks.random_pipelines import random_line, random_tree
from linepack.scripts.benchmarks.random_stations import random_station, write_duties
from linepack.scripts.benchmarks.scaling_plot import draw_scaling

_REPEATS, _QUICK = 9, 1.0  # a solve that takes less than this many seconds is the median of so many
_COLD_SAMPLE = 40
_LINE_LIMIT = 30  # s
_NETWORKS = (
    *("two-station-line", "looped-network", "prairie", "twenty-station-line", "ten-unit-station"),
    *("loop-or-unit", "khormoj", "belgium", "hydrogen-pool"),
)
_HEADINGS = ("Case", "Method", "Status", "Objective", "Gap", "Seconds", "× global", "Process, s", "Peak, MB")


def solved_in_turn(commands: Sequence[Sequence[object]]) -> list[Outcome]:
    """Quick solves are repeated in turn, so that a busy minute on the machine slows them all alike."""
    runs = [[measure_solve(*arguments)] for arguments in commands]
    for _ in range(_REPEATS - 1):
        for arguments, own in zip(commands, runs, strict=True):
            if own[0]["seconds"] < _QUICK:
                own.append(measure_solve(*arguments))
    return [sorted(own, key=lambda run: run["seconds"])[len(own) // 2] for own in runs]


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(headings: Sequence[str]) -> None:
    print()
    print_row(headings)
    print_row(["---"] * len(headings))


def side_by_side(
    label: str, case: Sequence[object], peers: Sequence[str], limit: float
) -> dict[str, Outcome]:
    methods = ["global", *peers]
    runs = solved_in_turn([[*case, "--method", method, "--time-limit", limit] for method in methods])
    for method, run in zip(methods, runs, strict=True):
        seconds = limit if "time limit" in run["message"] else run["seconds"]
        objective, gap = run["objective"]["value"], run["gap"]
        found = "" if objective is None else f"{objective:.7g}", "" if gap is None else f"{gap:.3%}"
        times = f"{seconds:.3g}", f"{seconds / runs[0]['seconds']:.1f}", f"{run['wall']:.1f}"
        print_row((label, method, run["status"], *found, *times, f"{run['megabytes']:.0f}"))
    return dict(zip(methods, runs, strict=True))


def station(options: argparse.Namespace, folder: Path) -> None:
    print_head(_HEADINGS)
    side_by_side("pataveh-mixed", ["pataveh-mixed"], options.peers, 120)


def units(options: argparse.Namespace, folder: Path) -> None:
    print_head(("Seed", "6 units, s", "60 units, s", "Ratio", "Statuses", "Peak, MB"))
    for seed in range(3):
        for count in (6, 60):
            (folder / f"{count}.toml").write_text(case_to_toml(random_station(seed, count)))
        runs = solved_in_turn([[folder / "6.toml"], [folder / "60.toml"]])
        few, many = (run["seconds"] for run in runs)
        statuses = ", ".join(run["status"] for run in runs)
        print_row(
            (seed, f"{few:.2f}", f"{many:.2f}", f"{many / few:.1f}", statuses, f"{runs[1]['megabytes']:.0f}")
        )


def year(options: argparse.Namespace, folder: Path) -> None:
    import pandas as pd

    def cold_seconds(duty: dict[Any, float]) -> float:
        settings = ((*heading.rstrip("]").split(" ["), number) for heading, number in duty.items())
        run = measure_solve("pataveh-mixed", *(f"--set={path}={x} {unit}" for path, unit, x in settings))
        return float(run["seconds"])

    duties = write_duties(folder / "year.csv", options.hours)
    sample = pd.read_csv(duties).head(_COLD_SAMPLE).to_dict("records")
    cold = [cold_seconds(duty) for duty in sample[::2]]  # half before the sweep, and half after
    whole = measure(
        *LINEPACK, "sweep", "pataveh-mixed", "--scenarios", duties, "--workers", 1, "--out", folder / "year"
    )
    cold += [cold_seconds(duty) for duty in sample[1::2]]
    swept = pd.read_csv(folder / "year/results.csv")
    each = swept["seconds"].mean(), statistics.mean(cold)
    statuses = ", ".join(f"{count} {status}" for status, count in swept["status"].value_counts().items())
    print_head(("Duties", "In a sweep, s each", "Cold, s each", "Ratio", "Process, s", "Peak, MB"))
    figures = *(f"{seconds:.3f}" for seconds in each), f"{each[0] / each[1]:.2f}"
    print_row((statuses, *figures, f"{whole['wall']:.0f}", f"{whole['megabytes']:.0f}"))


def networks(options: argparse.Namespace, folder: Path) -> None:
    print_head(_HEADINGS)
    if options.gaslib:
        files = options.gaslib / "GasLib-40"
        case = [files / "GasLib-40.net", "--nomination", files / "low-supply.scn", "--gap", 1e-3]
        side_by_side("GasLib-40, low supply", case, options.peers, 60)
    for name in options.networks:
        side_by_side(name, [name, "--gap", 1e-3], options.peers, options.limit)


def lines(options: argparse.Namespace, folder: Path) -> None:
    print_head(_HEADINGS)
    runs = {}
    for count in options.stations:
        (file := folder / "line.toml").write_text(case_to_toml(random_line(count, count)))
        runs[count] = side_by_side(f"{count} stations", [file, "--gap", 1e-3], options.peers, _LINE_LIMIT)
    if options.plot:
        draw_scaling(runs, _LINE_LIMIT, options.plot)
    (file := folder / "tree.toml").write_text(case_to_toml(tree := random_tree(0)))
    label = f"branched, {len(dict(tree)['nodes'])} nodes"
    for threads in (1, 2):
        side_by_side(f"{label}, --threads {threads}", [file, "--gap", 1e-2, "--threads", threads], [], 180)


def expansion(options: argparse.Namespace, folder: Path) -> None:
    print_head(_HEADINGS)
    for file in sorted(options.matgas.glob("gaslib-40-*.m")) if options.matgas else ():
        side_by_side(file.stem, [file], ["scip"], 120)


def design(options: argparse.Namespace, folder: Path) -> None:
    print_head(_HEADINGS)
    side_by_side("branched-pipeline", ["branched-pipeline"], options.peers, 60)


def startup(options: argparse.Namespace, folder: Path) -> None:
    commands = {
        'python -c "import pyomo.environ"': (sys.executable, "-c", "import pyomo.environ"),
        "linepack --help": (*LINEPACK, "--help"),
        "linepack cases": (*LINEPACK, "cases"),
    }
    times = [statistics.median(measure(*command)["wall"] for _ in range(7)) for command in commands.values()]
    print_head(("Command", "Seconds", "Ratio"))
    for name, seconds in zip(commands, times, strict=True):
        print_row((f"`{name}`", f"{seconds:.2f}", f"{seconds / times[0]:.2f}"))


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace, Path], None]] = {
        part.__name__: part for part in (station, units, year, networks, lines, expansion, design, startup)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--peers", type=lambda text: text.split(","), default="bonmin,scip,couenne,ga")
    parser.add_argument(
        "--gaslib", type=Path, metavar="FOLDER", help="it holds GasLib-40, with low-supply.scn"
    )
    parser.add_argument(
        "--matgas", type=Path, metavar="FOLDER", help="it holds the gaslib-40 expansion files"
    )
    parser.add_argument("--networks", nargs="+", default=_NETWORKS, metavar="CASE")
    parser.add_argument("--limit", type=float, default=60, help="seconds for each network (default: 60)")
    parser.add_argument("--stations", type=int, nargs="+", default=[5, 10, 20, 40], help="of the lines")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="the lines' times against their stations")
    parser.add_argument("--hours", type=int, default=8760, help="duties in the year (default: 8760)")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part '{unknown.pop()}'")
    listed = json.loads(measure(*LINEPACK, "solvers", "--json")["output"])["solvers"]
    installed = {row["method"]: row["version"] for row in listed if row["available"]}
    options.peers = [peer for peer in options.peers if peer in installed]
    print(f"{platform.platform(terse=True)}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{peer} {installed[peer]}" for peer in options.peers))
    for name in options.parts or parts:
        print(f"\n## {name}")
        with tempfile.TemporaryDirectory() as folder:
            parts[name](options, Path(folder))


if __name__ == "__main__":
    main()
