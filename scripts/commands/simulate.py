"""Run a network at given speeds and states, with nothing optimised."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from linepack.scripts import arguments as shared
from linepack.scripts.answering import answer

_MOST_CONTROL_BYTES = 256 * 2**20


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case_arguments(parser)
    parser.add_argument(
        "--controls",
        metavar="RESULT",
        help="replay a saved result, a JSON file or an --out folder, in place of the case's [controls]",
    )
    shared.add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    reads = [_controls_file(Path(arguments.controls))] if arguments.controls else []
    return answer(arguments, "simulate", reads=reads, controls=arguments.controls)


def _controls_file(path: Path) -> Path:
    """Return the saved result's file, checked before the solvers load so that a wrong one fails at once."""
    from linepack.data.errors import InputError
    from linepack.data.files import check_saved

    file = path / "result.json" if os.path.isdir(path) else path  # noqa: PTH112 - Path raises on long names
    check_saved(file, "result")
    if os.path.isfile(file) and file.stat().st_size > _MOST_CONTROL_BYTES:  # noqa: PTH113
        raise InputError(
            f"{file}: larger than the limit of {_MOST_CONTROL_BYTES // 2**20} MiB for --controls"
        )
    return file
