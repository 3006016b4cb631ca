"""Resolving a column's name, in any letter case and spacing, to a path into a case."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pydantic import BaseModel

from linepack.data.errors import FieldError, suggest
from linepack.data.quantities import Flow, Quantity, flow_basis
from linepack.data.readers.overrides import path_steps, splits
from linepack.data.schema.case import Case
from linepack.data.tables import name_key

_TAKEN = {
    *("name", "scenario", "case", "method", "status", "objective", "objective_unit", "bound", "gap"),
    *("gap_to_best_bound", "running", "max_violation", "seconds", "message", "warnings", "value", "set"),
}


class CasePath(NamedTuple):
    path: str  # spelled as `load_case` takes it
    value: Any = None  # the case's own, if it has one
    is_text: bool = False
    in_case: bool = True  # False for a parameter: an option, or an input of the user's `edit` function

    @property
    def unit(self) -> str:
        """Return the unit in which the case gives this value."""
        return self._quantity.unit if self._quantity is not None else ""

    def heading(self, unit: str) -> str:
        """Return this input's heading in the results, kept distinct from the standard columns."""
        name = f"input.{self.path}" if self.path in _TAKEN else self.path
        return f"{name} [{unit}]" if unit else name

    def check_unit(self, unit: str) -> None:
        try:
            if isinstance(self._quantity, Quantity):
                self._quantity.dimension.conversion(unit)
            elif self._quantity is not None:
                flow_basis(unit)
        except ValueError as error:
            raise FieldError(self.path, str(error)) from None

    @property
    def _quantity(self) -> Quantity | Flow | None:
        # A node's demand is a range, which a single flow closes.
        candidates = (self.value, getattr(self.value, "min", None), getattr(self.value, "max", None))
        return next((one for one in candidates if isinstance(one, Quantity | Flow)), None)


def starts_in(case: Case, written: str) -> bool:
    """Return whether the name starts with one of the case's top-level keys."""
    key, sections = name_key(written), map(name_key, _children(case))
    return any(key == section or key.startswith((f"{section}.", f"{section}[")) for section in sections)


def find_target(case: Case, written: str, *, is_parameter: Callable[[str], bool]) -> CasePath:
    """Resolve a path, or raise `FieldError`. A name that the case does not know may be a parameter."""
    try:
        return _walk(case, [step.strip() for step in path_steps(written)], [])
    except FieldError as error:
        if is_parameter(written):
            return CasePath(written, in_case=False)
        raise FieldError(written, str(error)) from None


def _walk(item: Any, steps: list[str], done: list[str], is_text: bool = False) -> CasePath:
    if not steps:
        return CasePath(".".join(done), item, is_text)
    children = _children(item)
    if match := _match(steps, children, is_section=isinstance(item, BaseModel)):
        name, rest = match
        field = type(item).model_fields.get(name) if isinstance(item, BaseModel) else None
        return _walk(children[name], rest, [*done, name], bool(field and field.annotation is str))
    if isinstance(item, BaseModel | tuple):
        place = f" in {'.'.join(done)}" if done else ""
        deeper = [] if done else [f"{a}.{b}" for a in children for b in _children(children[a])]
        nearest = [path for path in deeper if name_key(path).endswith("." + name_key(steps[0]))]
        hint = f"did you mean '{nearest[0]}'?" if nearest else suggest(steps[0], children)
        raise FieldError("", f"the case has no '{steps[0]}'{place}; {hint}")
    if item is None:  # a section that the case leaves out
        steps = [re.sub(r"[\s-]+", "_", step.lower()) for step in steps]
    return CasePath(".".join([*done, *steps]))


def _children(item: Any) -> dict[str, Any]:
    if isinstance(item, BaseModel):
        return {field.alias or name: getattr(item, name) for name, field in type(item).model_fields.items()}
    if isinstance(item, Mapping):
        return {str(name): value for name, value in item.items()}
    if not isinstance(item, tuple):
        return {}
    named = {entry.id: entry for entry in item if hasattr(entry, "id")}
    members = {
        f"{name}{n}": entry
        for name, entry in named.items()
        for n in range(1, (getattr(entry, "count", None) or 0) + 1)
    }
    return named | members | {str(n): entry for n, entry in enumerate(item) if str(n) not in named}


def _match(steps: list[str], names: Mapping[str, Any], *, is_section: bool) -> tuple[str, list[str]] | None:
    readings = splits(steps)
    for head, rest in readings:
        if head in names:
            return head, rest
    if is_section:  # "duty flow"
        gaps = re.finditer(r"[\s_]+", steps[0])
        readings += [(steps[0][: gap.start()], [steps[0][gap.end() :], *steps[1:]]) for gap in gaps][::-1]
    for head, rest in readings:
        alike = [name for name in names if name_key(name) == name_key(head)]
        if len(alike) > 1:
            raise FieldError("", f"'{head}' is ambiguous: it may be '{alike[0]}' or '{alike[1]}'")
        if alike:
            return alike[0], rest
    return None
