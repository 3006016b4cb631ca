"""Schedule a forecast day by day, each from the end of the day before.

With --out, each day is saved as it finishes, and the same command resumes after an interruption.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from linepack.scripts import arguments as shared
from linepack.scripts.answering import answer

if TYPE_CHECKING:
    from linepack.data import Result


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case_arguments(parser)
    parser.add_argument("--days", type=int, metavar="N", help="default: as many as the forecast covers")
    parser.add_argument(
        "--day", metavar="LENGTH", help='such as "12 h" (default: time.duration, at most 24 h)'
    )
    parser.add_argument("--method", default="global", help="see `linepack solvers` (default: global)")
    shared.add_solver_arguments(parser)
    shared.add_output_arguments(parser)
    shared.add_xlsx_argument(parser)


def run(arguments: Namespace) -> int:
    own = {name: getattr(arguments, name) for name in ("days", "day", "out", "method")}
    return answer(
        arguments,
        "roll",
        ["result.json", "days.jsonl"],
        ["days"],
        on_saved=_report,
        **own,
        **shared.solver_options(arguments),
    )


def _report(result: Result, folder: Path) -> None:
    """Add the report and plots to a day's folder, unless it has its plots already."""
    from linepack.data.writers.folders import OutFolder
    from linepack.reports.saving.folder import write_outcome

    with OutFolder(folder) as day:
        if result.solved_case and not any(name.startswith("plots/") for name in day.own_files()):
            write_outcome(result, result.solved_case, folder)
