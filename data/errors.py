"""The errors that bad input raises."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral


class InputError(ValueError):
    """A case, table or option cannot be used. The message names the file, the field and the cause."""


class FieldError(ValueError):
    """A validator raises this to blame one of its section's fields, given as a dotted path."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(cause)
        self.field = field


def check_count(name: str, count: object, most: int) -> None:
    """Raise InputError unless this option is a whole number from 1 to `most`."""
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= int(count) <= most:
        raise InputError(f"{name}: should be a whole number from 1 to {most}, not {count!r}")


def first_of(names: Sequence[str]) -> str:
    """Return the first name and a count of the others, for use in a message."""
    return f"'{names[0]}'" + (f" and {len(names) - 1} more" if names[1:] else "")


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return the end of an error message, which suggests the nearest choice or lists the first few."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    listed = list(by_lower_case.values())
    if not listed:
        return "none is defined"
    return "choose from " + ", ".join(listed[:20]) + (", ..." if len(listed) > 20 else "")
