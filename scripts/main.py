"""The `linepack` command."""

import argparse
import atexit
import gc
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence

from linepack.scripts import commands
from linepack.scripts.arguments import BAD_INPUT, NO_ANSWER

_LISTED_FIRST = ("solve", "compare", "sweep", "simulate", "roll", "calibrate")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    # These problems are too small for threaded BLAS, whose idle threads only take cores from other solves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if argv is None:  # the process is ours: a fifth of its start would go to collecting what is never garbage
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    parser, words = build_parser(), list(sys.argv[1:] if argv is None else argv)
    if words and (command := parser.get_default("commands").get(words[0])):
        return _guarded(command.parse_intermixed_args(words[1:]))  # so that flags may stand before a file
    if parser.parse_args(words).version:
        from importlib.metadata import version

        print(f"linepack {version('linepack')}")
        return 0
    parser.print_help()
    return BAD_INPUT


def _guarded(arguments: argparse.Namespace) -> int:
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        print("linepack: interrupted by Ctrl-C", file=sys.stderr)
        return NO_ANSWER
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _run(arguments: argparse.Namespace) -> int:
    from linepack.data.errors import InputError

    try:
        code = arguments.run(arguments)
    except InputError as error:
        from linepack.reports.terminal.console import say

        say(f"linepack: {error}", stderr=True)
        return BAD_INPUT
    sys.stdout.flush()
    return code


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="linepack",
        description="Run and design gas compressor stations and pipelines at least fuel or cost, with proof.",
        epilog="Exit codes: 0 a solution, 2 bad input, 3 proven infeasible, 4 no answer.",
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    choices = parser.add_subparsers(dest="command", metavar="COMMAND")
    parser.set_defaults(commands=choices.choices)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(names, key=lambda name: (*_LISTED_FIRST, name).index(name)):
        module = importlib.import_module(f"{commands.__name__}.{name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = choices.add_parser(
            name.replace("_", "-"), help=summary, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser
