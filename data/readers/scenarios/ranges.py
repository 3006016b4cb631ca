"""The values of one varied input: `FROM:TO:COUNT`, or a list."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

from linepack.data.errors import FieldError
from linepack.data.readers.overrides import as_written, parse_value
from linepack.data.readers.scenarios.paths import CasePath
from linepack.data.readers.scenarios.scenario import MOST_SCENARIOS, GridAxis, Scenario, check_count
from linepack.data.readers.scenarios.values import as_setting, as_shown, in_unit
from linepack.data.tables.numbers import Measure, read_measure

_HINT = "write FROM:TO:COUNT, as in 100:200:11 MMSCMD, or a list such as 100,150,170"


def count_of(values: Any) -> int:
    """Return how many values there are, as far as that is known without generating them."""
    if isinstance(values, str):
        count = re.fullmatch(r"[^:]*:[^:]*:\s*(\d{1,30})(?![\d.,]).*", values)
        return int(count[1]) if count else 1
    return len(values) if hasattr(values, "__len__") else 1


def varied(target: CasePath, unit: str, given: str | Iterable[Any]) -> GridAxis:
    """Return the axis of one input. Bare numbers take `unit`, another value's unit, or else the case's."""
    check_count(count_of(given))
    is_range = isinstance(given, str) and ":" in given and not target.is_text
    values = _range(target, str(given)) if is_range else _listed(target, given)
    if not values:
        raise FieldError(target.path, f"there are no values; {_HINT}")
    written = [value.unit for value in values if isinstance(value, Measure) and value.unit]
    has_bare = any(isinstance(value, Measure) and not value.unit for value in values)
    if has_bare and not unit and len(set(written)) > 1:
        raise FieldError(target.path, "the values have several units, so give each its own")
    warnings = []
    if has_bare and not unit and not written and target.unit:
        warnings.append(f"{target.path}: no unit was given, so the case's is used: {target.unit}")
    unit = unit or next(iter(written), target.unit if has_bare else "")
    for one in filter(None, {unit, *written}):
        target.check_unit(one)
    heading = target.heading(unit)
    scenarios = []
    for value in values:
        value = Measure(value.number, value.unit or unit) if isinstance(value, Measure) else value
        setting = {target.path: as_setting(value)}
        short = as_setting(value._replace(number=float(f"{value.number:.7g}"))) if is_range else None
        text = setting[target.path] if short is None else short
        name = f"{target.path}={str(text).lower() if isinstance(text, bool) else text}"
        changes, parameters = (setting, {}) if target.in_case else ({}, setting)
        scenarios.append(Scenario(name, changes, parameters, {heading: as_shown(value, unit)}))
    return GridAxis(scenarios, [heading], [target.path], warnings)


def _range(target: CasePath, text: str) -> list[Any]:
    parts = [None if "," in part else _measure(part.strip()) for part in text.split(":")]
    if len(parts) != 3 or not (parts[0] and parts[1] and parts[2]):
        raise FieldError(target.path, f"'{text}' is not a range; {_HINT}")
    first, last, count = parts[0], parts[1], parts[2]
    unit = first.unit or last.unit or count.unit
    if count.unit and count.unit != unit:
        raise FieldError(
            target.path, f"'{text}' has the unit {count.unit} after its count, but {unit} before"
        )
    if count.number < 1 or not count.number.is_integer():
        raise FieldError(target.path, f"the count in '{text}' should be a whole number from 1; {_HINT}")
    check_count(int(count.number))
    end = in_unit(Measure(last.number, last.unit or unit), unit)
    if end is None:
        raise FieldError(target.path, f"write both ends of '{text}' in one unit")
    steps = int(count.number) - 1
    if not steps and end != first.number:
        raise FieldError(target.path, f"'{text}' needs a count of at least 2 to hold both its ends")
    numbers = ((first.number * (steps - n) + end * n) / steps if steps else end for n in range(steps + 1))
    return [Measure(float(f"{number:.12g}"), unit) for number in numbers]


def _listed(target: CasePath, given: Any) -> list[Any]:
    if isinstance(given, str):
        parsed = parse_value(given if given.lstrip().startswith("[") else f"[{given}]")
        items = parsed if isinstance(parsed, list) else [part.strip() for part in given.split(",")]
        if "" in items:
            raise FieldError(target.path, f"'{given}' has an empty value; {_HINT}")
    elif isinstance(given, Iterable):
        items = [as_written(item) for item in islice(given, MOST_SCENARIOS + 1)]
    else:
        items = [given]
    return [str(item) if target.is_text else _value(target, item) for item in items]


def _value(target: CasePath, item: Any) -> Any:
    if isinstance(target.value, bool) and str(item).lower() in ("true", "false", "1", "0", "yes", "no"):
        return str(item).lower() in ("true", "1", "yes")
    return _measure(item) or item


def _measure(item: Any) -> Measure | None:
    return None if isinstance(item, str) and "," in item else read_measure(item, {"."}, ".")
