"""The drivers that a case file may name. A class with a `model`, in any module here, is one of them."""

import importlib
import pkgutil
from collections.abc import Iterator
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Literal, get_origin

from pydantic import Field

from linepack.data.drivers.base import Driver


def _schemas() -> Iterator[type[Driver]]:
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        for item in vars(module).values():
            is_own = isinstance(item, type) and item.__module__ == module.__name__
            if (
                is_own
                and issubclass(item, Driver)
                and get_origin(item.model_fields["model"].annotation) is Literal
            ):
                yield item


if TYPE_CHECKING:
    AnyDriver = Driver
else:
    AnyDriver = Annotated[reduce(or_, _schemas()), Field(discriminator="model")]
