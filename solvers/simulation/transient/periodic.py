"""A periodic schedule chose its own start, so its replay begins there."""

from linepack.data import Result
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import time_of
from linepack.data.kinds.network.transient.start import Start

_STATE = "pressure_Pa", "temperature_K", "mass_flow_kg_s"


def from_periodic_start(case: NetworkCase, result: Result | None) -> NetworkCase:
    """Return the case, started from the result's pipes if it is periodic and they are all there."""
    section, table = time_of(case), result.tables.get("profiles") if result else None
    if not section.schedule.periodic or section.start or table is None or "time_s" not in table:
        return case
    start, first = Start(), table[table["time_s"] == 0]
    for pipe in case.pipes:
        if (rows := first[first["id"] == pipe.id]).empty:
            return case
        points = rows[["position_m", *_STATE]].assign(position_m=rows["position_m"] / pipe.length)
        start._saved.pipes[pipe.id] = points.to_numpy().tolist()
    return case.model_copy(update={"time": section.model_copy(update={"start": start})})
