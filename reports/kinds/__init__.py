"""What each kind of case adds to the reports. A kind's module here sets `KIND` to its `ReportKind`."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from linepack.data import Case, Result
from linepack.data.kinds import declared_kind
from linepack.reports.drawing.plot import Plot

if TYPE_CHECKING:
    import pandas as pd

OwnCase = TypeVar("OwnCase", bound=Case)


class ReportKind(Generic[OwnCase]):
    """What a kind of case adds to the reports."""

    def terminal_tables(self, result: Result) -> Mapping[str, Any]:
        """The tables to print, as DataFrames or lists of rows."""
        return result.tables

    def figures(self, result: Result, case: OwnCase) -> Iterable[Plot]:
        return ()

    def maps(self, units: "pd.DataFrame", case: OwnCase) -> Iterable[Plot]:
        """These rows of the table `units`, which may be a whole sweep's, on their compressors' maps."""
        return ()

    def alike_units(self, case: OwnCase) -> Mapping[str, str]:
        """For each unit, a label that its twins share."""
        return {}


def report_kind(case: Case) -> ReportKind[Case]:
    return declared_kind(__name__, case.kind, ReportKind[Case]())
