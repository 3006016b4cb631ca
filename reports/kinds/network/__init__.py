"""A network's plots. Printing a result imports this module, so it loads them only to draw."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from linepack.data import Result
from linepack.data.kinds.network import NetworkCase
from linepack.data.quantities import Quantity
from linepack.data.results.display import Display, rows_of
from linepack.reports.drawing.alike import alike_labels, maps_of
from linepack.reports.drawing.plot import MOST_PANELS, Plot
from linepack.reports.kinds import ReportKind
from linepack.reports.kinds.network.transient import terminal

if TYPE_CHECKING:
    import pandas as pd


class NetworkReport(ReportKind[NetworkCase]):
    def figures(self, result: Result, case: NetworkCase) -> Iterator[Plot]:
        import pandas as pd

        from linepack.reports.kinds.network.fields import field_history
        from linepack.reports.kinds.network.layout import network_layout
        from linepack.reports.kinds.network.profile import pressure_profile
        from linepack.reports.kinds.network.quality import gas_quality
        from linepack.reports.kinds.network.transient import plots

        if case.time:
            yield from plots.figures(result, case)
            yield from field_history(result, case)
        elif case.arcs:
            for number, (name, own, own_case) in enumerate(_operations(result, case), start=1):
                own_case = _with_edited_limits(own_case, result, name)
                views = network_layout, pressure_profile, gas_quality
                for plot in (plot for view in views for plot in view(own, own_case)):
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


def _with_edited_limits(case: NetworkCase, result: Result, scenario: str) -> NetworkCase:
    """Return the case with the bounds that the user set on its nodes' pressures in the model."""
    if "edits" not in result.tables:
        return case
    from pyomo.core.base.component_namer import index_repr

    bounded = {row["name"]: row for row in rows_of(result.tables["edits"]) if row["change"] == "bounded"}
    nodes = []
    for node in case.nodes:
        block = f"scenario{index_repr(scenario)}." * bool(scenario) + f"node{index_repr(node.id)}"
        limits = {
            field: Quantity(bound ** (1 / power), like.unit, like.dimension)
            for name, power in (("pressure", 1), ("squared_pressure", 2))
            for field, side in (("min_pressure", "lower"), ("max_pressure", "upper"))
            if (bound := bounded.get(f"{block}.{name}", {}).get(side)) and bound > 0
            if (like := node.max_pressure or node.pressure)
        }
        nodes.append(node.model_copy(update=limits))
    return case.model_copy(update={"nodes": tuple(nodes)})


KIND = NetworkReport()
