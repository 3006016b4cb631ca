"""A network's plots."""

from collections.abc import Iterator

import pandas as pd

from linepack.data import Result
from linepack.data.display import Display
from linepack.data.kinds.network import NetworkCase
from linepack.reports.alike import alike_labels
from linepack.reports.kinds.network import transient
from linepack.reports.kinds.network.layout import network_layout
from linepack.reports.kinds.network.profile import pressure_profile
from linepack.reports.maps import map_plots
from linepack.reports.plotting import Plot


def figures(result: Result, case: NetworkCase) -> Iterator[Plot]:
    if not case.time:
        yield from network_layout(result, case)
    yield from (transient.figures if case.time else pressure_profile)(result, case)
    yield from maps(result.tables.get("units", pd.DataFrame()), case, paths=bool(case.time))


def terminal_tables(result: Result) -> dict[str, pd.DataFrame]:
    return transient.terminal_tables(result) if "totals" in result.tables else result.tables


def alike_units(case: NetworkCase) -> dict[str, str]:
    labels = (alike_labels(station.machines, f"{station.id}.") for station in case.stations)
    return {unit: name for own in labels for unit, name in own.items()}


def maps(units: pd.DataFrame, case: NetworkCase, *, paths: bool = False) -> Iterator[Plot]:
    compressor_of = {
        f"{station.id}.{unit.id}": unit.compressor for station in case.stations for unit in station.machines
    }
    return map_plots(case.compressors, compressor_of, units, Display(case), paths=paths)
