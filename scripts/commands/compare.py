"""Run global, local and reference methods side by side."""

from argparse import ArgumentParser, Namespace

from linepack.scripts import arguments as shared


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case_arguments(parser)
    parser.add_argument(
        "--method",
        "--methods",
        action="append",
        metavar="NAME[,NAME]",
        help="repeatable (default: every installed method that applies)",
    )
    shared.add_solver_arguments(parser, time_limit="60, and 5 for scip and couenne")
    shared.add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    case = shared.case_from(arguments)
    shared.check_writable(arguments.out)

    from linepack.reports.console import progress_line
    from linepack.reports.folder import write_comparison
    from linepack.reports.terminal import print_comparison
    from linepack.solvers import Interrupted, compare

    methods = arguments.method and [name.strip() for names in arguments.method for name in names.split(",")]
    try:
        with progress_line(case.name) as progress:
            comparison = compare(case, methods, progress=progress, **shared.solver_options(arguments))
    except Interrupted as interruption:
        comparison = interruption.result
    try:
        if arguments.json:
            shared.print_json(comparison.to_dict())
        else:
            print_comparison(comparison, case)
    finally:
        if arguments.out:
            write_comparison(comparison, case, arguments.out)
    return shared.exit_code(comparison.best)
