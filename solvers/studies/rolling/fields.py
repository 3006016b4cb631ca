"""What each day of a roll must leave in the storage fields, so that the last day meets `final_inventory`."""

from collections.abc import Iterator
from typing import cast

from linepack.data import load_case
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import time_of

_OFF_PACE = "no schedule was found that keeps the fields on an even pace to their final inventories"


def field_rules(case: NetworkCase, later: float) -> Iterator[tuple[NetworkCase, list[str]]]:
    """Yield a day's case under ever weaker targets, each with its warnings. `later` seconds follow the day.

    First each field goes its share of the way that is left. Then it only keeps the end within reach.
    """
    aims = {one: one.final_inventory.rate for one in case.storages if one.final_inventory is not None}
    if not (aims and later):
        yield case, []
        return
    length = float(time_of(case).duration)
    even = {one: aim + (one.inventory.rate - aim) * later / (length + later) for one, aim in aims.items()}
    least = {one: max(aim - later * one.greatest("max_injection"), 0.0) for one, aim in aims.items()}
    for targets, warnings in ((even, []), (least, [_OFF_PACE])):
        changes = {f"storages.{one.id}.final_inventory": f"{mass!r} kg" for one, mass in targets.items()}
        yield cast(NetworkCase, load_case(case, changes)), warnings
