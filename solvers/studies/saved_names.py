"""The names of the files that a run may write, so that a folder can be checked before the work."""

from linepack.data import Case
from linepack.data.writers.folders.recognising import CASE_FILE, DISPLAY_ENDING, REPORT_FILE
from linepack.solvers.studies.result_tables import table_names

# What methods and checks add to the tables of a kind.
_OTHER_TABLES = (
    "comparison convergence local_optima violations replay saving gas days marginals routes idaes "
    "binding_limits *_relaxation"
)
_PLOTS = (
    "maps network pressure pressure-profile stages landscape methods convergence totals pressures schedule "
    "scenarios costliest-* case-[0-9]* input-[0-9]* running-[0-9]* pipe-[0-9]* maps-[0-9]* network-[0-9]* "
    "pressure-[0-9]*"
)
REPORT_FILES = (REPORT_FILE, *(f"plots/{name}.png" for name in _PLOTS.split()))


def table_files(case: Case) -> list[str]:
    names = (*table_names(case), *_OTHER_TABLES.split())
    return [name + ending for name in names for ending in (".csv", DISPLAY_ENDING)]


def result_files(case: Case) -> list[str]:
    return [CASE_FILE, *table_files(case), *REPORT_FILES]
