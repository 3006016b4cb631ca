"""What `solve`, `compare` and `simulate` have in common: do the work, then print it and save it."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

from linepack.scripts import arguments as shared


def answer(arguments: Namespace, work: Callable[..., Any]) -> int:
    """`work(case, progress=...)` gives a result or a comparison. Returns the exit code."""
    case = shared.case_from(arguments)
    shared.check_writable(arguments.out)

    from linepack.data import Comparison
    from linepack.reports.console import progress_line
    from linepack.reports.folder import write_comparison, write_result
    from linepack.reports.terminal import print_comparison, print_result
    from linepack.solvers import Interrupted

    try:
        with progress_line(case.name) as progress:
            outcome = work(case, progress=progress)
    except Interrupted as interruption:
        outcome = interruption.result
    compared = isinstance(outcome, Comparison)
    try:
        if arguments.json:
            shared.print_json(outcome.to_dict())
        else:
            (print_comparison if compared else print_result)(outcome, case)
    finally:  # a closed pipe must not lose the work
        if arguments.out:
            (write_comparison if compared else write_result)(outcome, case, arguments.out)
    return shared.exit_code(outcome.best if compared else outcome)
