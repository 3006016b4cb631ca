"""Solve many scenarios, from grids, a table or a folder of nominations.

With --out, results are saved as they finish, and the same command resumes after an interruption.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from linepack.scripts import arguments as shared

if TYPE_CHECKING:
    from linepack.data import Study


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case_arguments(parser)
    parser.add_argument("more_cases", nargs="*", metavar="CASE", help="further cases, for the same scenarios")
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="PATH=FROM:TO:COUNT",
        help='as in "duty.flow=100:200:11 MMSCMD", or a list: "units.A1.unavailable=false,true"; repeatable',
    )
    parser.add_argument(
        "--one-at-a-time", action="store_true", help="vary each input alone, not in every combination"
    )
    parser.add_argument(
        "--scenarios", metavar="TABLE", help="a CSV or XLSX file, or a folder of GasLib nominations"
    )
    parser.add_argument(
        "--outages", type=int, metavar="N", help="the case intact, and with every N units out"
    )
    parser.add_argument(
        "--pareto", metavar="OBJECTIVE:COUNT", help="the trade-off against another objective, as in co2:5"
    )
    shared.add_encoding_argument(parser)
    shared.add_methods_argument(parser, default="global")
    shared.add_solver_arguments(parser)
    shared.add_start_argument(parser)
    shared.add_seeds_argument(parser)
    parser.add_argument("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    shared.add_output_arguments(parser)
    shared.add_xlsx_argument(parser)


def run(arguments: Namespace) -> int:
    workbook = shared.workbook_files(arguments)
    vary, overrides = _varied(arguments.vary), shared.overrides_from(arguments)
    with shared.out_folder(arguments) as folder:
        if folder:
            from linepack.solvers.studies.saved_names import STUDY_REPORT_FILES

            folder.refuse_foreign([*STUDY_REPORT_FILES, "results.display.csv", *workbook])
        return _sweep(arguments, vary, overrides)


def _sweep(arguments: Namespace, vary: dict[str, str], overrides: dict[str, Any]) -> int:
    from linepack.reports.terminal.console import progress_line, say
    from linepack.solvers import Interrupted, sweep
    from linepack.solvers.studies.sweeping.sweep import MissingSolverError

    try:
        with progress_line("sweep") as progress:
            study = sweep(
                [arguments.case, *arguments.more_cases],
                arguments.scenarios,
                vary=vary,
                one_at_a_time=arguments.one_at_a_time,
                outages=arguments.outages,
                pareto=arguments.pareto,
                method=shared.methods_from(arguments) or ["global"],
                overrides=overrides,
                nomination=arguments.nomination,
                encoding=arguments.encoding,
                out=arguments.out,
                workers=arguments.workers,
                scheduler=arguments.scheduler,
                progress=progress,
                **shared.solver_options(arguments),
            )
    except Interrupted as interruption:
        study = interruption.result
    except MissingSolverError as error:
        say(f"linepack: {error}", stderr=True)
        return shared.NO_ANSWER
    _report(study, arguments)
    return _exit_code(study)


def _varied(settings: list[str]) -> dict[str, str]:
    from linepack.data import InputError

    vary: dict[str, str] = {}
    for path, values in (shared.assignment("--vary", one, "PATH=FROM:TO:COUNT") for one in settings):
        if path in vary:
            raise InputError(f"--vary {path}: it is varied twice")
        vary[path] = values
    return vary


def _report(study: Study, arguments: Namespace) -> None:
    from linepack.reports.saving.folder import write_study
    from linepack.reports.terminal.study import print_study

    try:
        if arguments.out and study.complete:
            write_study(study, arguments.out, workbook=arguments.xlsx)
    finally:
        if arguments.json:
            shared.print_json(study.to_dict())
        else:
            print_study(study, arguments.out)


def _exit_code(study: Study) -> int:
    from linepack.reports.terminal.console import say

    if not study.complete:
        return shared.NO_ANSWER
    if invalid := study.table["scenario"][study.table["status"] == "invalid"].nunique():
        count = f"{invalid} of {study.record['scenarios']}"
        say(f"linepack: invalid scenarios: {count}; the column `message` says why", stderr=True)
        return shared.BAD_INPUT
    if set(study.table["status"]) & {"optimal", "local", "feasible"}:
        return shared.SOLVED
    proven = (study.table["status"] == "infeasible").groupby(study.table["scenario"]).any()
    return shared.INFEASIBLE if proven.all() else shared.NO_ANSWER
