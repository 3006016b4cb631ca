"""The examples in the pages on networks."""

import re
import tomllib
from pathlib import Path

import pytest

from linepack.solvers import solve

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```", next(DOCS.rglob(page)).read_text(encoding="utf-8"), re.DOTALL
    )


def test_the_first_case_solves(tmp_path):
    first, *fragments = blocks("networks.md", "toml")
    (tmp_path / "line.toml").write_text(first, encoding="utf-8")
    result = solve(tmp_path / "line.toml")
    assert (result.status, result.tables["units"]["on"].sum()) == ("optimal", 2)
    assert all(tomllib.loads(fragment) for fragment in fragments)


@pytest.mark.parametrize("page", ["network-model.md", "simulate.md"])
def test_the_python_examples_run(page):
    examples = blocks(page, "python")
    assert examples
    for example in examples:
        exec(example, {})
