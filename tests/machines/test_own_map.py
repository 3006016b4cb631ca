"""A form of map is one module: the manual's, in a copy of the package."""

import re

import pytest
from core.test_extending import run_with
from machines.chart_builders import ROOT


def test_a_map_is_one_file(tmp_path):
    page = (ROOT / "docs" / "fit-map.md").read_text(encoding="utf-8")
    module = re.search(r"## A form of your own.*?```python\n(.*?)```", page, re.DOTALL)[1]
    keys = 'map="ellipse", best_efficiency=0.85, min_speed="4500 rpm", max_speed="7700 rpm"'
    station = [
        "solve",
        "pataveh-identical",
        f"--set=compressors.A={{{keys}, shutoff_head=5e4, runout_flow=11}}",
    ]
    network = [
        "two-station-line",
        *(f"--set=compressors.{name}={{{keys}, shutoff_head=5e4, runout_flow=2}}" for name in NAMES),
    ]
    proved, searched, local, replayed = run_with(
        tmp_path,
        {"data/maps/ellipse.py": module},
        [*station, "--out=plotted"],
        [*station, "--method=exhaustive"],
        ["solve", *network, "--method=ipopt", "--out=best"],
        ["simulate", *network, "--controls=best"],
    )
    assert (proved["status"], searched["status"], replayed["status"]) == ("optimal", "feasible", "feasible")
    for first, second in ((proved, searched), (local, replayed)):
        assert first["objective"]["value"] == pytest.approx(second["objective"]["value"], rel=1e-4)
    unit = next(unit for unit in proved["tables"]["units"] if unit["on"])
    ratio = unit["speed_rpm"] / 7700
    assert (unit["head_J_kg"] / 5e4 / ratio**2) ** 2 + (
        unit["volume_flow_m3_s"] / 11 / ratio
    ) ** 2 == pytest.approx(1)
    assert list((tmp_path / "plotted").rglob("maps.*"))
