"""Pydantic's complaints about a case, in the user's terms: a dotted path and a cause."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from linepack.data.errors import FieldError, suggest

Place = Callable[[str], str | None]  # where a dotted path was written, if not in the case file

_MOST_SHOWN = 10
_WANTED = {
    "model_type": "should be a table",
    "model_attributes_type": "should be a table",
    "dict_type": "should be a table",
    "too_short": "should have more entries",
    "tuple_type": "should be a list",
    "string_pattern_mismatch": "should hold no control characters",
}


def describe_faults(
    error: ValidationError, document: Mapping[str, Any], source: str, place: Place | None = None
) -> str:
    """Return one line for each of pydantic's errors, naming the file, the path and the cause."""
    faults = _root_faults(error)
    lines = [describe_fault(*_describe(fault, document), source, place) for fault in faults[:_MOST_SHOWN]]
    return "\n".join(lines + [f"and {len(faults) - _MOST_SHOWN} more"] * (len(faults) > _MOST_SHOWN))


def describe_fault(path: str, cause: str, source: str, place: Place | None = None) -> str:
    """Return one error as "file: path: cause", with its place in a sheet if it came from one."""
    origin = (place and place(path)) or source
    path = path if path.isprintable() else repr(path)  # a refused id must not steer the terminal
    return f"{origin}: {path}: {cause}" if path else f"{origin}: {cause}"


def _root_faults(error: ValidationError) -> list[ErrorDetails]:
    """Return the errors, except that of a list which is too short because its entries were refused."""
    faults = error.errors()
    enclosing = {fault["loc"][:depth] for fault in faults for depth in range(len(fault["loc"]))}
    return [fault for fault in faults if fault["loc"] not in enclosing]


def _describe(fault: ErrorDetails, document: Mapping[str, Any]) -> tuple[str, str]:
    path, context = _path(fault["loc"], document, fault["type"] == "missing"), fault.get("ctx", {})
    error = context.get("error")
    if isinstance(error, FieldError):
        path.append(error.field)
    if fault["type"].startswith("union_tag"):
        path.append(context["discriminator"].strip("'"))
    if error is not None:
        cause = str(error)
    elif fault["type"] == "union_tag_invalid":
        choices = context["expected_tags"].replace("'", "").split(", ")
        cause = f"'{context['tag']}' is unknown; {suggest(context['tag'], choices)}"
    elif fault["type"] in ("missing", "union_tag_not_found"):
        cause = "missing"
    elif fault["type"] == "too_long":
        cause = f"more entries than the limit of {context['max_length']:,}"
    else:
        wanted = _WANTED.get(fault["type"]) or fault["msg"].removeprefix("Input ")
        cause = f"{wanted}, not {fault['input']!r:.80}"
    return ".".join(path), cause


def _path(location: Sequence[str | int], item: Any, ends_in_missing_key: bool) -> list[str]:
    """Return an error's location as the user writes it: entries by id, and without union tags."""
    path = []
    for depth, step in enumerate(location, start=1):
        if isinstance(item, list | tuple) and isinstance(step, int) and step < len(item):
            item = item[step]
            path.append(str(item.get("id", step) if isinstance(item, Mapping) else step))
        elif isinstance(item, Mapping) and step in item:
            item = item[step]
            path.append(str(step))
        elif ends_in_missing_key and depth == len(location):
            path.append(str(step))
    return path
