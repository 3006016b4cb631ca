"""Schemas that are found by their place: any module of a package may add one."""

import importlib
import pkgutil
from collections.abc import Iterator
from functools import reduce
from operator import or_
from typing import Annotated, Literal, get_origin

from pydantic import Field

from linepack.data.schema.case import Section


def any_of(package: str, base: type[Section], key: str) -> object:
    """Return the type of a field that holds any subclass of `base` in the package, told apart by `key`."""
    return Annotated[reduce(or_, _schemas(package, base, key)), Field(discriminator=key)]


def _schemas(package: str, base: type[Section], key: str) -> Iterator[type[Section]]:
    for found in pkgutil.iter_modules(importlib.import_module(package).__path__):
        module = importlib.import_module(f"{package}.{found.name}")
        for item in vars(module).values():
            is_own = isinstance(item, type) and item.__module__ == module.__name__
            if is_own and issubclass(item, base) and get_origin(item.model_fields[key].annotation) is Literal:
                yield item
