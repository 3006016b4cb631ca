"""Which sheets a kind of case can have, and their columns. Both follow from its schema."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from linepack.data.quantities import Flow, Quantity
from linepack.data.schema.case import Case

Content = Literal["text", "truth", "number", "quantity", "list"]

OWNER = "station"  # the column of a network's units that says whose they are


class Layout(NamedTuple):
    """The columns that the sheet of one list may have."""

    name: str  # of the sheet, and of the list in the case
    columns: dict[str, Content]  # by key; that of a value in an inner table is dotted
    within: str = ""  # the list whose entries hold this one


@cache
def layouts_of(schema: type[Case]) -> dict[str, Layout]:
    """Return the layout of each list of a kind of case, an inner list after the one that holds it."""
    entries = {
        name: entry for name, field in schema.model_fields.items() if (entry := _entry_of(field.annotation))
    }
    found = {name: Layout(name, _columns(entry)) for name, entry in entries.items()}
    units = entries["stations"].model_fields.get("units") if "stations" in entries else None
    if units and (unit := _entry_of(units.annotation)):
        found["units"] = Layout("units", {OWNER: "text", **_columns(unit)}, within="stations")
        del found["stations"].columns["units"]
    return found


def _entry_of(annotation: Any) -> type[BaseModel] | None:
    entry = get_args(annotation)[0] if get_origin(annotation) is tuple else None
    return (
        entry
        if isinstance(entry, type) and issubclass(entry, BaseModel) and "id" in entry.model_fields
        else None
    )


def _columns(entry: type[BaseModel]) -> dict[str, Content]:
    columns: dict[str, Content] = {}
    for name, field in entry.model_fields.items():
        key, types = field.alias or name, set(_types_in(field.annotation)) - {type(None)}
        if inner := next(
            (one for one in types if isinstance(one, type) and issubclass(one, BaseModel)), None
        ):
            columns[key] = "quantity"  # as a demand may be one flow
            columns |= {f"{key}.{own}": content for own, content in _columns(inner).items()}
        else:
            columns[key] = _content(types)
    first = [key for key in ("id", "from", "to") if key in columns]
    return {key: columns[key] for key in (*first, *columns)}


def _content(types: set[Any]) -> Content:
    if types <= {str}:
        return "text"
    if types <= {bool}:
        return "truth"
    if types & {Quantity, Flow}:
        return "quantity"
    return "list" if types <= {tuple, dict} else "number"


def _types_in(annotation: Any) -> Iterator[Any]:
    origin, members = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from map(type, members)
    elif origin in (None, tuple, dict):
        yield origin or annotation
    else:
        for member in members[:1] if origin is Annotated else members:
            yield from _types_in(member)
