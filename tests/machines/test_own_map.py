"""A form of map is one module: the manual's, in a copy of the package."""

import numpy as np
import pytest
from core.test_extending import examples, run_with

from linepack.data import load_case
from linepack.models import build_model


def ellipse(name, runout, slowest, fastest):
    keys = f'runout_flow={runout}, min_speed="{slowest} rpm", max_speed="{fastest} rpm"'
    return f'--set=compressors.{name}={{map="ellipse", shutoff_head=5e4, best_efficiency=0.85, {keys}}}'


def test_a_map_is_one_file(tmp_path):
    (module,) = examples("A form of map")
    station = ["solve", "pataveh-identical", ellipse("A", 11, 4500, 7700)]
    network = ["ten-unit-station", ellipse("unit", 2, 10000, 15000)]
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
    head, flow = unit["head_J_kg"] / 5e4 / ratio**2, unit["volume_flow_m3_s"] / 11 / ratio
    assert head**2 + flow**2 == pytest.approx(1)
    assert list((tmp_path / "plotted").rglob("maps.*"))


def test_the_derived_limits_hold_the_whole_map():
    names = {}
    exec(examples("A form of map")[0], names)
    speeds = {"min_speed": "4500 rpm", "max_speed": "7700 rpm"}
    spec = names["Ellipse"](map="ellipse", shutoff_head=5e4, runout_flow=11, best_efficiency=0.85, **speeds)
    case = load_case("pataveh-identical").model_copy(update={"compressors": {"A": spec}})
    block = build_model(case).unit["A1"].compressor
    speed, share = np.meshgrid(np.linspace(4500, 7700, 30) / 7700, np.linspace(0.35, 0.8, 30))
    flow, head = 11 * speed * share, 5e4 * speed**2 * np.sqrt(1 - share**2)
    for variable, values in ((block.volume_flow, flow), (block.head, head)):
        assert variable.lb <= values.min() and values.max() <= variable.ub < 2 * values.max()
