"""From the user's model of a train to the plain figures that its bound is worked out on."""

import math
from typing import Any

from linepack.data.kinds.intercooled_train import Stage, TrainCase
from linepack.models.gas import isentropic_exponent
from linepack.solvers.algebra.edits import Edits, rules_on
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.train.chains import CandidateStage, Range, Train
from linepack.solvers.kernel.program import TOLERANCE


def read_train(problem: Problem, edits: Edits) -> Train | None:
    """Return a relaxation of the model, without limits between the stages and most added constraints.

    None if an edit may have made a train possible, or cheaper, that the case's laws do not know.
    """
    if not (edits.laws_hold and edits.same_objective):
        return None
    model, program = problem.model, problem.program
    case: TrainCase = model.case
    blocks, exponent = list(model.stage.values()), isentropic_exponent(case.gas.heat_capacity_ratio)
    heat_rate, is_cost = case.flow_work / exponent, case.objective == "cost"
    columns = {problem.index(block.built): place for place, block in enumerate(blocks)}
    weights, rule_limits = rules_on(edits.added_rows, columns, len(blocks))

    def limits(variable: Any) -> Range:
        return problem.value(program.lower, variable), problem.value(program.upper, variable)

    def candidate(spec: Stage, block: Any, rule_weights: Any) -> CandidateStage:
        (off, on), (low, high), powers = limits(block.built), limits(block.ratio), limits(block.power)
        possible = off <= 0 and low <= 1 + TOLERANCE and powers[0] <= TOLERANCE * heat_rate, on >= 1
        may_heat = spec.id in model.cooler and limits(model.cooler[spec.id].duty)[0] < 0
        limit, own = spec.max_discharge_temperature, limits(block.discharge_temperature)[1]
        # The model leaves the law out where it can never bind, and a user may then have made it bind.
        has_law = (law := block.component("temperature_limit")) is not None and len(law) > 0
        return CandidateStage(
            options=tuple(built for built in (0, 1) if possible[built]),
            heating=1 / spec.efficiency,
            price=heat_rate * (spec.power_price if is_cost else 1.0),
            fixed_price=float(spec.fixed_price or 0) if is_cost else 0.0,
            ratio=(max(low, spec.min_ratio), high),
            rise=(powers[0] / heat_rate, powers[1] / heat_rate),
            hottest=min(own, float(limit)) if limit and has_law else own,
            cooled_to=case.cooled_to(spec),
            coolest_cooled=0.0 if may_heat else case.cooled_to(spec),
            drop=spec.drop,
            rule_weights=tuple(rule_weights),
        )

    first, last = blocks[0], blocks[-1]
    ends = [
        limits(one) for one in (first.suction_pressure, first.suction_temperature, last.discharge_pressure)
    ]
    lows, highs = zip(*(limits(block.suction_pressure) for block in blocks), strict=True)
    is_regular = (limits(block.ratio)[0] >= 1 for block in blocks)
    if not (all(is_regular) and all(low > 0 and high < math.inf for low, high in ends)):
        return None
    # The lattice of a real gas has no axis for the temperature.
    if case.gas.fit and not (ends[1][0] == ends[1][1] and 0 < min(lows) <= max(highs) < math.inf):
        return None
    return Train(
        candidates=list(map(candidate, case.single_stages, blocks, weights.T)),
        exponent=exponent,
        suction_pressure=ends[0],
        suction_temperature=ends[1],
        discharge_pressure=ends[2],
        pressures=(min(lows), max(highs)),
        rule_limits=rule_limits,
    )
