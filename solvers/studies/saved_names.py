"""The names of the files that a run may write, so that a folder can be checked before the work."""

from linepack.data import Case
from linepack.data.writers.folders.recognising import (
    CASE_FILE,
    DISPLAY_ENDING,
    PERFORMANCE_TABLES,
    REPORT_FILE,
)
from linepack.solvers.studies.result_tables import table_names

# What methods add to the tables of a kind.
_OF_METHODS = "convergence progress local_optima gas custom edits edited_maps"
_OF_NETWORKS = (
    "violations replay saving binding_limits pressure_relaxation flow_relaxation constraint_relaxation"
)
_PLOTS = "maps network pressure pressure-profile stages landscape totals pressures schedule quality storage"
_NUMBERED_PLOTS = "pipe maps network pressure quality"
_STUDY_PLOTS = "scenarios costliest-* case-[0-9]* input-[0-9]* running-[0-9]*"
_FOR_PRINT = [
    f"plots/{name}.{ending}"
    for name in ("methods", "convergence", "progress", "performance", "performance-profile", "pareto")
    for ending in ("png", "svg", "pdf")
]

PERFORMANCE_FILES = [f"{name}.csv" for name in PERFORMANCE_TABLES]
STUDY_REPORT_FILES = (REPORT_FILE, *_FOR_PRINT, *(f"plots/{name}.png" for name in _STUDY_PLOTS.split()))


def csv_files(*tables: str) -> list[str]:
    """Return the names of these tables' CSV files, in SI and in display units."""
    return [name + ending for name in tables for ending in (".csv", DISPLAY_ENDING)]


def table_files(case: Case) -> list[str]:
    others = f"{_OF_METHODS} {_OF_NETWORKS if case.kind == 'network' else ''}"
    return csv_files(*table_names(case), *others.split())


def result_files(case: Case) -> list[str]:
    """Return the names and patterns of all files that a result may write, but for its JSON record."""
    plots = [*_PLOTS.split(), *(f"{name}-[0-9]*" for name in _NUMBERED_PLOTS.split())]
    return [CASE_FILE, REPORT_FILE, *table_files(case), *_FOR_PRINT, *(f"plots/{name}.png" for name in plots)]
