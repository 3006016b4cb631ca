"""Solve randomly edited models, and judge each result. Exits with 1 if any trial shows a fault."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path

from linepack.data import InputError

from .families import FAMILIES, plan
from .running import run
from .summary import describe, summary
from .trial import drawn, run_trial, shrunk


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m linepack.scripts.benchmarks.edits", description=__doc__)
    add = parser.add_argument
    add("--trials", type=int, default=10_000, help="how many, over all families (default: 10000)")
    add("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    add("--first", type=int, default=0, help="each family's first seed")
    add("--workers", type=int, default=1)
    add("--patience", type=float, default=1.0, help="a factor on the time limits, for a slow or busy machine")
    add("--out", type=Path, help="a file for one JSON line a trial; those that it holds are not run again")
    add("--replay", nargs=2, metavar=("FAMILY", "SEED"), help="run one trial, and print its record")
    add("--without", nargs="+", default=[], metavar="EDIT", help="with --replay: leave these edits out")
    add(
        "--shrink",
        action="store_true",
        help="with --replay: leave out each edit that the fault does not need",
    )
    add("--show", action="store_true", help="with --replay: print the edited model")
    options = parser.parse_args(arguments)
    if min(options.trials, options.workers, options.patience) <= 0 or options.first < 0:
        parser.error("--trials, --workers and --patience must be above 0, and --first not below")
    if options.replay and (options.replay[0] not in FAMILIES or not options.replay[1].isdecimal()):
        parser.error(f"--replay takes one of {', '.join(FAMILIES)}, and a whole number")
    try:
        return _replay(options) if options.replay else _run(options)
    except (InputError, OSError) as error:
        parser.error(str(error))


def _replay(options: argparse.Namespace) -> int:
    family, seed, without = options.replay[0], int(options.replay[1]), options.without
    record = run_trial(family, seed, options.patience, without)
    if options.shrink and record.faults:
        record, without = shrunk(record, options.patience, without)
        print(f"Left out: {' '.join(without) or 'nothing'}")
    if options.show:
        drawn(family, seed, without)[0].model.pprint()
    print(json.dumps(asdict(record), indent=1, ensure_ascii=False))
    return int(bool(record.faults))


def _run(options: argparse.Namespace) -> int:
    trials = plan(options.trials, list(dict.fromkeys(options.families)), options.first)
    records = []
    try:
        for record in run(trials, options.workers, options.patience, options.out):
            records.append(record)
            if record.faults:
                print(describe(record), flush=True)
    except KeyboardInterrupt:
        print(summary(records))
        return 130
    print(summary(records))
    return int(any(record.faults for record in records))


if __name__ == "__main__":
    sys.exit(main())
