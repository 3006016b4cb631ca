"""Optimise a case."""

from argparse import ArgumentParser, Namespace

from linepack.scripts import arguments as shared


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case_arguments(parser)
    parser.add_argument("--method", default="global", help="see `linepack solvers` (default: global)")
    shared.add_solver_arguments(parser)
    parser.add_argument(
        "--check", metavar="TOOL", help="recompute the answer with another tool, such as idaes"
    )
    shared.add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    case = shared.case_from(arguments)
    shared.check_writable(arguments.out)

    from linepack.reports.console import progress_line
    from linepack.reports.folder import write_result
    from linepack.reports.terminal import print_result
    from linepack.solvers import Interrupted, solve

    options = shared.solver_options(arguments)
    try:
        with progress_line(case.name) as progress:
            result = solve(case, arguments.method, check=arguments.check, progress=progress, **options)
    except Interrupted as interruption:
        result = interruption.result
    try:
        if arguments.json:
            shared.print_json(result.to_dict())
        else:
            print_result(result, case)
    finally:
        if arguments.out:
            write_result(result, case, arguments.out)
    return shared.exit_code(result)
