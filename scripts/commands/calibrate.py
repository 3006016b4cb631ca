"""Fit values of a case, such as pipes' efficiencies and units' wear, to a table of steady snapshots."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from linepack.scripts import arguments as shared

if TYPE_CHECKING:
    from linepack.data.results.calibration import Calibration

_MOST_LISTED = 10


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case_arguments(parser)
    parser.add_argument(
        "--measurements",
        required=True,
        metavar="TABLE",
        help="a CSV or XLSX file with a snapshot in each row: paths of the case, and measured.PATH [unit]",
    )
    parser.add_argument(
        "--fit",
        action="append",
        required=True,
        metavar="PATH[=LOW:HIGH]",
        help='a value to fit, as in --fit "pipes.*.efficiency"; repeatable',
    )
    parser.add_argument(
        "--accuracy",
        action="append",
        default=[],
        metavar="SENSORS=ERROR",
        help='one standard deviation, as in "pressure=0.5 psi" or "stations.*.fuel=2 %%"; else estimated',
    )
    parser.add_argument(
        "--holdout",
        type=float,
        default=0.2,
        metavar="SHARE",
        help="of the snapshots, to test on (default: 0.2)",
    )
    parser.add_argument("--seed", type=int, default=0, help="for the draw of those (default: 0)")
    shared.add_encoding_argument(parser)
    shared.add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    accuracy = dict(shared.assignment("--accuracy", one, "SENSORS=ERROR") for one in arguments.accuracy)
    case = shared.case_from(arguments)
    with shared.out_folder(arguments) as folder:
        from linepack.data.readers.loading import saved_document
        from linepack.reports.terminal.console import progress_line
        from linepack.solvers.studies.calibration.calibrating import calibrate

        if folder:
            from linepack.reports.saving.calibration import FILES, write_calibration

            tables = {arguments.measurements, arguments.measurements.rpartition("#")[0]} - {""}
            folder.check(FILES, [*case._files, *(Path(name).expanduser() for name in tables)])
            saved_document(case)  # a case that cannot be saved shows now
        options = {name: getattr(arguments, name) for name in ("holdout", "seed", "encoding")}
        with progress_line(case.name) as progress:
            result = calibrate(
                case, arguments.measurements, arguments.fit, accuracy=accuracy, progress=progress, **options
            )
        try:
            shared.print_json(result.to_dict()) if arguments.json else _print(result)
        finally:  # a closed pipe must not lose the work
            if folder:
                write_calibration(result, folder.path)
    return shared.exit_code(result)


def _print(result: Calibration) -> None:
    from linepack.data.results.display import Display
    from linepack.reports.terminal.console import say
    from linepack.reports.terminal.results import print_frame

    tables, display = result.shown().tables, Display(None)
    aside = tables["set_aside"]
    say(f"{result.case}: calibrated in {result.seconds:.1f} s", "bold")
    say(result.message)
    for warning in result.warnings:
        say(f"Warning: {warning}", "yellow")
    print_frame("estimates, with 95% intervals", tables["estimates"].drop(columns="confounded_with"), display)
    print_frame("root-mean-square error on the held-out snapshots", tables["errors"], display)
    print_frame("set aside", aside.head(_MOST_LISTED), display)
    if len(aside) > _MOST_LISTED:
        say(f"... and {len(aside) - _MOST_LISTED:,} more; --out or --json gives them all")
