"""Show each method, its solver's version and where that was found."""

import sys
from argparse import ArgumentParser, Namespace

from linepack.scripts import arguments as shared


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_output_arguments(parser, folder=False)
    parser.add_argument(
        "--compile",
        action="store_true",
        help="compile the loops that prove networks now, not in the first solve",
    )


def run(arguments: Namespace) -> int:
    from linepack.reports.terminal.console import print_table
    from linepack.solvers.methods import about, all_methods

    if arguments.compile and not _compiled():
        return shared.NO_ANSWER
    rows = [
        {"method": name, "summary": method.summary, **about(name)._asdict()}
        for name, method in all_methods().items()
    ]
    if arguments.json:
        shared.print_json({"format": 1, "solvers": rows})
    else:
        print_table(
            "",
            list(rows[0]),
            [(row | {"available": "yes" if row["available"] else "no"}).values() for row in rows],
        )
    return shared.SOLVED


def _compiled() -> bool:
    from linepack.solvers.adapters import SolverError
    from linepack.solvers.bounds.decomposition.compiling import LOOPS

    try:
        LOOPS.require()
    except SolverError as error:
        print(error, file=sys.stderr)
        return False
    return True
