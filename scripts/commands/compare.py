"""Run global, local and reference methods side by side."""

from argparse import ArgumentParser, Namespace

from linepack.scripts import arguments as shared
from linepack.scripts.answering import answer


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case_arguments(parser)
    shared.add_methods_argument(parser, default="every installed method that applies")
    shared.add_solver_arguments(parser, time_limit="60, and 5 for scip and couenne")
    shared.add_start_argument(parser)
    shared.add_seeds_argument(parser)
    shared.add_output_arguments(parser)
    shared.add_xlsx_argument(parser)


def run(arguments: Namespace) -> int:
    methods, options = shared.methods_from(arguments), shared.solver_options(arguments)
    tables = ["comparison", *["performance", "performance_profile"] * (arguments.seeds is not None)]
    return answer(arguments, "compare", ["comparison.json"], tables, methods=methods, **options)
