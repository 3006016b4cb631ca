"""Every public name, and every public member of a public class, has a docstring in whole sentences."""

import ast
import importlib
import inspect
import textwrap
from collections.abc import Iterator
from typing import Any

import pytest

LAYERS = ("data", "models", "solvers", "reports")
# A summary that starts like this has lost its subject.
FRAGMENT_STARTS = {"Of", "By", "In", "For", "With", "Without", "As", "At", "Those", "That", "What", "Whether"}


def docstrings_of(name: str, item: Any) -> Iterator[tuple[str, str | None]]:
    """They are read from the source, since dataclasses and named tuples invent a `__doc__`."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(item)))
    node = tree if inspect.ismodule(item) else tree.body[0]
    assert isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
    yield name, ast.get_docstring(node)
    for member in node.body if isinstance(node, ast.ClassDef) else ():
        if isinstance(member, ast.FunctionDef) and not member.name.startswith("_"):
            yield f"{name}.{member.name}", ast.get_docstring(member)


def is_prose(docstring: str | None) -> bool:
    words = (docstring or "").split("\n\n")[0].split()
    return len(words) >= 4 and words[0] not in FRAGMENT_STARTS and words[-1].endswith(".")


@pytest.mark.parametrize("layer", LAYERS)
def test_public_names_are_documented(layer: str) -> None:
    package = importlib.import_module(f"linepack.{layer}")
    found = dict(pair for name in package.__all__ for pair in docstrings_of(name, getattr(package, name)))
    assert len(found) >= len(package.__all__)
    assert [name for name, docstring in found.items() if not is_prose(docstring)] == []


@pytest.mark.parametrize(
    "fragment", [None, "Raises ValueError.", "Of this one operation.", "The name of a unit"]
)
def test_a_fragment_is_no_docstring(fragment: str | None) -> None:
    assert not is_prose(fragment)
