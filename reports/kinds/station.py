"""A station's plots."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from linepack.data import Result
from linepack.data.kinds.station import StationCase
from linepack.data.machinery.machines import single_units
from linepack.data.results.display import Display
from linepack.reports.drawing.alike import alike_labels, maps_of
from linepack.reports.drawing.plot import Plot
from linepack.reports.kinds import ReportKind

if TYPE_CHECKING:
    import pandas as pd


class StationReport(ReportKind[StationCase]):
    def figures(self, result: Result, case: StationCase) -> Iterator[Plot]:
        return self.maps(result.tables["units"], case, result.tables.get("edited_maps"))

    def alike_units(self, case: StationCase) -> dict[str, str]:
        return alike_labels(single_units(case.units))

    def maps(
        self, units: "pd.DataFrame", case: StationCase, edited: "pd.DataFrame | None" = None
    ) -> Iterator[Plot]:
        from linepack.reports.drawing.maps import map_plots

        machines = {unit.id: unit for unit in single_units(case.units)}
        return map_plots(*maps_of(machines, case.compressors), units, Display(case), edited=edited)


KIND = StationReport()
