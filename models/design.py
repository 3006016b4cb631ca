"""What the design problems share: a compressor that may be built, and its yearly cost."""

import math
from dataclasses import fields

import pyomo.environ as pyo

from linepack.data.errors import InputError
from linepack.data.schema.design import Machine
from linepack.models.laws import Laws
from linepack.models.standing import standing
from linepack.models.variables import Block, Expression, variable


def add_candidate(
    block: Block, spec: Machine, widest: float, suction: Expression, discharge: Expression
) -> None:
    """Add the binary `built`, and the `ratio` of two pressures, which allow it at most `widest`."""
    least, key = spec.min_ratio, (block.parent_component().local_name, block.index(), "ratio")
    most = standing().limits(key, (1, max(spec.max_ratio or math.inf, least)))[1]
    block.built = pyo.Var(domain=pyo.Binary, initialize=1, doc="Whether it is built")
    if spec.built is not None:
        block.built.fix(int(spec.built))
    block.ratio = variable(
        (1, max(widest, least)),
        "Discharge over suction pressure [-]",
        max(least, 1.2),
        size=1,
        within=(1, most),
    )

    @block.Constraint(doc="The ratio is that of the pressures")
    def pressure_ratio(b: Block) -> Expression:
        return discharge == b.ratio * suction

    @block.Constraint(doc="Only a built compressor raises the pressure")
    def greatest_ratio(b: Block) -> Expression:
        return b.ratio <= 1 + (b.ratio.ub - 1) * b.built

    @block.Constraint(doc="A built compressor keeps its least ratio")
    def least_ratio(b: Block) -> Expression:
        return b.ratio >= 1 + (least - 1) * b.built if least > 1 else pyo.Constraint.Skip


def add_yearly_cost(block: Block, spec: Machine, unit: str) -> None:
    """Add the yearly cost of a block that has `built` and `power`."""
    block.cost = pyo.Expression(
        expr=spec.power_price * block.power + float(spec.fixed_price or 0) * block.built,
        doc=f"Operating, capital and fixed cost [{unit}]",
    )


def refuse_laws(laws: Laws, kind: str) -> None:
    """Raise an `InputError` if a law is replaced in a kind of case that takes none."""
    for field in fields(laws):
        if getattr(laws, field.name):
            raise InputError(f"laws.{field.name}: a {kind} case takes none; replace the model's constraints")
