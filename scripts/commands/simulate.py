"""Run a network at given speeds and states, with nothing optimised."""

from argparse import ArgumentParser, Namespace

from linepack.scripts import arguments as shared
from linepack.scripts.answering import answer


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case_arguments(parser)
    parser.add_argument(
        "--controls",
        metavar="RESULT",
        help="replay a saved result, a JSON file or an --out folder, in place of the case's [controls]",
    )
    shared.add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    return answer(arguments, "simulate", controls=arguments.controls)
