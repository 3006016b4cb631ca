"""All that a Pyomo model states, gathered from its active blocks and disjuncts. Nothing is passed over."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types

from linepack.data.errors import InputError
from linepack.models.objective import active_objective
from linepack.models.pyomo_units import UnitConverter, units_in_use

_DATA = {"Expression", "Param", "Set", "RangeSet", "SetOf", "ContinuousSet", "Port", "Connector"}
_HARMLESS = _DATA | {"BuildAction", "BuildCheck", "ExternalFunction", "Objective"}
_TRANSFORMATIONS = {
    "Arc": "network.expand_arcs",
    "Complementarity": "mpec.simple_disjunction",
    "DerivativeVar": "dae.finite_difference",
    "Integral": "dae.finite_difference",
    "PiecewiseLinearFunction": "contrib.piecewise.convex_combination",
}


class Relation(NamedTuple):
    """A relation: low <= body <= high, with a Pyomo expression as its body."""

    low: float
    body: Any
    high: float


class Statement(NamedTuple):
    """A constraint, logical constraint, SOS or disjunction. It binds while every binary in `guards` is 1."""

    component: Any
    kind: str
    guards: tuple[Any, ...]
    relations: tuple[Relation, ...] = ()  # of a constraint


@dataclass
class Statements:
    """All that a Pyomo model states: its objective, its active constraints and its variables."""

    objective: Any
    cost: Any  # its expression, with any units converted
    stated: list[Statement] = field(default_factory=list)
    variables: list[Any] = field(default_factory=list)
    booleans: list[Any] = field(default_factory=list)
    size_suffixes: list[Any] = field(default_factory=list)
    dual_suffixes: list[Any] = field(default_factory=list)
    converted_bounds: dict[Any, tuple[float, float]] = field(default_factory=pyo.ComponentMap)
    warnings: list[str] = field(default_factory=list)

    def bounds(self, variable: Any) -> tuple[float, float]:
        """Return a variable's bounds in its own units, infinite where it has none."""
        if self.converted_bounds and variable in self.converted_bounds:
            return self.converted_bounds[variable]
        return _finite_or_not(*variable.bounds)


def gather(model: Any) -> Statements:
    """Collect what a model states, and refuse what cannot be solved."""
    if not model.is_constructed():
        raise InputError(f"{model.name} is abstract; solve the model that its create_instance() returns")
    objective = active_objective(model)
    found = Statements(objective, objective.expr)
    converter = UnitConverter(found.warnings) if units_in_use() else None
    _gather(model, (), found, converter, active=True)
    if any(statement.kind == "Disjunction" for statement in found.stated):
        found.stated = _nested_as_listed(found.stated)
    if converter:
        found.cost = converter.convert(objective, [objective.expr])[0]
        for variable in found.variables:
            if limits := converter.bounds(variable):
                found.converted_bounds[variable] = limits
    return found


def _gather(
    block: Any, guards: tuple[Any, ...], found: Statements, converter: UnitConverter | None, *, active: bool
) -> None:
    for component in block.component_objects(descend_into=False):
        kind = component.ctype.__name__
        counts = active and component.active
        if kind == "Var":  # also those of inactive blocks, which a kind may ask for
            found.variables += component.values()
        elif kind == "BooleanVar":
            found.booleans += component.values()
        elif kind in _TRANSFORMATIONS:
            if counts and _is_untransformed(component):
                advice = f"apply TransformationFactory('{_TRANSFORMATIONS[kind]}') first"
                raise InputError(
                    f"{component.name} is of type {kind}, which the solvers cannot take; {advice}"
                )
        elif isinstance(component, pyo.Block):
            for inner in component.values():
                own = (inner.binary_indicator_var,) if kind == "Disjunct" else ()
                _gather(inner, (*guards, *own), found, converter, active=counts and inner.active)
        elif counts and kind == "Suffix":
            _note_suffix(component, found)
        elif counts and kind in ("Constraint", "LogicalConstraint", "SOSConstraint", "Disjunction"):
            for one in component.values():
                if one.active:
                    relations = _relations(one, converter) if kind == "Constraint" else ()
                    found.stated.append(Statement(one, kind, guards, relations))
        elif counts and kind == "Objective" and guards and any(one.active for one in component.values()):
            raise InputError(
                f"{component.name} is an objective in a disjunct; there, constrain a cost variable"
            )
        elif counts and kind not in _HARMLESS:
            raise InputError(
                f"{component.name} is of type {kind}, which the solvers cannot take; use constraints"
            )


