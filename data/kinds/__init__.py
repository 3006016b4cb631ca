"""The kinds of case. A module or package here is a kind, and names its schema `CASE`."""

import importlib
import importlib.util
import pkgutil
from functools import cache
from types import ModuleType
from typing import TypeVar

from linepack.data.schema.case import Case

Kind = TypeVar("Kind")


def kind_names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def case_schema(kind: str) -> type[Case]:
    return importlib.import_module(f"{__name__}.{kind.replace('-', '_')}").CASE


def declared_kind(package: str, kind: str | None, default: Kind) -> Kind:
    """The `KIND` of this kind's module in the package, or the default if there is no such module.

    A module without a `KIND` gives its parts as plain functions, which take the place of the default's.
    """
    module = _module(f"{package}.{kind.replace('-', '_')}") if kind else None
    if module is None:
        return default
    if hasattr(module, "KIND"):
        return module.KIND
    for name, part in vars(module).items():
        if not name.startswith("_") and hasattr(default, name):
            setattr(default, name, part)
    return default


@cache
def _module(name: str) -> ModuleType | None:
    return importlib.import_module(name) if importlib.util.find_spec(name) else None
