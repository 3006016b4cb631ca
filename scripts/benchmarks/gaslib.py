"""Solve GasLib's networks with the real command, and print the table of the page on large networks.

python gaslib.py FOLDER                  FOLDER holds GasLib-11, GasLib-24, ..., each with its files
python gaslib.py FOLDER 582 4197         only these networks
python gaslib.py FOLDER --write PAGE     also put the table between the markers in PAGE
python gaslib.py FOLDER --loading        the time to load each network, over that to parse its XML
"""

import argparse
import re
import time
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from linepack.data import load_case
from linepack.data.writers.files import write_text
from linepack.scripts.benchmarks.measuring import Outcome, measure_solve

# Time limit in seconds, and gap.
SETTINGS = {
    **dict.fromkeys(("11", "24", "134", "135"), (60, 1e-4)),
    "39": (30, 1e-3),
    "40": (60, 1e-3),
    "582": (120, 1e-4),
    "4197": (300, 1e-4),
}
_HEADINGS = (
    "Network",
    "Nomination",
    "Status",
    "Objective",
    "Gap",
    "Limit, s",
    "Time, s",
    "CPU, s",
    "Memory, MB",
)
_MARKED = re.compile(r"(<!-- table -->\n).*(<!-- end of table -->)", re.DOTALL)
_MOST_IDLE_ROWS = 3


def run(network: Path, nomination: Path, time_limit: float, gap: float) -> Outcome:
    outcome = measure_solve(network, "--nomination", nomination, "--time-limit", time_limit, "--gap", gap)
    return outcome | {"nomination": nomination.stem}


def condensed(outcomes: list[Outcome]) -> list[Outcome]:
    """Merge the many nominations that need no unit into one row, with the greatest of each figure."""
    idle = [one for one in outcomes if one["status"] == "optimal" and not one["objective"]["value"]]
    if len(idle) <= _MOST_IDLE_ROWS:
        return outcomes
    worst = {name: max(one[name] for one in idle) for name in ("wall", "cpu", "megabytes")}
    others = [one for one in outcomes if one not in idle]
    return [*others, idle[0] | worst | {"nomination": f"{len(idle)} others, at most"}]


def row(name: str, outcome: Outcome) -> str:
    value, unit = outcome["objective"]["value"], outcome["objective"]["unit"]
    objective = "" if value is None else f"{value / 1e6:.4g} MW" if unit == "W" else f"{value:.5g} {unit}"
    gap = "" if outcome["gap"] is None else f"{outcome['gap']:.2g}"
    figures = f"{outcome['wall']:.1f}", f"{outcome['cpu']:.1f}", f"{outcome['megabytes']:.0f}"
    cells = name, outcome["nomination"], outcome["status"], objective, gap, str(SETTINGS[name][0]), *figures
    return f"| {' | '.join(cells)} |"


def table(networks: dict[str, Path]) -> Iterator[str]:
    yield f"| {' | '.join(_HEADINGS)} |"
    yield "|---" * len(_HEADINGS) + "|"
    for name, network in networks.items():
        outcomes = [run(network, one, *SETTINGS[name]) for one in sorted(network.parent.glob("*.scn"))]
        yield from (row(name, outcome) for outcome in condensed(outcomes))


def loading_times(networks: dict[str, Path]) -> Iterator[str]:
    for name, network in networks.items():
        nomination = min(network.parent.glob("*.scn"))
        files = [network, nomination, *network.parent.glob("*.cs"), *network.parent.glob("*.cdf")]
        began = time.process_time()
        for path in files:
            ElementTree.parse(path)
        parsed = time.process_time()
        load_case(network, nomination=nomination)
        parsing, loading = parsed - began, time.process_time() - parsed
        yield f"GasLib-{name}: loaded in {loading:.2f} s of CPU, {loading / parsing:.1f} times the parsing"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("networks", nargs="*", default=sorted(SETTINGS, key=int))
    parser.add_argument("--write", type=Path, metavar="PAGE")
    parser.add_argument("--loading", action="store_true")
    arguments = parser.parse_args()
    networks = {}
    for name in arguments.networks:
        network = next((arguments.folder / f"GasLib-{name}").glob("*.net"), None)
        if network is None or name not in SETTINGS:
            parser.error(f"GasLib-{name} is not one of {', '.join(SETTINGS)} in {arguments.folder}")
        networks[name] = network
    lines = []
    for line in (loading_times if arguments.loading else table)(networks):
        print(line, flush=True)
        lines.append(f"{line}\n")
    if arguments.write:
        page = arguments.write.read_text(encoding="utf-8")
        write_text(arguments.write, _MARKED.sub(lambda found: found[1] + "".join(lines) + found[2], page))


if __name__ == "__main__":
    main()
