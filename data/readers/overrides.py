"""Changing a case document by dotted paths, such as `duty.flow` or `units.A2.unavailable`."""

import copy
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from linepack.data.errors import FieldError, suggest
from linepack.data.machinery.machines import MOST_UNITS

_MOST_STEPS = 50  # of a dotted key. The time and memory of tomllib grow with their square.
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[A-Za-z0-9_-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{_MOST_STEPS}}}"""
)


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML, and raise `ValueError` if it is invalid or nested beyond the limits."""
    if key := _LONG_KEY.search(text):
        line = text.count("\n", 0, key.start()) + 1
        raise ValueError(f"a key has more than the limit of {_MOST_STEPS} dotted parts (at line {line})")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("lists or tables are nested too deeply") from None


def parse_value(text: str) -> Any:
    """Parse a value from the command line or a cell as TOML, or else return it as text."""
    text = text.strip()
    try:
        parsed = parse_toml(f"value = {text}")
    except ValueError:
        return text
    return parsed["value"] if len(parsed) == 1 else text


def apply_overrides(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of the document with the values set. None removes a key."""
    changed = copy.deepcopy(dict(document))
    for path, value in overrides.items():
        _assign(changed, path_steps(str(path)), as_written(value), str(path))
    return changed


def path_steps(path: str) -> list[str]:
    steps = re.sub(r"\[['\"]?([^\]'\"]*)['\"]?\]", r".\1", path.strip()).split(".")
    if not all(steps):
        raise FieldError(path, "not a path such as duty.flow")
    if len(steps) > _MOST_STEPS:
        raise FieldError(f"{path:.40}...", f"the path has more than the limit of {_MOST_STEPS} dotted parts")
    return steps


def as_written(value: Any) -> Any:
    """Convert a pint quantity or a NumPy value to what a case file would hold."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):  # a pint quantity
        return f"{value.magnitude} {value.units}"
    return value.tolist() if hasattr(value, "tolist") else copy.deepcopy(value)


def _assign(container: Any, steps: list[str], value: Any, path: str) -> None:
    key: Any
    if isinstance(container, list):
        key, rest = _find_entry(container, steps, path)
    elif isinstance(container, dict):
        key, rest = next(
            ((name, rest) for name, rest in splits(steps) if name in container), splits(steps)[0]
        )
    else:
        raise FieldError(path, f"'{steps[0]}' cannot be set inside the single value {container!r}")
    if rest and value is None and isinstance(container, dict) and key not in container:
        return  # nothing to remove, and an empty table in its place would be refused
    if rest and isinstance(container, dict) and container.get(key) == "free":
        container[key] = {}  # a range with no ends
    flow = container.get(key) if isinstance(container, dict) and key in ("supply", "demand") else None
    if rest in (["min"], ["max"]) and isinstance(flow, str):
        container[key] = {"min": flow, "max": flow}
    if rest:
        inner = container.setdefault(key, {}) if isinstance(container, dict) else container[key]
        _assign(inner, rest, value, path)
    elif value is not None:
        container[key] = value
    elif isinstance(container, list) or key in container:
        del container[key]


def splits(steps: list[str]) -> list[tuple[str, list[str]]]:
    """Return each way to read the first steps as one name, since an id may hold dots."""
    return [(".".join(steps[:end]), steps[end:]) for end in range(1, len(steps) + 1)]


def _find_entry(entries: list[Any], steps: list[str], path: str) -> tuple[int, list[str]]:
    """Find a list's entry by its id, as a member of a counted group, or by its position from 0."""
    for name, rest in splits(steps):
        if name not in _ids(entries):
            _split_group_of(name, entries)
        if name in _ids(entries):
            return _ids(entries).index(name), rest
    if steps[0].isdecimal() and int(steps[0]) < len(entries):
        return int(steps[0]), steps[1:]
    known = [name for name in _ids(entries) if name] or [str(n) for n in range(len(entries))]
    raise FieldError(path, f"there is no entry '{steps[0]}'; {suggest(steps[0], known)}")


def _ids(entries: list[Any]) -> list[str | None]:
    return [str(entry["id"]) if isinstance(entry, dict) and "id" in entry else None for entry in entries]


def _split_group_of(member: str, entries: list[Any]) -> None:
    for position, (entry, name) in enumerate(zip(entries, _ids(entries), strict=True)):
        count = entry.get("count") if name else None
        number = re.fullmatch(re.escape(name or "") + r"([1-9]\d*)", member)
        if number and isinstance(count, int) and int(number[1]) <= count <= MOST_UNITS:
            single = {key: value for key, value in entry.items() if key != "count"}
            entries[position : position + 1] = [single | {"id": f"{name}{n}"} for n in range(1, count + 1)]
            return
