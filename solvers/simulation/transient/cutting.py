"""A step that is taken in parts: how short they may be, and the one row that they leave in the tables."""

import math
from collections.abc import Sequence

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import time_of
from linepack.data.results.display import Display
from linepack.models.kinds.network.results import Row
from linepack.models.kinds.network.transient.results import Instant

SHORTEST = 1 / 128  # of a step
_RATES = "_kg_s", "_W"


def shortest_first(case: NetworkCase) -> float:
    """Return the least share of a step in which its new controls may take hold.

    The gas in the half cell at a pipe's end moves as one body. Stopped faster than sound crosses it,
    it would give a pressure wave that no real pipe has.
    """
    section = time_of(case)
    longest = max((pipe.length / section.cells(pipe) for pipe in case.pipes), default=math.inf)
    sound = math.sqrt(case.gas.specific_gas_constant * case.heat.ground)
    return max(longest / 2 / sound / section.step, SHORTEST)


def as_one(parts: Sequence[tuple[float, Instant]]) -> Instant:
    """Return the last state, with flows and powers as weighted means, so that mass still balances."""

    def row_of(table: str, place: int, last: Row) -> Row:
        rates = (name for name in last if name.endswith(_RATES) and table != "profiles")
        return last | {
            name: math.fsum(share * part.tables[table][place][name] for share, part in parts)
            for name in rates
        }

    tables = {
        table: [row_of(table, *numbered) for numbered in enumerate(rows)]
        for table, rows in parts[-1][1].tables.items()
    }
    return Instant(tables, math.fsum(share * part.cost_rate for share, part in parts))


def cut_warnings(case: NetworkCase, ends: Sequence[float]) -> list[str]:
    if not ends:
        return []
    first = Display(case).text("time_s", ends[0])
    which = f"{len(ends)} steps, first that to {first}, were" if ends[1:] else f"the step to {first} was"
    return [f"{which} cut into shorter ones; the tables give the mean of their flows and powers"]
