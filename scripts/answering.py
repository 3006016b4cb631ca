"""What `solve`, `compare` and `simulate` have in common: do the work, then print it and save it."""

from argparse import Namespace
from typing import Any

from linepack.scripts import arguments as shared


def answer(arguments: Namespace, function: str, **options: Any) -> int:
    """Call the function of that name in `linepack.solvers`, which is slow to load, once the case is valid."""
    case = shared.case_from(arguments)
    shared.check_writable(arguments.out)

    from linepack import solvers
    from linepack.data import Comparison
    from linepack.reports.terminal.console import progress_line
    from linepack.reports.terminal.results import print_comparison, print_result

    if arguments.out:
        from linepack.reports.saving.earlier_run import check_folder
        from linepack.solvers.studies.result_tables import table_names

        check_folder(arguments.out, table_names(case))
    try:
        with progress_line(case.name) as progress:
            outcome = getattr(solvers, function)(case, progress=progress, **options)
    except solvers.Interrupted as interruption:
        outcome = interruption.result
    compared = isinstance(outcome, Comparison)
    try:
        if arguments.json:
            shared.print_json(outcome.to_dict())
        else:
            (print_comparison if compared else print_result)(outcome, case)
    finally:  # a closed pipe must not lose the work
        if arguments.out:
            from linepack.reports.saving.folder import write_comparison, write_result

            (write_comparison if compared else write_result)(outcome, case, arguments.out)
    return shared.exit_code(outcome.best if compared else outcome)
