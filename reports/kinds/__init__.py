"""The plots and tables of each kind of case. A kind's module here sets `KIND` to its `ReportKind`."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from linepack.data import Case, Result
from linepack.data.kinds import declared_kind
from linepack.reports.drawing.plot import Plot

if TYPE_CHECKING:
    import pandas as pd

OwnCase = TypeVar("OwnCase", bound=Case)


class ReportKind(Generic[OwnCase]):
    """A report kind supplies the plots and terminal tables of one kind of case."""

    def terminal_tables(self, result: Result) -> Mapping[str, Any]:
        """Return the tables to print, as DataFrames or lists of rows."""
        return result.tables

    def figures(self, result: Result, case: OwnCase) -> Iterable[Plot]:
        """Return the plots of a result that has an operating point."""
        return ()

    def maps(self, units: "pd.DataFrame", case: OwnCase) -> Iterable[Plot]:
        """Return plots of these rows of `units`, which may be a whole sweep's, on their maps."""
        return ()

    def alike_units(self, case: OwnCase) -> Mapping[str, str]:
        """Return a label for each unit, which identical units share."""
        return {}


def report_kind(case: Case) -> ReportKind[Case]:
    """Return the `ReportKind` of a case's kind, or one without plots if it declares none."""
    return declared_kind(__name__, case.kind, ReportKind[Case]())
