"""The flags and exit codes that commands share."""

from __future__ import annotations

import sys
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from linepack.data import Case, Result

SOLVED, BAD_INPUT, INFEASIBLE, NO_ANSWER = 0, 2, 3, 4

_SOLVER_OPTIONS = ("time_limit", "gap", "seed", "starts", "formulation", "preset", "log")


def add_case_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "case", metavar="CASE", help="a bundled case's name, a TOML file or a GasLib .net file"
    )
    parser.add_argument("--nomination", metavar="FILE", help="the .scn file for a GasLib network")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="PATH=VALUE",
        help='change the case, as in --set "duty.flow=170 MMSCMD"; repeatable',
    )


def add_solver_arguments(parser: ArgumentParser, time_limit: str = "120") -> None:
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help=f"for each solve (default: {time_limit})"
    )
    parser.add_argument("--gap", type=float, help="the relative gap that counts as optimal (default: 1e-4)")
    parser.add_argument("--seed", type=int, help="for the GA and for random starts (default: 0)")
    parser.add_argument("--starts", type=int, metavar="N", help="how many points Ipopt starts from")
    parser.add_argument(
        "--formulation",
        choices=("strengthened", "plain"),
        help="with proven cuts, as global has by default, or the textbook model",
    )
    parser.add_argument("--preset", metavar="NAME", help="the GA's settings, named for their paper")
    parser.add_argument(
        "--log", action="store_true", default=None, help="copy the solver's log to standard error"
    )


def add_output_arguments(parser: ArgumentParser, *, folder: bool = True) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object, in SI units, and nothing else"
    )
    if folder:
        parser.add_argument("--out", type=Path, metavar="DIR", help="also save the results in this folder")


def case_from(arguments: Namespace) -> Case:
    from linepack.data import InputError, load_case
    from linepack.data.overrides import parse_value

    overrides = {}
    for setting in arguments.set:
        path, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting}: write PATH=VALUE, in quotes if the value has a space")
        overrides[path] = parse_value(value)
    return load_case(arguments.case, overrides, nomination=arguments.nomination)


def solver_options(arguments: Namespace) -> dict[str, Any]:
    """Those that were given, as keywords for `solve`."""
    return {name: value for name in _SOLVER_OPTIONS if (value := getattr(arguments, name)) is not None}


def check_writable(folder: Path | None) -> None:
    """Fail before the work, not after it."""
    from linepack.data import InputError

    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"--out {folder}: cannot be written as a folder: {error.strerror}") from error


def print_json(document: Any) -> None:
    from linepack.data.result import to_json

    sys.stdout.write(to_json(document))


def exit_code(result: Result | None) -> int:
    if result is None or result.status == "unknown":
        return NO_ANSWER
    return SOLVED if result.solved else INFEASIBLE


def add_file_arguments(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help=f"where to write (default: {default})"
    )
    parser.add_argument("--out", type=Path, metavar="PATH", help="the file, or a folder for it")
    parser.add_argument("--force", action="store_true", help="replace a file that exists")
    add_output_arguments(parser, folder=False)


def target_file(arguments: Namespace, default_name: str) -> Path:
    if arguments.file and arguments.out:
        return arguments.out / arguments.file
    path = arguments.file or arguments.out or Path()
    return path / default_name if path.is_dir() or not path.suffix else path


def write_files(files: dict[Path, str], arguments: Namespace) -> None:
    from linepack.data import InputError
    from linepack.data.text import write_text

    # Only the main file is guarded: the others describe it, and must match it.
    if (main := next(iter(files))).exists() and not arguments.force:
        raise InputError(f"{main}: exists already; choose another name, or replace it with --force")
    for path, text in files.items():
        write_text(path, text)
    if arguments.json:
        print_json({"format": 1, "files": [str(path) for path in files]})
    else:
        print("Wrote", ", ".join(map(str, files)))
