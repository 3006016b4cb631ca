"""The values of a case that may have a marginal, by the paths that `--set` takes."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pydantic import BaseModel

from linepack.data import Case
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.gases import in_own_measure
from linepack.data.kinds.network.nodes import FlowRange
from linepack.data.quantities import Flow, Quantity
from linepack.data.schema.gas import to_mass_flow
from linepack.data.schema.investment import Money
from linepack.data.schema.scenarios import ScenarioCase

_LEAST = {"surge", "surge_margin", "min"}
_GREATEST = {"stonewall", "budget", "max"}
_RATINGS = {"rated_power"}  # a limit that also scales a law
_WEAR = {"efficiency_factor", "head_factor"}  # listed where they are not 1
_GIVEN = {"flow", "pressure", "suction_pressure", "discharge_pressure"}
_NO_LIMITS = ("controls", "display", "gas", "gases", "scenarios", "standard_conditions", "time")


class Input(NamedTuple):
    """A value of a case that may have a marginal."""

    path: str
    type: str  # "demand", "supply", "duty", "pressure", "limit" or "rating"
    value: float  # in `unit`
    unit: str  # SI, and empty for a plain number
    tighter: int = 0  # the sign of a change that can only cost more; 0 if there is none

    def written(self, change: float) -> str | float:
        """Return the changed value as `--set` takes it."""
        number = self.value + change
        return f"{number!r} {self.unit}" if self.unit else number


def inputs_of(case: Case) -> list[Input]:
    """List a case's inputs.

    With scenarios, each has its own flows and pressures, and the limits that it sets.
    """
    if not isinstance(case, ScenarioCase) or not case.scenarios:
        return _own_inputs(case)
    common = [one for one in _own_inputs(case) if one.type in ("limit", "rating")]
    return common + [
        one._replace(path=f"scenarios.{name}.set.{one.path}")
        for name, own in case._scenario_cases.items()
        for one in _own_inputs(own)
        if one not in common
    ]


def _own_inputs(case: Case) -> list[Input]:
    sections = (
        (name, section)
        for name, section in _fields(case).items()
        if name not in _NO_LIMITS and not name.endswith("_defaults")
    )
    return [found for name, section in sections for found in _within(section, [name], case)]


def _fields(section: BaseModel) -> dict[str, object]:
    """Return the values of a section's keys. Iterating over it would give its cached properties too."""
    return {name: getattr(section, name) for name in type(section).model_fields}


def _within(item: object, steps: list[str], case: Case) -> Iterator[Input]:
    name, path = steps[-1], ".".join(steps)
    if isinstance(item, FlowRange) and item.min is not None and item.min == item.max:
        yield Input(path, name, *_measured(item.min, case))
    elif isinstance(item, BaseModel | Mapping):
        for key, member in (item if isinstance(item, Mapping) else _fields(item)).items():
            yield from _within(member, [*steps, str(key)], case)
    elif isinstance(item, tuple):
        for member in item:
            if hasattr(member, "id"):
                yield from _within(member, [*steps, member.id], case)
    elif isinstance(item, Flow | float):
        if name.startswith("min_") or name in _LEAST:
            yield Input(path, "limit", *_measured(item, case), 1)
        elif name.startswith("max_") or name in _GREATEST:
            yield Input(path, "limit", *_measured(item, case), -1)
        elif name in _RATINGS or (name in _WEAR and item != 1):
            yield Input(path, "rating", *_measured(item, case))
        elif name in _GIVEN:
            role = "duty" if steps[0] == "duty" else "demand" if name == "flow" else "pressure"
            yield Input(path, role, *_measured(item, case))


def _measured(item: Flow | float, case: Case) -> tuple[float, str]:
    if isinstance(item, Flow):
        if isinstance(case, NetworkCase) and case.gases:  # a demand in energy must stay one in energy
            return in_own_measure(case, item)
        sections = dict(case)
        return to_mass_flow(item, sections["gas"].molar_mass, sections.get("standard_conditions")), "kg/s"
    if isinstance(item, Money):
        return float(item), item.currency.removesuffix("money")
    return float(item), item.dimension.si_unit if isinstance(item, Quantity) else ""
