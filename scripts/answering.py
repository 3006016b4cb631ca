"""The steps that `solve`, `compare`, `simulate` and `roll` share: run, print and save."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from linepack.scripts import arguments as shared

if TYPE_CHECKING:
    from linepack.data import Case, Comparison, Result


def answer(
    arguments: Namespace,
    function: str,
    records: Sequence[str] = ("result.json",),
    tables: Sequence[str] = (),
    reads: Sequence[Path] = (),
    **options: Any,
) -> int:
    """Call the function of that name in `linepack.solvers`, which is slow to load, once the case is valid.

    `records`, `tables` and `reads` name the files that it writes and reads, beyond those of any result.
    """
    workbook, case = shared.workbook_files(arguments), shared.case_from(arguments)
    with shared.out_folder(arguments) as folder:
        from linepack import solvers
        from linepack.data import Comparison
        from linepack.data.readers.loading import saved_document
        from linepack.reports.terminal.console import progress_line
        from linepack.solvers.studies.saved_names import csv_files, result_files

        if folder:
            import_module(
                "linepack.reports.saving.folder"
            )  # now, or Ctrl-C in that moment would lose the work
            if start := options.get("start"):
                reads = [*reads, start, start / "result.json", start / "comparison.json"]
            folder.check(
                [*records, *workbook, *csv_files(*tables), *result_files(case)], [*case._files, *reads]
            )
            saved_document(case)  # a case that cannot be saved shows now
        interrupted = False
        try:
            with progress_line(case.name) as progress:
                outcome = getattr(solvers, function)(case, progress=progress, **options)
        except solvers.Interrupted as interruption:
            outcome, interrupted = interruption.result, True
        try:
            _print(outcome, case, arguments)
        except KeyboardInterrupt:
            interrupted = True
        finally:  # a closed pipe must not lose the work
            if folder:
                _save(outcome, case, folder.path, drawn=not interrupted, workbook=bool(workbook))
    return shared.exit_code(outcome.best if isinstance(outcome, Comparison) else outcome)


def _print(outcome: Result | Comparison, case: Case, arguments: Namespace) -> None:
    from linepack.data import Comparison
    from linepack.reports.terminal.results import print_comparison, print_result

    if arguments.json:
        shared.print_json(outcome.to_dict())
    elif isinstance(outcome, Comparison):
        print_comparison(outcome, case)
    else:
        print_result(outcome, case)


def _save(outcome: Result | Comparison, case: Case, folder: Path, *, drawn: bool, workbook: bool) -> None:
    from linepack.reports.saving.folder import write_outcome
    from linepack.reports.terminal.console import say

    try:
        write_outcome(outcome, case, folder, drawn=drawn, workbook=workbook)
    except KeyboardInterrupt:
        drawn = False
    if not drawn:
        say(f"Ctrl-C: the result is saved in {folder}, but plots may be missing.", stderr=True)
