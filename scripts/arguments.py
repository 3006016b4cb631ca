"""The flags and exit codes that commands share."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from linepack.data import Case, Result
    from linepack.data.writers.folders import OutFolder
    from linepack.data.writers.folders.recognising import Kind

SOLVED, BAD_INPUT, INFEASIBLE, NO_ANSWER = 0, 2, 3, 4

_SOLVER_OPTIONS = (
    "time_limit",
    "gap",
    "seed",
    "starts",
    "formulation",
    "strategy",
    "preset",
    "log",
    "threads",
    "start",
    "seeds",
)


def add_case_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "case", metavar="CASE", help="a bundled case's name, or a TOML, GasLib .net or matgas .m file"
    )
    parser.add_argument("--nomination", metavar="FILE", help="the .scn file for a GasLib network")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="PATH=VALUE",
        help='change the case, as in --set "duty.flow=170 MMSCMD"; repeatable',
    )
    parser.add_argument(
        "--after",
        type=Path,
        metavar="RESULT",
        help="start a transient case where this result or --out folder ended",
    )


def add_solver_arguments(parser: ArgumentParser, time_limit: str = "120") -> None:
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help=f"for each solve (default: {time_limit})"
    )
    parser.add_argument("--gap", type=float, help="the relative gap that counts as optimal (default: 1e-4)")
    parser.add_argument("--seed", type=int, help="for the GA and for random starts (default: 0)")
    parser.add_argument("--threads", type=int, metavar="N", help="cores for one solve (default: 1)")
    parser.add_argument("--starts", type=int, metavar="N", help="how many points Ipopt starts from")
    parser.add_argument(
        "--formulation",
        choices=("strengthened", "plain"),
        help="with proven cuts, as global has by default, or the textbook model",
    )
    parser.add_argument(
        "--strategy",
        metavar="NAME",
        help="the one strategy that global uses, such as branch-and-reduce or scip",
    )
    parser.add_argument("--preset", metavar="NAME", help="the GA's settings, named for their paper")
    parser.add_argument(
        "--option",
        action="append",
        default=[],
        metavar="METHOD.NAME=VALUE",
        help="an option of the GA or of a solver, as in ga.population=50 or ipopt.tol=1e-6; repeatable",
    )
    parser.add_argument(
        "--log", action="store_true", default=None, help="copy the solver's log to standard error"
    )


def add_start_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--start", type=Path, metavar="RESULT", help="begin at the point of this result or --out folder"
    )


def add_seeds_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seeds", type=int, metavar="N", help="run each method that draws at random N times, from --seed on"
    )


def add_output_arguments(parser: ArgumentParser, *, folder: bool = True) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object, in SI units, and nothing else"
    )
    if folder:
        parser.add_argument("--out", type=Path, metavar="DIR", help="also save the results in this folder")


def add_xlsx_argument(parser: ArgumentParser) -> None:
    parser.add_argument("--xlsx", action="store_true", help="with --out, also write results.xlsx")


def workbook_files(arguments: Namespace) -> list[str]:
    """Return the name of the workbook, if `--xlsx` asks for one."""
    from linepack.data import InputError
    from linepack.data.writers.folders.recognising import WORKBOOK_FILE

    is_wanted = getattr(arguments, "xlsx", False)
    if is_wanted and not arguments.out:
        raise InputError(f"--xlsx: needs --out DIR, where {WORKBOOK_FILE} goes")
    return [WORKBOOK_FILE] * is_wanted


def add_encoding_argument(parser: ArgumentParser) -> None:
    parser.add_argument("--encoding", help="of a CSV file that is not Unicode or Western European: cp1251")


def add_methods_argument(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--method",
        "--methods",
        action="append",
        metavar="NAME[,NAME]",
        help=f"repeatable (default: {default})",
    )


def methods_from(arguments: Namespace) -> list[str] | None:
    return arguments.method and [name.strip() for names in arguments.method for name in names.split(",")]


def assignment(flag: str, setting: str, form: str) -> tuple[str, str]:
    """Split PATH=TEXT into the path and the text."""
    from linepack.data import InputError

    path, equals, text = setting.partition("=")
    if not equals:
        raise InputError(f"{flag} {setting}: write {form}, in quotes if it has a space")
    return path.strip(), text


def overrides_from(arguments: Namespace) -> dict[str, Any]:
    from linepack.data.readers.overrides import parse_value

    overrides: dict[str, Any] = {}
    if after := getattr(arguments, "after", None):
        overrides["time.start"] = {"file": str(after.expanduser().absolute())}
    for path, text in (assignment("--set", setting, "PATH=VALUE") for setting in arguments.set):
        overrides.pop(path, None)  # changes apply in order, so a repeated path takes its later place
        overrides[path] = parse_value(text)
    return overrides


def case_from(arguments: Namespace) -> Case:
    from linepack.data import load_case

    return load_case(arguments.case, overrides_from(arguments), nomination=arguments.nomination)


def solver_options(arguments: Namespace) -> dict[str, Any]:
    """Return the solver's flags that were given, as keywords for `solve`."""
    from linepack.data import InputError
    from linepack.data.readers.overrides import parse_value

    given = {name: value for name in _SOLVER_OPTIONS if (value := getattr(arguments, name, None)) is not None}
    for path, text in (assignment("--option", one, "METHOD.NAME=VALUE") for one in arguments.option):
        method, _, name = path.partition(".")
        if not (method and name):
            raise InputError(f"--option {path}: name the method and its option, as in ga.population=50")
        given.setdefault("options", {}).setdefault(method, {})[name] = parse_value(text)
    return given


def out_folder(arguments: Namespace, kind: Kind = "result") -> AbstractContextManager[OutFolder | None]:
    from linepack.data.writers.folders import OutFolder

    return OutFolder(arguments.out, kind) if arguments.out else nullcontext()


def print_json(document: Any) -> None:
    from linepack.data.results.result import to_json

    sys.stdout.write(to_json(document))


def exit_code(result: Result | None) -> int:
    if result is None or result.status == "unknown":
        return NO_ANSWER
    return SOLVED if result.solved else INFEASIBLE
