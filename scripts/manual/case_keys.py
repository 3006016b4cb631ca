"""The reference of the case files' keys, from their schemas."""

import json
import re
from collections.abc import Iterator, Mapping
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from linepack.data.kinds import case_schema, kind_names
from linepack.data.quantities import Dimension, Quantity

_PLAIN: dict[object, str] = {str: "text", bool: "`true` or `false`", int: "whole number", float: "number"}
_INTRODUCTION = """\
Every key of every kind of case, with what it takes. [Case files](case-format.md) leads to what they mean.
`python -m linepack.scripts.manual docs` makes this page from the code.

A required key may also come from elsewhere: `name` from the file's name, a gas's properties from its
`composition` or `gravity`, an entry's keys from its table of defaults, a chart's from its
[`file`](charts.md#in-a-case), and lists from [sheets](../how-to/sheets.md). A unit in brackets is an example;
[any other](units.md) of that dimension will do."""


def page() -> Iterator[str]:
    yield "# Case keys"
    yield _INTRODUCTION
    tables: list[type[BaseModel]] = [case_schema(kind) for kind in kind_names()]
    kinds = dict(zip(tables, kind_names(), strict=True))
    for table in tables:  # it grows as further tables are met
        yield f"## {_heading(table, tables)}"
        if table in kinds:
            yield f'The top level of a file with `kind = "{kinds[table]}"`.'
        elif table.__doc__:
            yield table.__doc__.splitlines()[0]
        table.model_rebuild()
        rows = [
            f"| `{field.alias or name}` | {_takes(field.rebuild_annotation(), tables)} | {_default(field)} |"
            for name, field in table.model_fields.items()
        ]
        yield "\n".join(["| Key | Takes | Default |", "|---|---|---|", *rows])


def _title(table: type) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", table.__name__).capitalize()


def _heading(table: type[BaseModel], tables: list[type[BaseModel]]) -> str:
    """Return a table's title, with its kind of case if an earlier table has that title too."""
    first = next(other for other in tables if other.__name__ == table.__name__)
    kind = table.__module__.partition(".kinds.")[2].split(".")[0].replace("_", " ")
    return _title(table) if first is table else f"{_title(table)} of a {kind}"


def _takes(annotation: object, tables: list[type[BaseModel]]) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        dimension = next((part for part in parts if isinstance(part, Dimension)), None)
        return f"{dimension.name} ({dimension.example_unit})" if dimension else _takes(parts[0], tables)
    if origin is Literal:
        return ", ".join(f"`{json.dumps(part)}`" for part in parts)
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(_takes(part, tables) for part in parts if part is not NoneType))
    if origin in (tuple, list):
        return f"list of {_takes(parts[0], tables)}"
    if origin in (dict, Mapping):
        return f"by name: {_takes(parts[1], tables)}"
    if not isinstance(annotation, type):
        return "any"
    if issubclass(annotation, BaseModel):
        if annotation not in tables:
            tables.append(annotation)
        heading = _heading(annotation, tables).lower()
        return f"[{heading}](#{heading.replace(' ', '-')})"
    return _PLAIN.get(annotation) or f"{_title(annotation).lower()}, with its unit"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if isinstance(field.default, Quantity):
        return f'`"{field.default.written()}"`'
    return f"`{json.dumps(field.default)}`" if isinstance(field.default, str | int | float) else ""
