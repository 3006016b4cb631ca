"""What every candidate has, be it an arc or a unit: the binary `built`, and its `investment`."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from linepack.data.errors import InputError
from linepack.data.schema.economics import EconomicCase
from linepack.data.schema.investment import Buildable
from linepack.models.variables import Block, Expression, is_on


def add_candidate(block: Block, spec: Buildable) -> None:
    """Give a block the binary `built` and the expression `investment`."""
    block.built = pyo.Var(domain=pyo.Binary, initialize=1, doc="1 if it is built [-]")
    if spec.built is not None:
        block.built.fix(int(spec.built))
    cost = float(spec.build_cost or 0)
    block.investment = pyo.Expression(expr=cost * block.built, doc="Its cost, if it is built")


def add_investment(block: Block, parts: Mapping[str, Block], case: EconomicCase) -> None:
    """Add the total investment and its limits. The candidates among `parts` become `candidate[id]`."""
    if not (case.candidates or case.objective == "investment"):
        return
    for name in case.candidates.keys() - parts.keys():
        raise InputError(f"laws.elements: the candidate '{name}' has no block with the binary `built`")
    block.candidate = {name: parts[name] for name in case.candidates}
    block.investment = pyo.Expression(
        expr=sum(part.investment for part in block.candidate.values()),
        doc=f"Cost of all that is built [{case.build_currency}]",
    )
    if choices := case.choices:

        @block.Constraint(list(choices), doc="At most one candidate of a choice is built")
        def choice(b: Block, name: str) -> Expression:
            return sum(parts[member].built for member in choices[name]) <= 1

    if case.candidates and (budget := case.investment.budget) is not None:
        block.budget = pyo.Constraint(
            expr=block.investment <= float(budget), doc="The most that may be spent"
        )


def built_cells(block: Block, case: EconomicCase) -> dict[str, bool | None]:
    """Return the cell `built`, if the case has candidates. It is empty for what stands already."""
    if not case.candidates:
        return {}
    return {"built": None if block.component("built") is None else is_on(block.built)}


def candidate_names(case: EconomicCase) -> tuple[str, ...]:
    """Return the name of the table of candidates, if the case has any."""
    return ("candidates",) * bool(case.candidates)


def candidate_tables(
    switches: Mapping[str, Expression], case: EconomicCase
) -> dict[str, list[dict[str, Any]]]:
    """Return the table that says which candidates are built."""
    rows = [
        {"id": name, "type": one.type, "choice": one.choice, "built": is_on(switches[name])}
        | {"build_cost": float(one.cost), "currency": case.build_currency}
        for name, one in case.candidates.items()
    ]
    return dict.fromkeys(candidate_names(case), rows)


def build_switches(block: Block, case: EconomicCase) -> dict[str, Expression]:
    """Return each candidate's binary `built`, by its id."""
    return {name: block.candidate[name].built for name in case.candidates}
