"""Copy a bundled case to a file, to edit."""

from argparse import ArgumentParser, Namespace

from linepack.scripts import arguments as shared
from linepack.scripts.writing import add_file_arguments, target_file, write_files


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help="a name from `linepack cases`")
    add_file_arguments(parser, "CASE.toml")


def run(arguments: Namespace) -> int:
    from linepack.data.errors import InputError, suggest
    from linepack.data.readers.bundled import bundled_cases

    cases = bundled_cases()
    if arguments.case not in cases:
        raise InputError(f"there is no bundled case '{arguments.case}'; {suggest(arguments.case, cases)}")
    path = target_file(arguments, f"{arguments.case}.toml")
    write_files({path: cases[arguments.case].read_text(encoding="utf-8")}, arguments)
    return shared.SOLVED
