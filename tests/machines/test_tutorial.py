"""The tutorial, run as it is written."""

import re
import shlex

import pytest
from machines.chart_builders import ROOT

PAGE = (ROOT / "docs" / "getting-started" / "tutorial.md").read_text(encoding="utf-8")
# Times, versions, the gap and the rounding error differ from one machine to the next.
VARYING = re.compile(r" \([^()]+ [\d.]+\) in [\d.]+ s|gap [\d.]+%|verified to \S+")
NUMBER = re.compile(r"(?<![\w.])\d[\d,]*\.?\d*")


def figures_and_words(text):
    text = VARYING.sub("", text)
    return [float(one.replace(",", "")) for one in NUMBER.findall(text)], set(re.findall(r"[A-Za-z]+", text))


def test_each_command_prints_what_the_page_shows(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")
    for name, language in (("chart.csv", "csv"), ("station.toml", "toml")):
        (tmp_path / name).write_text(
            re.search(f"```{language}\n(.*?)```", PAGE, re.DOTALL)[1], encoding="utf-8"
        )
    steps = re.findall(r"```sh\n(.*?)```\s*```text\n(.*?)```", PAGE, re.DOTALL)
    assert len(steps) == PAGE.count("```sh") == 5
    for command, shown in steps:
        code, printed, _ = cli(*shlex.split(command.replace("\\\n", ""))[1:])
        assert code == (3 if ": infeasible" in shown else 0), command
        (figures, words), (found, said) = figures_and_words(shown), figures_and_words(printed)
        assert words <= said, command
        for figure in figures:
            assert any(one == pytest.approx(figure, rel=2e-3, abs=0.011 * (figure < 0.5)) for one in found), (
                figure
            )

    assert (tmp_path / "map-fit.png").exists() and (tmp_path / "answer" / "report.html").exists()
    (tmp_path / "chart.csv").unlink()
    assert cli("solve", "answer/solved-case.toml")[0] == 0
