"""The bounds and rows that the builder wrote into a model, by which a user's own are told from them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyomo.environ as pyo

from linepack.models.standing import Limits, Path
from linepack.models.variables import Block, Expression

_MOST_NAMED = 4


class Declared(NamedTuple):
    """A variable, with the bounds and the fixed value that it had when the model was built."""

    variable: Any
    bounds: tuple[float | None, float | None]
    value: float | None  # if it is fixed


class Written(NamedTuple):
    """A constraint or a named expression."""

    part: Any
    expression: Expression


class Assumption(NamedTuple):
    """A variable has no limit on one side, so bounds and big-Ms were derived as if it had this one."""

    variable: Any
    side: int  # 0 below, 1 above
    limit: float


@dataclass(eq=False)
class AsBuilt:
    """A record of a model as it was built, against which a user's edits are found."""

    case: Any = None  # the model's own has another gas, once an edit has refitted that
    variables: dict[Path, Declared] = field(default_factory=dict)
    expressions: dict[Path, Written] = field(default_factory=dict)
    others: dict[Path, Any] = field(default_factory=dict)  # blocks and parameters
    constraints: dict[Path, Any] = field(default_factory=dict)  # whole, as some have no row yet
    integers: set[Path] = field(default_factory=set)
    rederived: bool = False  # the bounds and rows are those of an edited model, not the case's
    loosened: list[Path] = field(default_factory=list)  # the variables and rows by which it differs so
    assumptions: list[Assumption] = field(default_factory=list)
    pressures: Limits | None = None  # Pa; a network is to have room for these too

    def loosened_parts(self) -> str:
        """Return the names of the first few."""
        return listed([self.name_of(path) for path in self.loosened])

    @staticmethod
    def name_of(path: Path) -> str:
        """Return the name of a part, which may no longer be in the model."""
        steps = zip(path[::2], path[1::2], strict=True)
        return ".".join(f"{name}{'' if at is None else f'[{at}]'}" for name, at in steps)

    def is_limit(self, variable: Any, side: int) -> bool:
        """Return whether this bound is the case's or the user's, and not one that follows from others."""
        built = next((one for one in self.variables.values() if one.variable is variable), None)
        within = getattr(variable, "within", None)
        return (
            built is None
            or within is None
            or variable.bounds[side] != built.bounds[side]
            or (variable.bounds[side] == within[side])
        )


def listed(phrases: list[str]) -> str:
    """Join the first few phrases, and count the rest."""
    more = f" and {len(phrases) - _MOST_NAMED} more" if phrases[_MOST_NAMED:] else ""
    return ", ".join(phrases[:_MOST_NAMED]) + more


def record(model: Block) -> AsBuilt:
    found = AsBuilt(model.case, others={(): model})
    for path, part, kind in _parts(model, ()):
        if kind is pyo.Var:
            found.variables[path] = Declared(part, part.bounds, part.value if part.fixed else None)
            if part.is_integer():
                found.integers.add(path)
        elif kind in (pyo.Constraint, pyo.Expression):
            found.expressions[path] = Written(part, part.expr)
        else:
            found.others[path] = part
    for path, block in found.others.items():
        if block.ctype is pyo.Block:
            whole = block.component_map(pyo.Constraint)
            found.constraints |= {(*path, name): component for name, component in whole.items()}
    return found


def as_built(model: Block) -> AsBuilt | None:
    """Return the model's record of how it was built, if it has one."""
    found = vars(model).get("as_built")
    return found if isinstance(found, AsBuilt) else None


def _parts(block: Block, above: Path) -> Iterator[tuple[Path, Any, type]]:
    for name, component in block.component_map().items():
        kind = component.ctype
        if kind in (pyo.Var, pyo.Constraint, pyo.Expression, pyo.Block) or (
            kind is pyo.Param and component.mutable
        ):
            for index, part in component.items():
                yield (*above, name, index), part, kind
                if kind is pyo.Block:
                    yield from _parts(part, (*above, name, index))
