"""Watching a method's child process: its progress, its log, and how it ended."""

import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

from linepack.data.results.display import Display
from linepack.models.objective import objective_label
from linepack.solvers.runtime.child import Ending, Task, run_in_child
from linepack.solvers.runtime.processes import describe_exit
from linepack.solvers.verification.findings import Findings

Progress = Callable[[str], None]

_LOG_INTERVAL = 1.0  # s between the log's lines of objective and bound


def run_watched(
    task: Task, findings: Findings, deadline: float, log: Path, progress: Progress | None, show_log: bool
) -> Ending:
    """Run the task in a child, and show the objective and the bound as they move."""
    problem, logged, next_line = findings.problem, "", 0.0
    column = cache(lambda: Display(problem.case).objective(*objective_label(problem.model)))

    def tick() -> None:
        nonlocal logged, next_line
        standing = findings.summary(column()) if progress or show_log else ""
        if progress:
            progress(", ".join(filter(None, (findings.activity, standing))))
        if show_log and standing != logged and (seconds := findings.history.seconds) >= next_line:
            logged, next_line = standing, seconds + _LOG_INTERVAL
            print(f"{seconds:7.1f} s  {standing}", file=sys.stderr, flush=True)

    ending = run_in_child(task, deadline, log, findings.receive, tick)
    output = log.read_text(errors="replace").strip() if log.exists() else ""
    if show_log:
        print(*filter(None, (output, findings.summary(column()))), sep="\n", file=sys.stderr)
    if not (ending.finished or ending.overran or ending.interrupted):
        last_words = f" Its last words: {output.splitlines()[-1][-300:]}" if output else ""
        findings.messages.append(f"The solver's process {describe_exit(ending.exit_code)}.{last_words}")
    return ending
