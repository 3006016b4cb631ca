"""The kinds of case. A module or package here is a kind, and names its schema `CASE`."""

import importlib
import importlib.util
import pkgutil
from functools import cache
from types import ModuleType
from typing import TypeVar

from linepack.data.errors import InputError
from linepack.data.schema.case import Case

Kind = TypeVar("Kind")


def kind_names() -> list[str]:
    """Return the kinds that a case file may name."""
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def case_schema(kind: str) -> type[Case]:
    """Return the schema of this kind of case."""
    return importlib.import_module(f"{__name__}.{kind.replace('-', '_')}").CASE


def declared_kind(package: str, kind: str | None, default: Kind) -> Kind:
    """Return the `KIND` of this kind's module in the package, or the default if there is no such module."""
    module = _module(f"{package}.{kind.replace('-', '_')}") if kind else None
    if module is not None and not hasattr(module, "KIND"):
        raise InputError(f"{module.__file__}: it must set KIND to a {type(default).__name__}")
    return default if module is None else module.KIND


def element_types(package: str, base: type[Kind]) -> dict[str, type[Kind]]:
    """Return the subclasses of `base` in the package's modules, by the `element` that each names."""
    names = (module.name for module in pkgutil.iter_modules(importlib.import_module(package).__path__))
    parts = (part for name in names for part in vars(importlib.import_module(f"{package}.{name}")).values())
    classes = (part for part in parts if isinstance(part, type) and "element" in vars(part))
    return {vars(one)["element"]: one for one in classes if issubclass(one, base)}


@cache
def _module(name: str) -> ModuleType | None:
    return importlib.import_module(name) if importlib.util.find_spec(name) else None
