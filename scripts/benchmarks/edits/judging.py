"""Finding the faults of a result, by this package's own evaluation and known points."""

import math
from collections.abc import Iterator

import numpy as np

from linepack.data import Result

from .conditions import RETURNED_TOLERANCE, breaches, limits, variables_of
from .draft import Draft
from .evaluation import Points

FALSE_STATUS = "false status"
INVALID_BOUND = "invalid bound"
INFEASIBLE_POINT = "infeasible point"
TRACEBACK = "traceback"
SILENT_GAP = "open gap without a message"
REFUSAL = "refusal"
FAULTS = FALSE_STATUS, INVALID_BOUND, INFEASIBLE_POINT, TRACEBACK, SILENT_GAP, REFUSAL

GLOBAL_METHODS = "global", "scip"
_ALLOWANCE = 2e-5  # of the objective, for points that are feasible only to a tolerance

Fault = tuple[str, str]  # its kind, and the evidence


def best_known(draft: Draft) -> float:
    """Return a cost that the optimum does not exceed."""
    if draft.truth == "unbounded" and draft.points.count:
        return -math.inf
    return float(draft.costs().min(initial=math.inf))


def has_crashed(result: Result) -> bool:
    return "solver's process" in result.message or "Traceback" in result.message


def judge(draft: Draft, result: Result, gap: float, known: float) -> Iterator[Fault]:
    """Yield the result's faults. `known` is `best_known` before the solve; costs are minimised."""
    sense = int(draft.objective.sense)
    allowance = _ALLOWANCE * max(draft.scale, abs(known) if math.isfinite(known) else 0.0)
    if has_crashed(result):
        yield TRACEBACK, result.message
    if result.status == "infeasible" and known < math.inf:
        yield FALSE_STATUS, f"infeasible, but a point costs {known:.9g}"
    if result.bound is not None and sense * result.bound > known + allowance:
        yield INVALID_BOUND, f"{sense * result.bound:.9g}, but a point costs {known:.9g}"
    if result.method in GLOBAL_METHODS and result.status in ("feasible", "unknown") and not result.message:
        yield SILENT_GAP, f"{result.status} with a gap of {result.gap}"
    if not result.solved or result.objective is None:
        return
    cost = sense * result.objective
    yield from _judge_point(draft, result.objective, allowance)
    if draft.truth == "infeasible":
        yield FALSE_STATUS, f"{result.status}, but no point is feasible"
    elif cost < draft.floor - allowance - gap * abs(cost):
        yield FALSE_STATUS, f"{result.status} at {cost:.9g}, but the reference proves {draft.floor:.9g}"
    elif draft.exact and cost < known - allowance - gap * abs(cost) and known < math.inf:
        yield FALSE_STATUS, f"{result.status} at {cost:.9g}, below the optimum {known:.9g}"
    if result.status == "optimal":
        allowed = gap * abs(cost) + allowance
        if cost > known + allowed:
            yield FALSE_STATUS, f"optimal at {cost:.9g}, but a point costs {known:.9g}"
        elif result.bound is None or cost - sense * result.bound > allowed:
            yield FALSE_STATUS, f"optimal at {result.objective:.9g} with the bound {result.bound}"


def _judge_point(draft: Draft, objective: float, allowance: float) -> Iterator[Fault]:
    draft.read_back()
    variables = [variable for variable in variables_of(draft.model) if variable.value is not None]
    point = Points(1, {id(v): np.array([float(v.value)]) for v in variables}, draft.points.typical)
    for component, amount in breaches(draft.model, point):
        if not amount[0] <= RETURNED_TOLERANCE:
            yield INFEASIBLE_POINT, f"{component.name} is broken by {amount[0]:.3g} of its terms"
            return
    # A slack a hair below zero must not earn its huge price.
    point.columns = {id(v): np.clip(point.columns[id(v)], *limits(v, point)) for v in variables}
    found = float(point(draft.objective.expr)[0])
    if not abs(found - objective) <= allowance + _ALLOWANCE * abs(objective):
        yield FALSE_STATUS, f"the objective is given as {objective:.9g}, and is {found:.9g} at the point"
