"""A real gas is fitted over the states that its case can reach, so an edit that reaches others refits it."""

import math
from collections.abc import Callable
from itertools import product
from typing import Any

from linepack.data import InputError
from linepack.data.errors import FieldError
from linepack.data.readers.loading import unsettled_case
from linepack.data.real_gas.choice import with_settled_gas
from linepack.data.real_gas.scopes import SCOPES, covering
from linepack.models.standing import Key, Limits, standing

Overrides = dict[str, Any]


def with_refitted_gas(case: Any) -> Any:
    """Return the case with its gas fitted anew, if the present fit does not cover the edits."""
    if case.kind not in _STATES or case.gas.fit is None:
        return case
    if getattr(case, "scenarios", None):
        own = {name: with_refitted_gas(one) for name, one in case._scenario_cases.items()}
        if any(one is not case._scenario_cases[name] for name, one in own.items()):
            case = case.model_copy()
            case._scenario_cases = own
        return case
    corners = []
    for overrides in filter(None, _STATES[case.kind](case)):
        try:
            corners.append(unsettled_case(case, overrides))
        except InputError:  # no case could ask for it, such as a discharge below the suction
            continue
    scope = covering([SCOPES[case.kind](one) for one in corners]) if corners else None
    if scope is None or case.gas.fit.region.holds(scope.stated):
        return case
    try:
        gas = dict(with_settled_gas(corners[0], scope))["gas"]
    except FieldError as error:
        raise InputError(f"{case.name}, as it was edited: {error}") from None
    return case.model_copy(update={"gas": gas}) if gas.fit else case


def _duty(case: Any, first: Key = (), last: Key = ()) -> list[Overrides]:
    """Return overrides for each corner of the range that the duty has."""
    choices = []
    for block, name, unit in (
        (first, "suction_pressure", "Pa"),
        (last, "discharge_pressure", "Pa"),
        (first, "suction_temperature", "K"),
    ):
        given, key = float(getattr(case.duty, name)), (*block, name)
        ends = dict.fromkeys(standing().values(key) or standing().reach(key, (given, given)))
        choices.append([{} if end == given else {f"duty.{name}": f"{end} {unit}"} for end in ends])
    return [one | other | third for one, other, third in product(*choices)]


def _ratios(machines: Any, name: str) -> Overrides:
    return {
        f"{name}s.{one.id}.max_ratio": most
        for one in machines
        if one.max_ratio
        and (most := standing().reach((name, one.id, "ratio"), (1, one.max_ratio), far=10)[1]) > one.max_ratio
    }


def _train(case: Any) -> list[Overrides]:
    stages = case.single_stages
    duties = _duty(case, ("stage", stages[0].id), ("stage", stages[-1].id))
    return [duty | _ratios(stages, "stage") for duty in duties]


def _pipeline(case: Any) -> list[Overrides]:
    from linepack.models.kinds.pipeline_design.ranges import pressure_range

    written = float(case.limits.min_pressure), float(case.limits.max_pressure)
    return [_range("limits", pressure_range(case), written) | _ratios(case.stations, "station")]


def _network(case: Any) -> list[Overrides]:
    from linepack.models.kinds.network.limits import node_pressures  # a station loads no network code

    overrides: Overrides = {}
    for node in case.nodes:
        path, written = f"nodes.{node.id}", node.pressure_limits
        if (now := node_pressures(node)) != written:
            low, high = (end if 0 < end < math.inf else own for end, own in zip(now, written, strict=True))
            overrides |= {f"{path}.pressure": None} | _range(path, (low, high), (0, 0))
        if temperatures := standing().values(("node", node.id, "supply_temperature")):
            overrides[f"{path}.temperature"] = f"{temperatures[0]} K"
    return [overrides]


def _range(path: str, pressures: Limits, written: Limits) -> Overrides:
    ends = zip(("min", "max"), pressures, written, strict=True)
    return {f"{path}.{side}_pressure": f"{end} Pa" for side, end, own in ends if end != own}


_STATES: dict[str, Callable[[Any], list[Overrides]]] = {
    "station": _duty,
    "network": _network,
    "intercooled-train": _train,
    "pipeline-design": _pipeline,
}
