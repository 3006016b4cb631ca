"""`fit-map`, on points made from a known map."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial.polynomial import polyval

from linepack.data import InputError, fit_map, load_case
from linepack.solvers import solve

HEAD, EFFICIENCY = [4.8089e-4, 1.2287, -1.1086e3], [-1.4005, 2.1932e5, -1.4016e8]  # Pataveh's A


def points(low=6.15e-4, head=HEAD, gain=1.0):
    speed, place = (grid.ravel() for grid in np.meshgrid([4500.0, 6000, 7700], np.linspace(low, 11.78e-4, 6)))
    return pd.DataFrame(
        {
            "speed [rpm]": speed,
            "flow [m^3/s]": place * speed,
            "head [J/kg]": polyval(place, head) * speed**2,
            "efficiency [%]": gain * polyval(place, EFFICIENCY),
        }
    )


def test_exact_points_give_their_map_back():
    fit = fit_map(points())
    assert fit.compressor["head"] == pytest.approx(HEAD, rel=1e-7)
    assert fit.compressor["efficiency"] == pytest.approx(EFFICIENCY, rel=1e-7)
    assert (fit.compressor["surge"], fit.compressor["stonewall"]) == (6.15e-4, 11.78e-4)
    assert max(fit.errors.values()) < 1e-7 and not fit.warnings


def test_the_printed_block_solves_as_the_published_map(cli, tmp_path):
    scaled = points() * [1, 3600, 1 / 9.80665, 0.01]
    scaled.columns = ["Speed (RPM)", "Q [m³/h]", "Head [m]", "eta"]
    scaled.to_csv(tmp_path / "map.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    code, printed, _ = cli("fit-map", tmp_path / "map.csv", "--name", "A", "--degree", 4, "--out", tmp_path)
    block = tomllib.loads(printed)["compressors"]["A"] | {"mechanical_efficiency": 0.979}
    assert code == 0 and (tmp_path / "map-fit.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((tmp_path / "map-fit.json").read_text())["toml"] == printed
    result = solve(load_case("pataveh-identical", {"compressors.A": block}), "heuristic")
    assert result.objective == pytest.approx(3.6197, rel=1e-4)


def test_the_manual_shows_the_real_output():
    root = Path(__file__).parents[2]
    manual = (root / "docs/how-to/fit-map.md").read_text()
    shown = tomllib.loads(manual.partition("```toml")[2].partition("```")[0])["compressors"]["C"]
    assert fit_map(root / "scripts/examples/map_points.csv").compressor["head"] == pytest.approx(
        shown["head"]
    )


def test_noisy_points_get_the_least_squares_fit_and_its_error():
    noisy = points()
    noisy["head [J/kg]"] *= 1 + np.random.default_rng(0).normal(0, 0.01, len(noisy))
    speed, flow, head, _ = noisy.to_numpy().T
    expected = np.linalg.lstsq(np.vander(1e3 * flow / speed, 3, increasing=True), head / speed**2)[0]
    misses = polyval(1e3 * flow / speed, expected) * speed**2 / head - 1
    fit = fit_map(noisy)
    assert fit.compressor["head"] == pytest.approx(expected * [1, 1e3, 1e6], rel=1e-7)
    assert fit.errors["head_rms"] == pytest.approx(np.sqrt(np.mean(misses**2)), rel=1e-4)
    assert fit.errors["head_max"] == pytest.approx(np.abs(misses).max(), rel=1e-4)


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (points(low=3e-4), "the head curve rises with flow"),
        (points(gain=1.2), "measured efficiency is above 1"),
        (points(gain=1.2), "fitted efficiency goes above 1"),
        (points(gain=1.2), "a case file will refuse this block: efficiency"),
        (points()[::3], "all points have one speed"),
        (points()[:7:3], "only as many points as coefficients"),
        (
            points().mul(np.where(np.arange(18)[:, None] == 7, [1, 1, 2, 1], 1)),
            "head fits poorly, worst in row 8",
        ),
    ],
)
def test_warnings(table, warning):
    assert warning in fit_map(table).to_toml()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (points()[:6], "needs points at 3 different values of flow over speed, and there are 2"),
        (points().drop(columns="head [J/kg]"), "there is no column 'head'"),
        (points().rename(columns={"head [J/kg]": "head"}), "column 'head' needs a unit"),
        (points().rename(columns={"flow [m^3/s]": "flow [MMSCMD]"}), "not a unit of volume flow at suction"),
        (points().replace(6000, 0), r"row 2, column 'speed \[rpm\]': 0 must be above zero"),
        (points(gain=0.01), "look like fractions"),
    ],
)
def test_bad_points_are_named(table, message):
    with pytest.raises(InputError, match=message):
        fit_map(table, form="fan-law")
