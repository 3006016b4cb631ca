"""The blend and the quality of the gas at the nodes where they matter, beside their limits."""

from collections.abc import Iterator

import numpy as np

from linepack.data import Result
from linepack.data.kinds.network import NetworkCase
from linepack.data.results.display import Display
from linepack.reports.drawing.plot import COLOURS, LIMIT, Plot, label, panels

_MOST_NODES = 30
_STILL = 1e-6  # of the greatest flow


def gas_quality(result: Result, case: NetworkCase) -> Iterator[Plot]:
    """Yield the plot, for the nodes with a limit or a demand that gas passes. Limits come first."""
    if not case.gases or result.tables["blends"].empty:
        return
    nodes, arcs = result.tables["nodes"].set_index("id"), result.tables["arcs"]
    passing = nodes["demand_flow_kg_s"].copy()
    for end in ("from", "to") if len(arcs) else ():
        passing = passing.add(arcs["mass_flow_kg_s"].abs().groupby(arcs[end]).sum(), fill_value=0)
    limits = {node.id: case.quality_limits(node) for node in case.nodes}
    chosen = [node.id for node in case.nodes if limits[node.id] or case.may(node, "demand")]
    chosen = [name for name in chosen if passing[name] > _STILL * passing.max()]
    if not (names := sorted(chosen, key=lambda name: not limits[name])[:_MOST_NODES]):
        return
    shown = ("hydrogen_fraction", "wobbe_index_J_m3", "heating_value_J_m3")
    columns = [name for name in shown if nodes.loc[names, name].max() > 0]
    figure, (shares, *axes) = panels(1 + len(columns), 4, 1.8 + 0.25 * len(names), sharey=True)
    places, display = np.arange(len(names)), Display(case)

    masses = result.tables["blends"].set_index("id").loc[names]
    gases = {"default": case.gas, **case.gases}
    moles = np.array([masses[f"{name}_mass_fraction"] / gas.molar_mass for name, gas in gases.items()])
    moles *= 100 / moles.sum(axis=0)
    for name, own, left in zip(gases, moles, np.cumsum(moles, axis=0) - moles, strict=True):
        shares.barh(places, own, 0.6, left, label=label(name, 24))
    shares.set_yticks(places, [label(name, 24) for name in names])
    shares.set(xlabel="blend [mol%]", xlim=(0, 100), ylim=(len(names) - 0.5, -0.5))
    for ax, name in zip(axes, columns, strict=True):
        column = display.column(name)
        scale = 100 if name == "hydrogen_fraction" else column.shown(1.0)
        ax.plot(scale * nodes.loc[names, name], places, "o", color=COLOURS[6], markersize=4)
        for place, node in enumerate(names):
            for limit in (one for one in limits[node] if one.column == name and one.amount != "lower"):
                marker = "<" if limit.side > 0 else ">"
                ax.plot(
                    scale * limit.factor * limit.level,
                    place,
                    marker,
                    color=LIMIT,
                    fillstyle="none",
                    markersize=9,
                )
        ax.set_xlabel(
            "hydrogen [mol%]" if name == "hydrogen_fraction" else column.heading.replace("wobbe", "Wobbe")
        )
        ax.margins(x=0.1)
    if any(limits[name] for name in names):
        shares.plot([], [], ">", color=LIMIT, fillstyle="none", label="limit, pointing to what it allows")
    figure.legend(loc="outside upper center", ncols=5)
    yield Plot("quality", "Gas quality", figure)
