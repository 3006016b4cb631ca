"""The study examples run, and show what they say."""

import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "scripts/examples"


@pytest.fixture
def example(tmp_path, monkeypatch):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(EXAMPLES / name), run_name="__main__")

    return run


def test_sensitivity_meets_the_papers_figures(example, tmp_path):
    study = example("sensitivity.py", "2")["study"]
    published = [2.430, 4.836, 4.587, 2.869, 3.099, 4.115, 2.430, 5.152, 4.690, 2.978, 3.225, 4.251]
    assert list(study["objective"]) == pytest.approx(published, rel=0.003)
    assert len(list((tmp_path / "sensitivity/plots").glob("input-*.png"))) == 3


def test_unit_outage(example):
    table = example("unit_outage.py")["table"]
    assert "A1" not in table["running"]["A1 out"] and table["extra fuel [%]"]["A1 out"] > 1
    assert table["extra fuel [%]"]["B1 out"] == pytest.approx(0, abs=0.02)  # a twin stands in
    assert table["status"].iloc[-1] == "infeasible"


def test_custom_constraint(example):
    table = example("custom_constraint.py")["table"]
    assert set(table["status"]) == {"optimal"} and (table["objective"].diff()[1:] > 0).all()
    assert (table["speed_rpm"] <= table["top_speed"] + 0.01).all()


def test_custom_driver(example):
    table = example("custom_driver.py")["table"]
    heat = 6e6 * table["running"].str.split().str.len() + 2.1 * table["power_W"]
    assert set(table["status"]) == {"optimal"}
    assert list(table["objective"]) == pytest.approx(list(heat / 49.16e6), rel=1e-5)


def test_global_against_local(example):
    gaps = example("global_against_local.py")["gaps"]
    assert gaps["global"].max() <= 1e-4 and gaps["heuristic"].max() > 1e-3 and gaps.min().min() >= 0
