"""Several gases, simulated: the blend that an arc carries, and the limits on its quality at the nodes."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from linepack.data.arrays import Array, Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc
from linepack.data.kinds.network.meters import Meter
from linepack.data.physics.blends import Property
from linepack.data.schema.gas import Gas
from linepack.solvers.simulation.physics.network.meters import content
from linepack.solvers.simulation.physics.network.plan import Report, Rows, Scope, Settings

_SEEPING = 1e-7  # of the flow size
_PASSING = 1e-5  # likewise; with less, the gas at a node counts as still


def blend_of(case: NetworkCase, shares: Array) -> Gas:
    """Return the gas with these fractions of the named gases, which an iterate may take beyond 0 and 1."""
    if not case.gases:
        return case.gas
    within = np.clip(shares, 0, 1)
    return case.gas.blended(list(within / np.maximum(within.sum(axis=0), 1)))


def carried(case: NetworkCase, arc: Arc, flow: Numbers, start: Array, end: Array) -> Gas:
    """Return the gas of the node that an arc's flow comes from. One that burns gas works on its start's."""
    return blend_of(case, start if arc.takes_fuel else np.where(flow >= 0, start, end))


def seeping(settings: Settings, flow: Numbers) -> Numbers:
    """Return a tiny exchange through an open arc without flow, which gives a dead end its neighbour's gas."""
    return np.maximum(_SEEPING - np.abs(flow), 0) * settings.get("open", True)


def gas_at(case: NetworkCase, rows: Rows, node: str) -> Gas:
    """Return the gas at a node of simulated states."""
    return blend_of(case, np.array([rows["blends"][node][f"{name}_mass_fraction"] for name in case.gases]))


def counted(case: NetworkCase, rows: Rows, meter: Meter, mass: Numbers, measure: Property) -> Numbers:
    """Return the flow of the default gas that has as much of a measure as this mass of a meter's gas."""
    if not case.gases or measure == "mass":
        return mass
    return mass * content(case.pure(meter.gas) if meter.sign > 0 else gas_at(case, rows, meter.node), measure)


def report_quality(report: Report, scope: Scope, blends: Mapping[str, Array]) -> None:
    """Report each node's blend, and its limits, which hold only while gas passes."""
    case, moved = scope.case, defaultdict[str, Numbers](float)
    for row in report.rows.get("arcs", ()):
        for end in ("from", "to"):
            moved[row[end]] = moved[row[end]] + np.abs(row["mass_flow_kg_s"])
    for node, row in zip(case.nodes, report.rows["nodes"], strict=True):
        blend = blend_of(case, blends[node.id]).blend
        assert blend is not None
        shares = dict(
            zip(("default", *case.gases), (1 - sum(blend.fractions), *blend.fractions), strict=True)
        )
        report.add("blends", id=node.id, **{f"{name}_mass_fraction": share for name, share in shares.items()})
        passes = np.asarray(moved[node.id] + row["supply_flow_kg_s"] > _PASSING * scope.flow)
        for limit in case.quality_limits(node):
            found = limit.factor * blend.mixed(limit.amount) / blend.relative("moles") ** limit.exponent
            bound = limit.factor * limit.level
            bounds = (None, bound) if limit.side > 0 else (bound, None)
            report.require(f"nodes.{node.id}", limit.column, found, bounds, bound or 0.01, passes)
