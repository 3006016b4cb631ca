"""The storage fields over time: what they hold, and what goes in and out."""

from collections.abc import Iterator

from linepack.data import Result
from linepack.data.kinds.network import NetworkCase
from linepack.data.results.display import Display
from linepack.reports.drawing.plot import COLOURS, MUTED, Plot, label, panels
from linepack.reports.kinds.network.transient.clock_axis import show_clock


def field_history(result: Result, case: NetworkCase) -> Iterator[Plot]:
    if not (case.time and case.storages) or result.tables["storages"].empty:
        return
    display, table = Display(case), result.tables["storages"]
    time, held, flow = map(display.column, ("time_s", "inventory_kg", "mass_flow_kg_s"))
    figure, (inventories, flows) = panels(2, height=3.2)
    for field, colour in zip(case.storages, COLOURS, strict=False):
        rows = table[table["id"] == field.id]
        later = rows[rows["time_s"] > 0]
        times = [0.0, *map(time.shown, later["time_s"])]
        amounts = [held.shown(one) for one in (field.inventory.rate, *later["inventory_kg"])]
        inventories.plot(times, amounts, color=colour, label=label(field.id))
        net = flow.shown((later["withdrawal_kg_s"] - later["injection_kg_s"]).to_numpy())
        flows.stairs(net, times, baseline=None, color=colour, linewidth=1.5)
    flows.axhline(0, color=MUTED, linewidth=0.7)
    inventories.set(xlabel=time.heading, ylabel=held.heading)
    flows.set(xlabel=time.heading, ylabel=f"withdrawal less injection [{flow.unit}]")
    if case.time.clock:
        for ax in (inventories, flows):
            show_clock(ax, case.time.clock, time)
    figure.legend(loc="outside upper center", ncols=4)
    yield Plot("storage", "Storage fields", figure)
