"""Every command in the manual still parses, and names a case, paths and methods that exist."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from linepack.data import bundled_cases
from linepack.data.kinds import kind_names
from linepack.scripts.arguments import case_from, methods_from
from linepack.scripts.main import build_parser
from linepack.solvers.kinds import solver_kind
from linepack.solvers.methods import find_method

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PLACEHOLDERS = {"CASE": "pataveh-mixed", "FILE": "network.toml", "METHOD": "global", "N": "1"}


def commands():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        fenced = "".join(re.findall(r"^```(?:sh|console)\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
        unlabelled = "".join(re.findall(r"\n\n```\n(linepack .*?)^```", text, re.DOTALL | re.MULTILINE))
        found = re.findall(
            r"(?:^|&& |bootstrap\.py )linepack (.*?)(?= &&| +#|$)", fenced + unlabelled, re.MULTILINE
        )
        found += re.findall(r"`linepack\s([^`]+)`", text)
        yield from (pytest.param(line, id=f"{page.name}: {line}") for line in dict.fromkeys(found))


COMMANDS = list(commands())


def test_the_commands_are_found():
    assert len(COMMANDS) > 40


@pytest.mark.parametrize("line", COMMANDS)
def test_a_command_parses_and_its_names_exist(line):
    words = [PLACEHOLDERS.get(word, word) for word in shlex.split(line)]
    if len(words) == 1:  # the text only names the command
        with pytest.raises(SystemExit, match=r"^0$"):
            build_parser().parse_args([*words, "--help"])
        return
    arguments = build_parser().parse_args(words)
    given = vars(arguments)
    given["after"] = None  # the command before it would have made that result
    cases = [
        name for name in [given.get("case"), *given.get("more_cases", ())] if name and not Path(name).suffix
    ]
    assert set(cases) <= set(bundled_cases())
    assert set(given.get("kinds", ())) <= set(kind_names())
    assert "/" not in given.get("table", "") or (ROOT / arguments.table).exists()  # else the reader's own
    if method := given.get("method"):
        assert all(map(find_method, [method] if isinstance(method, str) else methods_from(arguments)))
    if cases and "set" in given:
        kind = case_from(arguments).kind
        assert not given.get("check") or arguments.check in solver_kind(kind).CHECKS


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    pattern = r"(?<![\w/.])(?:data|models|solvers|reports|scripts|tests)/[\w/.-]*[\w/]"
    text = re.sub(r"```text\n.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    named = re.findall(pattern, text)
    to_be_written = re.findall(r"`(\S+)`", " ".join(re.findall(r"^With (?:this|these) as .*?`,", text, re.M)))
    assert [path for path in named if path not in to_be_written and not (ROOT / path).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_python_defines_every_name_that_it_uses(page):
    code = "".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
    check = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821", "-"]
    run = subprocess.run(check, input=code, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stdout + run.stderr
