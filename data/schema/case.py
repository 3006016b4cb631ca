"""The base classes of every case file's schema."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, model_validator

from linepack.data.errors import FieldError, suggest
from linepack.data.measures.conversion import Conversion
from linepack.data.quantities import Quantity
from linepack.data.schema.display_choices import DisplayChoices

CASE_FORMAT = 2

Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]


class Section(BaseModel):
    """A table of a case file. It is immutable and refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in known:
                    raise FieldError(str(key), f"unknown key; {suggest(str(key), known)}")
        return table

    def _settle(self, **values: object) -> None:
        """Set fields that follow from the others. Only a validator of this section may call it."""
        self.__dict__.update(values)


class Case(Section):
    """A case is a validated, immutable problem from `load_case`. Each kind adds its own sections."""

    format: int
    kind: str
    name: Name
    description: str = ""
    display: DisplayChoices = Field(default_factory=dict)

    _document: dict[str, Any] = PrivateAttr(default_factory=dict)  # as written, overrides applied
    _source: str = PrivateAttr(default="")  # the file or bundled name, for messages
    _folder: Path = PrivateAttr(default_factory=Path)  # where its relative paths start
    _files: dict[Path, bytes] = PrivateAttr(default_factory=dict)  # all that was read for it
    _migration_notes: dict[str, str] = PrivateAttr(default_factory=dict)  # by the path that each is about

    @property
    def maximised(self) -> bool:
        """Return whether the case's objective is maximised."""
        return False

    def display_units(self) -> dict[str, tuple[str, Conversion]]:
        """Return the first unit written for each SI unit or dimension, with its conversion to SI."""
        units: dict[str, tuple[str, Conversion]] = {}
        for quantity in quantities_in(self._leading_sections()):
            dimension = quantity.dimension
            shown = quantity.unit, dimension.conversion(quantity.unit)
            units.setdefault(dimension.name, shown)
            if not dimension.difference:
                units.setdefault(dimension.si_unit, shown)
        return units

    def _leading_sections(self) -> list[Any]:
        """Return the sections in the order in which their units are preferred for display."""
        return [self]


def quantities_in(item: object) -> Iterator[Quantity]:
    """Yield every quantity that was written in a section, a mapping or a list, at any depth."""
    if isinstance(item, Quantity):
        yield item
    elif isinstance(item, BaseModel):
        yield from quantities_in([value for name, value in item if name in item.model_fields_set])
    elif isinstance(item, Mapping):
        yield from quantities_in(list(item.values()))
    elif isinstance(item, list | tuple):
        for member in item:
            yield from quantities_in(member)


def require_unique(field: str, ids: Iterable[str]) -> None:
    """Raise `FieldError` if an id is used more than once."""
    for name, count in Counter(ids).items():
        if count > 1:
            raise FieldError(field, f"the id '{name}' is used {count} times")


def require_ordered(section: Section, least: str, greatest: str) -> None:
    """Raise `FieldError` if the section's field `least` is above its field `greatest`."""
    low, high = getattr(section, least), getattr(section, greatest)
    if low is not None and high is not None and low > high:
        shown = [limit.written() if isinstance(limit, Quantity) else f"{limit:g}" for limit in (low, high)]
        raise FieldError(least, f"{shown[0]} is above {greatest}, {shown[1]}")


def require_known(field: str, name: str, known: Iterable[str], what: str) -> None:
    """Raise `FieldError`, with a suggestion, if the name is not among the known ones."""
    if name not in known:
        raise FieldError(field, f"there is no {what} '{name}'; {suggest(name, known)}")


def with_defaults(entries: Any, defaults: Section | None, *, unless: str = "") -> Any:
    """Fill each unvalidated entry from the defaults, except an entry that has the key `unless`."""
    if defaults is None:  # they were refused, and every entry would repeat that
        return ()
    if not isinstance(entries, list | tuple):
        return entries
    given = {name: getattr(defaults, name) for name in defaults.model_fields_set}
    return [
        given | dict(entry) if isinstance(entry, Mapping) and unless not in entry else entry
        for entry in entries
    ]
