"""Optimise a case."""

from argparse import ArgumentParser, Namespace

from linepack.scripts import arguments as shared
from linepack.scripts.answering import answer

_TABLES = ("marginals", "alternatives")  # each has a flag of its name


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case_arguments(parser)
    parser.add_argument("--method", default="global", help="see `linepack solvers` (default: global)")
    shared.add_solver_arguments(parser)
    shared.add_start_argument(parser)
    parser.add_argument(
        "--check", metavar="TOOL", help="recompute the answer with another tool, such as idaes"
    )
    parser.add_argument(
        "--marginals", action="store_true", help="add what each demand, supply and binding limit is worth"
    )
    parser.add_argument(
        "--alternatives", type=int, metavar="K", help="add the K best sets of running units, each solved"
    )
    shared.add_output_arguments(parser)
    shared.add_xlsx_argument(parser)


def run(arguments: Namespace) -> int:
    options = shared.solver_options(arguments) | {name: getattr(arguments, name) for name in _TABLES}
    tables = [name for name in _TABLES if options[name]] + [arguments.check, "routes"] * bool(arguments.check)
    return answer(
        arguments, "solve", tables=tables, method=arguments.method, check=arguments.check, **options
    )
