"""A study in the terminal."""

from pathlib import Path

from linepack.data import Study
from linepack.reports.summaries import method_summary, performance_tables, scenario_table
from linepack.reports.terminal.console import say
from linepack.reports.terminal.results import print_summary

_MOST_ROWS, _MOST_MESSAGES = 40, 10


def print_study(study: Study, folder: Path | None) -> None:
    """Print a study's results, the causes of its failures, and a summary for each method."""
    table, total = study.table, study.record["scenarios"]
    if len(table):
        shown = scenario_table(study).drop(columns="message", errors="ignore")
        print_summary(", ".join(study.cases), shown.head(_MOST_ROWS))
        if len(shown) > _MOST_ROWS:
            say(f"... and {len(shown) - _MOST_ROWS:,} more rows; --out or --json gives them all")
        _print_messages(study)
        print_summary(f"{total:,} scenario{'s' * (total > 1)}", method_summary(study))
        for title, performance in performance_tables(study).items():
            print_summary(title, performance)
    say()
    for warning in [*study.warnings, *table.loc[table["warnings"] != "", "warnings"].unique()[:3]]:
        say(f"Warning: {warning}", "yellow")
    if study.resumed:
        say(f"Resumed: {study.resumed:,} of {total:,} scenarios had finished before.")
    if not study.complete:
        advice = "The same command resumes." if folder else "With --out, a study can be resumed."
        say(f"Interrupted after {table['scenario'].nunique():,} of {total:,} scenarios. {advice}", "bold red")
    elif folder:
        say(f"Saved in {folder}: see results.csv and report.html")


def _print_messages(study: Study) -> None:
    table = study.table
    proven = table["scenario"].isin(table.loc[table["status"] == "infeasible", "scenario"])
    unsolved = table["objective"].isna() | (table["status"] == "unknown")
    failed = table[unsolved | table["message"].str.contains("Contradiction")]
    failed = failed[~(proven & (table["status"] == "unknown"))[failed.index]]
    failed = failed.drop_duplicates(["scenario", "message"])
    # Bad rows and contradictions come first, since they are what the user must act on.
    failed = failed.sort_values("status", key=lambda status: status == "infeasible", kind="stable")
    if len(failed):
        say()
    for row in failed.head(_MOST_MESSAGES).to_dict("records"):
        by = "".join(f", {row[key]}" for key in ("case", "method") if len(study.record[f"{key}s"]) > 1)
        say(f"{row['name']}{by}: {row['status']}. {row['message']}")
    if len(failed) > _MOST_MESSAGES:
        say(f"... and {len(failed) - _MOST_MESSAGES:,} more without a solution")
