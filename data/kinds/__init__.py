"""The kinds of case. A module or package here is a kind, and names its schema `CASE`."""

import importlib
import importlib.util
import pkgutil
from typing import Any


def kind_names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def kind_part(layer: str, kind: str, name: str) -> Any:
    """What `linepack.<layer>.kinds.<kind>` calls `name`, or None if the kind has no such part."""
    module = f"linepack.{layer}.kinds.{kind.replace('-', '_')}"
    if importlib.util.find_spec(module) is None:
        return None
    return getattr(importlib.import_module(module), name, None)
