"""The tutorial on experiments, run as it is written."""

import re
from pathlib import Path

import pandas as pd
import pytest

PAGE = Path(__file__).parents[2] / "docs" / "getting-started" / "experiment.md"
NUMBER = re.compile(r"\b\d+\.\d+")


def test_each_step_prints_what_the_page_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, names = PAGE.read_text(encoding="utf-8"), {"__name__": "__main__"}
    steps = re.findall(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", text, re.DOTALL)
    assert len(steps) == 5
    for code, shown in steps:
        exec(compile(code, PAGE.name, "exec"), names)
        printed = capsys.readouterr().out
        assert NUMBER.sub("", printed).split() == NUMBER.sub("", shown).split()
        # Only the proven figures are the same on every machine.
        found, written = (
            list(map(float, NUMBER.findall(one.partition("\nipopt ")[0]))) for one in (printed, shown)
        )
        assert found == pytest.approx(written, abs=2e-3)
    searched = names["study"].performance.runs.query("method == 'ga'")
    assert len(searched) == 9 and searched["excess"].between(0, 0.1).all()
    assert (
        names["study"]
        .tables["units"]
        .query("id < 'B'")
        .groupby(["scenario", "method", "seed"])["power_W"]
        .sum()
        < 36.001e6
    ).all()
    assert (tmp_path / "convergence.pdf").read_bytes().startswith(b"%PDF")
    assert list(pd.read_csv(tmp_path / "paper" / "performance.csv")["method"]) == ["global", "ipopt", "ga"]
