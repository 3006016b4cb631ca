"""The reference of the public Python names, from their source."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType

_LAYERS = ("data", "models", "solvers", "reports")
# What a method of one's own needs. The rest of `Run` serves the proofs, and may change.
_OF_A_RUN = ("time_left", "closed", "offer", "prove", "name_solver", "say", "warn", "progress", "add_row")


def page() -> Iterator[str]:
    yield "# Python API"
    yield (
        "These names keep working in every later release. Values are SI, with speeds in rpm.\n"
        "`python -m linepack.scripts.manual docs` makes this page from the code."
    )
    for layer in _LAYERS:
        package = import_module(f"linepack.{layer}")
        yield f"## {package.__name__}"
        for name in sorted(package.__all__, key=str.lower):
            yield f"### {name}"
            yield from _entry(getattr(package, name))


def _entry(item: type | ModuleType) -> Iterator[str]:
    # The source, as annotations print differently from one Python to the next.
    tree = ast.parse(textwrap.dedent(inspect.getsource(item)))
    node = tree if isinstance(item, ModuleType) else tree.body[0]
    assert isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
    if isinstance(node, ast.FunctionDef):
        yield f"```text\n{_signature(node, wrap=True)}\n```"
    if text := ast.get_docstring(node):
        yield text
    if isinstance(node, ast.Module):
        names = re.findall(r"^(\w+) = Annotated\[", inspect.getsource(item), re.MULTILINE)
        yield ", ".join(f"`{name}`" for name in names)
    elif isinstance(node, ast.ClassDef) and (members := list(_members(node, inspect.getsource(item)))):
        yield "\n".join(members)


def _members(node: ast.ClassDef, source: str) -> Iterator[str]:
    for member in node.body:
        if isinstance(member, ast.AnnAssign):
            shown = f"{ast.unparse(member.target)}: {ast.unparse(member.annotation)}"
            text = source.splitlines()[member.lineno - 1].partition("  # ")[2]
        elif isinstance(member, ast.FunctionDef):
            shown, text = _signature(member), " ".join((ast.get_docstring(member) or "").split())
        else:
            continue
        if not shown.startswith("_") and (node.name != "Run" or re.split(r"\W", shown)[0] in _OF_A_RUN):
            yield f"- `{shown}`" + (f": {text}" if text else "")


def _signature(function: ast.FunctionDef, wrap: bool = False) -> str:
    returned = ast.unparse(function.returns).strip("'") if function.returns else "None"
    if any("property" in ast.unparse(decorator) for decorator in function.decorator_list):
        return f"{function.name}: {returned}"
    arguments = re.sub(r"^(self|cls)(, )?", "", ast.unparse(function.args))
    text = f"{function.name}({arguments}) -> {returned}"
    return textwrap.fill(text, 100, subsequent_indent="    ") if wrap else text
