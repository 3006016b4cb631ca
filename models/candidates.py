"""What every candidate has, be it an arc or a unit: the binary `built`, and its `investment`."""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from linepack.models.variables import Block, is_on


def add_candidate(block: Block, build_cost: float) -> None:
    block.built = pyo.Var(domain=pyo.Binary, initialize=1, doc="1 if it is built [-]")
    block.investment = pyo.Expression(expr=float(build_cost) * block.built, doc="Its cost, if it is built")


def add_investment(block: Block, parts: Iterable[Block], currency: str) -> None:
    """The sum over those of the parts that are candidates."""
    costs = (part.investment for part in parts if part.component("built") is not None)
    block.investment = pyo.Expression(expr=sum(costs), doc=f"Cost of all that is built [{currency}]")


def built_cells(block: Block, case: Any) -> dict[str, bool | None]:
    """The column `built`, which only a case with candidates has. It is empty for what stands already."""
    if not case.build_costs:
        return {}
    return {"built": None if block.component("built") is None else is_on(block.built)}
