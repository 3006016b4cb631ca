"""What storage fields hold over a schedule: `storage[id].inventory[t]`, and the limits that rest on it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.storages import Rate, Storage
from linepack.data.kinds.network.transient.section import Time, time_of
from linepack.models.variables import Block, Expression, padded

Row = dict[str, float]

_WAYS: dict[Rate, int] = {"max_injection": -1, "max_withdrawal": 1}  # the sign of the net withdrawal
_ROUNDING = 1e-7  # of all that a field can move in its case's time


def add_inventories(model: Block, case: NetworkCase) -> None:
    """Add `storage[id]` to a schedule whose instants are built."""
    if case.storages:
        model.storage = pyo.Block([field.id for field in case.storages])
    for field in case.storages:
        flows = {t: model.at[t].storage[field.id].net_withdrawal for t in model.at}
        _add_inventory(model.storage[field.id], field, flows, time_of(case))


def _add_inventory(block: Block, field: Storage, flows: dict[float, Expression], section: Time) -> None:
    times, step, first = section.planned_times, float(section.step), field.inventory.rate
    before = {t: earlier for earlier, t in pairwise(times)}
    # A field may hold years of flow, so the variable is the change, which a solver's tolerance can resolve.
    reach = {0.0: np.zeros(2)}
    for t, earlier in before.items():
        reach[t] = reach[earlier] + step * np.array(flows[t].bounds)
    held = first - field.capacity.rate, first
    block.withdrawn = pyo.Var(
        list(before),
        bounds=lambda _, t: tuple(np.clip(padded(*reach[t]), *held).tolist()),
        initialize=0,
        doc="Withdrawal less injection since the start [kg]",
    )

    @block.Expression(times, doc="Working gas in the field [kg]")
    def inventory(b: Block, t: float) -> Expression:
        return first - b.withdrawn[t] if t else first

    @block.Constraint(list(before), doc="The inventory changes by injection less withdrawal")
    def inventory_balance(b: Block, t: float) -> Expression:
        return b.withdrawn[t] - (b.withdrawn[before[t]] if before[t] else 0) == step * flows[t]

    for name, sign in _WAYS.items():
        if len({rate for _, rate in field.curve(name)}) > 1:
            rows = {
                (t, moment, piece): sign * flows[t] <= limit
                for t in flows
                for moment in {before.get(t, t), t}
                for piece, limit in enumerate(_limits(field, name, block, moment))
            }
            doc = "The rate's limit at this fill holds from the step's start to its end"
            block.add_component(name, pyo.Constraint(sorted(rows), rule=rows, doc=doc))
    _add_ending(block, field, section)


def _limits(field: Storage, name: Rate, block: Block, t: float) -> list[Expression]:
    """Return what a rate is at most at a time: each line of a concave table, or else the whole of it."""
    if not t:
        return [field.rate_at(name, field.inventory.rate)]
    corners, inventory = field.curve(name), block.inventory[t].expr
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(corners)]
    lines = [rate + slope * (inventory - at) for (at, rate), slope in zip(corners, slopes, strict=False)]
    if all(later <= earlier for earlier, later in pairwise(slopes)):
        return lines
    bends = zip(corners[1:], pairwise(slopes), strict=False)
    return [lines[0] + sum((b - a) / 2 * (inventory - at + abs(inventory - at)) for (at, _), (a, b) in bends)]


def _add_ending(block: Block, field: Storage, section: Time) -> None:
    end, last = section.times[-1], section.planned_times[-1]
    if field.final_inventory is not None:
        spare = field.inventory.rate - field.final_inventory.rate
        # A look-ahead may go on emptying the field at the same pace, and no faster.
        most = {end: spare, last: max(spare, spare * last / end)}
        block.final_inventory = pyo.Constraint(
            list(most), rule=lambda b, t: b.withdrawn[t] <= most[t], doc="The least inventory at the end"
        )
    elif section.schedule.periodic:
        block.periodic = pyo.Constraint(expr=block.withdrawn[end] == 0, doc="It ends as full as it began")


def carried_on(case: NetworkCase, rows: Sequence[Row], earlier: Sequence[Row], seconds: float) -> list[Row]:
    """Return one instant's rows of `storages`, with the inventories that its flows leave after so long."""
    found, last = [], earlier[-len(case.storages) :]
    for place, (field, row) in enumerate(zip(case.storages, rows, strict=True)):
        held = last[place]["inventory_kg"] if last else field.inventory.rate
        held += seconds * (row["injection_kg_s"] - row["withdrawal_kg_s"])
        within = min(max(held, 0.0), field.capacity.rate)
        if abs(held - within) <= _ROUNDING * max(map(abs, field.flow_limits)) * time_of(case).duration:
            held = within
        found.append(row | {"inventory_kg": held, "fill": held / field.capacity.rate})
    return found


def stored_gas(case: NetworkCase, rows: Sequence[Row]) -> float:
    """Return how much more the fields hold in the last of these rows than at the start [kg]."""
    last = rows[-len(case.storages) :]
    return sum(
        row["inventory_kg"] - one.inventory.rate for one, row in zip(case.storages, last, strict=False)
    )
