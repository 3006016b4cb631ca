"""A network's plots. Printing a result imports this module, so it loads them only to draw."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from linepack.data import Result
from linepack.data.kinds.network import NetworkCase
from linepack.data.results.display import Display
from linepack.reports.drawing.alike import alike_labels, maps_of
from linepack.reports.drawing.plot import MOST_PANELS, Plot
from linepack.reports.kinds import ReportKind
from linepack.reports.kinds.network.transient import terminal

if TYPE_CHECKING:
    import pandas as pd


class NetworkReport(ReportKind[NetworkCase]):
    def figures(self, result: Result, case: NetworkCase) -> Iterator[Plot]:
        import pandas as pd

        from linepack.reports.kinds.network.layout import network_layout
        from linepack.reports.kinds.network.profile import pressure_profile
        from linepack.reports.kinds.network.transient import plots

        if case.time:
            yield from plots.figures(result, case)
        elif case.arcs:
            for number, (name, own, own_case) in enumerate(_operations(result, case), start=1):
                for plot in (*network_layout(own, own_case), *pressure_profile(own, own_case)):
                    yield (
                        Plot(f"{plot.name}-{number}", f"{plot.title}: {name}", plot.figure) if name else plot
                    )
        units = result.tables.get("units", pd.DataFrame())
        yield from self.maps(units, case, result.tables.get("edited_maps"), paths=bool(case.time))

    def terminal_tables(self, result: Result) -> Mapping[str, Any]:
        return terminal.terminal_tables(result) if "totals" in result.tables else result.tables

    def alike_units(self, case: NetworkCase) -> dict[str, str]:
        labels = (alike_labels(station.machines, f"{station.id}.") for station in case.stations)
        return {unit: name for own in labels for unit, name in own.items()}

    def maps(
        self,
        units: "pd.DataFrame",
        case: NetworkCase,
        edited: "pd.DataFrame | None" = None,
        *,
        paths: bool = False,
    ) -> Iterator[Plot]:
        from linepack.reports.drawing.maps import map_plots

        machines = {f"{one.id}.{unit.id}": unit for one in case.stations for unit in one.machines}
        return map_plots(
            *maps_of(machines, case.compressors), units, Display(case), paths=paths, edited=edited
        )


def _operations(result: Result, case: NetworkCase) -> Iterator[tuple[str, Result, NetworkCase]]:
    """Give each scenario's name, result and case."""
    if not case.scenarios:
        yield "", result, case
    for name, own in list(case._scenario_cases.items())[:MOST_PANELS]:
        tables = {
            title: table[table["scenario"] == name] if "scenario" in table else table
            for title, table in result.tables.items()
        }
        yield name, replace(result, tables=tables), own


KIND = NetworkReport()
