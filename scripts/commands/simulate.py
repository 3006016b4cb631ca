"""Run a network at given speeds and states, with nothing optimised."""

from argparse import ArgumentParser, Namespace

from linepack.scripts import arguments as shared


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case_arguments(parser)
    parser.add_argument(
        "--controls",
        metavar="RESULT",
        help="replay a saved result, a JSON file or an --out folder, in place of the case's [controls]",
    )
    shared.add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    case = shared.case_from(arguments)
    shared.check_writable(arguments.out)

    from linepack.reports.console import progress_line
    from linepack.reports.folder import write_result
    from linepack.reports.terminal import print_result
    from linepack.solvers.simulating import simulate

    with progress_line(case.name) as progress:
        result = simulate(case, arguments.controls, progress=progress)
    try:
        if arguments.json:
            shared.print_json(result.to_dict())
        else:
            print_result(result, case)
    finally:
        if arguments.out:
            write_result(result, case, arguments.out)
    return shared.exit_code(result)