def _nested_as_listed(stated: list[Statement]) -> list[Statement]:
    """Nest each disjunct within the disjunction that lists it, wherever it is stored, as Pyomo does."""
    listing: dict[int, list[Statement]] = defaultdict(list)
    for statement in stated:
        for disjunct in statement.component.disjuncts if statement.kind == "Disjunction" else ():
            listing[id(disjunct.binary_indicator_var)].append(statement)
            _check_listed(disjunct, statement)

    def nested(guards: tuple[Any, ...]) -> tuple[Any, ...]:
        if not guards:
            return ()
        own = listing[id(guards[-1])]
        return (*nested(own[0].guards if len(own) == 1 else guards[:-1]), guards[-1])

    try:
        return [statement._replace(guards=nested(statement.guards)) for statement in stated]
    except RecursionError:
        raise InputError("a disjunction lists a disjunct that it lies within") from None


def _check_listed(disjunct: Any, listing: Statement) -> None:
    """Check that taking a disjunct makes its constraints hold."""
    lead = f"{listing.component.name} lists {disjunct.name}, which"
    if not disjunct.active:
        if not disjunct.indicator_var.fixed or disjunct.indicator_var.value:
            raise InputError(f"{lead} is deactivated; fix its indicator_var to False, or activate it")
        return
    shared = set(map(id, _blocks_around(listing.component)))
    for block in _blocks_around(disjunct):
        if not block.active and id(block) not in shared:
            raise InputError(f"{lead} is stored in the deactivated {block.name}; store it elsewhere")


def _blocks_around(block: Any) -> Iterator[Any]:
    while (block := block.parent_block()) is not None:
        yield block


def _is_untransformed(component: Any) -> bool:
    return not isinstance(component, pyo.Block) or any(one.active for one in component.values())


def _note_suffix(suffix: Any, found: Statements) -> None:
    if suffix.local_name == "scaling_factor":
        found.size_suffixes.append(suffix)
    elif suffix.local_name == "LocalVars":
        found.stated += _local_indicators(suffix)
    elif suffix.local_name == "sosno" and len(suffix):
        raise InputError(f"{suffix.name} declares an SOS by suffix, which is not read; use an SOSConstraint")
    elif suffix.import_enabled() and suffix.local_name == "dual":
        found.dual_suffixes.append(suffix)
    elif suffix.import_enabled():
        found.warnings.append(f"The suffix {suffix.name} is not filled.")
    elif suffix.export_enabled() and len(suffix):
        found.warnings.append(f"The suffix {suffix.name} is not passed on to the solvers.")


def _local_indicators(suffix: Any) -> Iterator[Statement]:
    """An inner indicator that is declared local to a disjunct is false while that is not taken."""
    for outer, variables in suffix.items():
        for variable in variables:
            inner = variable.parent_block()
            if variable.local_name in ("indicator_var", "binary_indicator_var") and inner is not outer:
                body = inner.binary_indicator_var - outer.binary_indicator_var
                yield Statement(variable, "LocalVars", (), (Relation(-math.inf, body, 0.0),))


def _relations(constraint: Any, converter: UnitConverter | None) -> tuple[Relation, ...]:
    expression = constraint.expr
    if expression is None:
        return ()
    sides = converter.convert(constraint, expression.args) if converter else expression.args
    try:
        if len(sides) == 3 and _is_number(sides[0]) and _is_number(sides[2]):
            return (Relation(_side(sides[0], -math.inf), sides[1], _side(sides[2], math.inf)),)
        equal = constraint.equality and len(sides) == 2
        return tuple(_relation(sides[k], sides[k + 1], equal) for k in range(len(sides) - 1))
    except (ArithmeticError, ValueError, TypeError) as error:
        raise InputError(f"{constraint.name} cannot be evaluated: {error}") from None


def _relation(left: Any, right: Any, equal: bool) -> Relation:
    if _is_number(right):
        limit = _side(right, math.inf)
        return Relation(limit if equal else -math.inf, left, limit)
    if _is_number(left):
        limit = _side(left, -math.inf)
        return Relation(limit, right, limit if equal else math.inf)
    return Relation(0.0 if equal else -math.inf, left - right, 0.0)


def _is_number(side: Any) -> bool:
    return side is None or side.__class__ in native_numeric_types or not side.is_potentially_variable()


def _side(side: Any, absent: float) -> float:
    number = absent if side is None else float(pyo.value(side))
    if math.isnan(number) or number == -absent:
        raise ValueError(f"its limit is {number}")
    return number


def _finite_or_not(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)
