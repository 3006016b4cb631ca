"""Results and comparisons in the terminal, in the units that the user wrote."""

from typing import Any

from rich.text import Text

from linepack.data import Case, Comparison, Result
from linepack.data.results.display import (
    Column,
    Display,
    format_cell,
    format_percent,
    is_number,
    objective_column,
    rows_of,
    without_blanks,
)
from linepack.reports.kinds import report_kind
from linepack.reports.summaries import performance_tables
from linepack.reports.terminal.console import plain, print_table, say

_STATUS_STYLES = {
    "optimal": "bold green",
    "local": "cyan",
    "feasible": "yellow",
    "infeasible": "bold red",
    "unknown": "red",
    "invalid": "magenta",
}
_MOST_ROWS = 60
_NOT_PRINTED = ("convergence", "local_optima", "progress", "edited_maps")


def print_result(result: Result, case: Case) -> None:
    """Print a result's status, objective, bound, warnings and tables."""
    column = objective_column(result, case)
    say(
        Text.assemble(
            plain(f"{result.case}: ", "bold"), status_text(result.status), plain(f" by {_origin(result)}")
        )
    )
    if result.objective is not None:
        say(f"{result.objective_name} {column.text(result.objective, 7)}", "bold")
    if result.bound is not None:
        gap = "" if result.gap is None else f", gap {format_percent(result.gap)}"
        say(f"proven bound {column.text(result.bound, 7)}{gap}")
    if result.max_violation is not None:
        say(f"verified to {result.max_violation:.0e}")
    _print_remarks(result)
    print_tables(result, case)
    if result.status == "local" and len(optima := result.tables.get("local_optima", ())) > 1:
        _print_optima(optima, result.method, column)


def print_tables(result: Result, case: Case) -> None:
    tables = report_kind(case).terminal_tables(result) if result.has_state else result.tables
    display = Display(case)
    objective = display.objective(result.objective_name, result.objective_unit)
    for name, table in tables.items():
        if name not in _NOT_PRINTED:
            print_frame(name.replace("_", " "), table, display, objective)


def print_frame(title: str, table: Any, display: Display, objective: Column | None = None) -> None:
    """Print a result table, given as a DataFrame or as rows, without its empty columns."""
    columns, rows = display.table(without_blanks(rows_of(table))[:_MOST_ROWS], objective)
    if not rows:
        return
    headings = [
        "\n".join([*column.label.split(), f"[{column.unit}]" if column.unit else ""]).strip()
        for column in columns
    ]
    numeric = [n for n in range(len(columns)) if any(is_number(row[n]) for row in rows)]
    print_table(title, headings, ([format_cell(cell) for cell in row] for row in rows), numeric)
    if len(table) > len(rows):
        say(f"... and {len(table) - len(rows)} more rows; --out or --json gives them all")


def print_summary(title: str, frame: Any) -> None:
    """Print a DataFrame whose values are already in the units of its headings."""
    frame = frame.loc[:, (frame.notna() & (frame != "")).any()]
    rows = [
        [
            status_text(cell) if name == "status" else format_cell(cell, str(name))
            for name, cell in row.items()
        ]
        for row in frame.to_dict("records")
    ]
    numeric = [n for n, dtype in enumerate(frame.dtypes) if dtype.kind in "fi"]
    print_table(title, [name.replace(" [", "\n[") for name in frame.columns], rows, numeric)


def print_comparison(comparison: Comparison, case: Case) -> None:
    """Print each method's answer, the local optima, any contradictions and the best point."""
    first = next(iter(comparison.results.values()))
    column, counts = objective_column(first, case), comparison.table["method"].value_counts()
    rows = [
        [
            row["method"] + (f", best seed {row['seed']}" if counts[row["method"]] > 1 else ""),
            status_text(row["status"]),
            format_cell(column.shown(row["objective"]), digits=7),
            format_percent(row["gap"]),
            row["running"],
            f"{row['seconds']:.2f}",
        ]
        for row in comparison.best_rows.to_dict("records")
    ]
    bound = (
        "no proven bound" if comparison.bound is None else f"proven bound {column.text(comparison.bound, 7)}"
    )
    headings = ["method", "status", column.heading, "gap to bound", "running", "seconds"]
    print_table(f"{comparison.case}: {bound}", headings, rows, numeric=(2, 3, 5))
    for title, performance in performance_tables(comparison).items():
        print_summary(title, performance)
    for method, result in comparison.results.items():
        _print_remarks(result, f"{method}: ")
    for method, reason in comparison.skipped.items():
        say(f"{method}: not run. {reason}", "dim")
    if not comparison.local_optima.empty:
        _print_optima(comparison.local_optima, first.method, column)
    say()
    for contradiction in comparison.contradictions:
        say(f"Contradiction: {contradiction}", "bold red")
    if not comparison.contradictions:
        say("No contradictions: no verified point refutes a bound or a claim of infeasibility.")
    if (best := comparison.best) and best.solved:
        say(f"\nThe {'optimum' if best.status == 'optimal' else 'best point'}, by {best.method}:", "bold")
        print_tables(best, case)


def _print_optima(optima: Any, method: str, column: Column) -> None:
    rows = [
        [
            format_cell(column.shown(row["objective"]), digits=7),
            row["running"],
            row["times_found"],
            " ".join(row.get("methods", [method])),
        ]
        for row in rows_of(optima)[:_MOST_ROWS]
    ]
    print_table(
        "distinct local optima", [column.heading, "running", "times found", "by"], rows, numeric=(0, 2)
    )


def _print_remarks(result: Result, prefix: str = "") -> None:
    if result.message:
        say(f"{prefix}{result.message}")
    for warning in result.warnings:
        say(f"{prefix}Warning: {warning}", "yellow")


def _origin(result: Result) -> str:
    solver = " ".join(result.solver.get(key, "") for key in ("name", "version")).strip()
    interface = f" through {result.solver['interface']}" if "interface" in result.solver else ""
    details = ", ".join(filter(None, (result.strategy, solver + interface)))
    return f"{result.method}{f' ({details})' if details else ''} in {result.seconds:.2f} s"


def status_text(status: str) -> Text:
    return plain(status, _STATUS_STYLES.get(status, ""))
