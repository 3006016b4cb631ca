"""`calibrate` on the field line, whose readings come from physics that shares nothing with ours."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w

from linepack.data import InputError, load_case, load_result
from linepack.scripts.benchmarks import field_line
from linepack.scripts.benchmarks.calibration import coverage
from linepack.solvers import calibrate, solve

CASE, TRUTH = load_case(field_line.CASE), pd.Series(field_line.TRUTH)
ALL = ["pipes.*.efficiency", "stations.*.units.*.*_factor"]
END, TOWN = "measured.nodes.end.pressure [bar]", "measured.nodes.town.pressure [bar]"
# Only the pipe C is then unknown, so that each fit is quick.
KNOWN = load_case(CASE, {path: value for path, value in TRUTH.items() if path != "pipes.C.efficiency"})


def snapshots(count=30, spikes=0.0, seed=1):
    rng = np.random.default_rng(seed)
    return field_line.with_noise(field_line.exact_snapshots(rng, count), rng, spikes)


def fit_c(table, **options):
    return calibrate(KNOWN, table, "pipes.C.efficiency", **options)


def holds(result, truth=TRUTH):
    found = result.estimates.set_index("path")
    return (found["low"] <= truth[found.index]) & (truth[found.index] <= found["high"])


def test_exact_readings_give_the_true_values():
    result = calibrate(CASE, field_line.exact_snapshots(np.random.default_rng(0), 10), ALL)
    assert result.status == "local"
    assert result.estimates.set_index("path")["value"].to_dict() == pytest.approx(TRUTH.to_dict(), rel=1e-5)
    assert result.tables["set_aside"].empty and not result.warnings
    errors = result.tables["errors"].set_index("quantity")
    assert errors.loc["pressure", "error_before"] > 5e4 and errors.loc["pressure", "error_after"] < 10


def test_the_intervals_cover_the_truth_despite_spikes():
    assert coverage(draws=2, snapshots=25).mean().min() > 0.8  # the benchmark has 100 draws


def test_two_pipes_in_a_row_without_a_sensor_between_cannot_be_told_apart():
    rng = np.random.default_rng(2)
    exact = field_line.exact_snapshots(rng, 30, town=(0, 0))
    for gas in (0.88, "papay"):  # whose Z differs a little between the two
        case = load_case(KNOWN, {"gas.compressibility": gas})
        result = calibrate(case, exact.drop(columns=TOWN), "pipes.*.efficiency")
        assert list(result.estimates["identifiable"]) == [True, False, False]
        assert list(result.estimates["confounded_with"]) == ["", "pipes.C.efficiency", "pipes.B.efficiency"]
        assert "cannot tell pipes.B.efficiency, pipes.C.efficiency from one another" in result.warnings[0]
        assert holds(result)[1:].all()


def test_an_unknown_that_no_reading_depends_on_stays():
    table = snapshots(10).drop(columns=END)
    result = fit_c(table)
    assert result.fitted == {"pipes.C.efficiency": 1.0}
    assert "No reading depends on pipes.C.efficiency" in result.warnings[0]


def test_a_historians_faults_are_set_aside_and_listed():
    table = snapshots(40).astype(object)
    table.loc[3, END], table.loc[4, END], table.loc[5, END], table.loc[6, END] = "Bad", None, -9999, 1e38
    table.loc[20:29, END] = table.loc[20, END]
    table.loc[8, "nodes.end.demand [kg/s]"], table.loc[9, "nodes.end.demand [kg/s]"] = "I/O Timeout", 40
    table.loc[10, "nodes.town.demand [kg/s]"] = -5
    result = fit_c(table)
    aside = result.tables["set_aside"].set_index("row")
    assert aside["reason"][[4, 5, 6, 7]].tolist() == ["not a number", "empty", "spike", "spike"]
    assert aside.index[aside["reason"] == "stuck"].tolist() == list(range(22, 31))
    assert aside.index[aside["heading"] == ""].tolist() == [9, 10, 11]
    assert len(aside) == 16 and holds(result).all()


def test_a_coarse_sensor_is_not_taken_for_a_stuck_one():
    table = snapshots(60).sort_values(END).round({END: 0})
    assert "stuck" not in set(fit_c(table).tables["set_aside"]["reason"])


def test_a_stated_accuracy_sets_the_interval():
    table = snapshots()
    tight, loose = (fit_c(table, accuracy={"pressure": one}).estimates for one in ("0.2 bar", "29.0075 psi"))
    ratio = (loose["high"] - loose["low"]) / (tight["high"] - tight["low"])
    assert ratio[0] == pytest.approx(10, rel=0.02)
    too_fine = fit_c(table, accuracy={"nodes.end.*": "0.001 bar"})
    assert "more than the stated accuracy" in too_fine.warnings[0] and holds(too_fine).all()


def test_held_out_snapshots_do_not_move_the_fit():
    table = snapshots()
    first = fit_c(table)
    table.loc[first.readings.query("held_out")["row"].unique() - 1, END] += 0.1
    second = fit_c(table)
    assert second.estimates["value"][0] == pytest.approx(first.estimates["value"][0], rel=1e-5)
    assert second.tables["errors"]["error_after"][1] > first.tables["errors"]["error_after"][1]


def test_a_missing_unknown_shows_in_a_warning():
    assert "to one side" in calibrate(CASE, snapshots(), "pipes.*.efficiency").warnings[0]


def test_limits_hold_whether_given_or_the_schemas():
    given = calibrate(KNOWN, snapshots(10), "pipes.C.efficiency=1.01:1.1")
    assert given.estimates["value"][0] == pytest.approx(1.01)
    table = snapshots(10).filter(regex="^(nodes|controls)|fuel")
    table["measured.stations.S.fuel [kg/s]"] /= 4  # which would need a driver of 130%
    found = calibrate(KNOWN, table, "drivers.T.efficiency")
    assert 0.99 < found.estimates["value"][0] <= 1
    assert "ends on a limit" in given.warnings[0] and "ends on a limit" in found.warnings[0]


def test_units_and_a_demand_can_be_fitted():
    rng = np.random.default_rng(3)
    table = field_line.exact_snapshots(rng, 6, town=(12, 12)).drop(columns="nodes.town.demand [kg/s]")
    case = load_case(CASE, TRUTH.to_dict() | {"pipes.A.length": "28 mi", "nodes.town.demand": "50 t/h"})
    result = calibrate(case, table, ["pipes.A.length=20:40 mi", "nodes.town.demand"])
    assert list(result.estimates["value"]) == pytest.approx([50e3, 12], rel=1e-5)
    assert result.fitted["nodes.town.demand"].startswith(("43.2", "43.1999"))


def test_the_command_saves_a_case_that_solves(cli, tmp_path):
    case, table, out = tmp_path / "line.toml", tmp_path / "readings.csv", tmp_path / "fit"
    case.write_text(tomli_w.dumps(field_line.CASE))
    snapshots(15, 0.05).to_csv(table, index=False, sep=";", decimal=",")
    fits = [word for path in ALL for word in ("--fit", path)]
    code, printed, _ = cli("calibrate", case, "--measurements", table, *fits, "--out", out, "--json")
    estimates = json.loads(printed)["tables"]["estimates"]
    assert code == 0 and list(estimates[0])[:5] == ["path", "value", "low", "high", "identifiable"]
    text = (out / "calibrated.toml").read_text()
    assert text.count("# fitted") >= 5 and "head_factor 0.9" in text
    assert tomllib.loads(text)["pipes"][1]["efficiency"] == pytest.approx(estimates[1]["value"])
    assert solve(load_case(out / "calibrated.toml"), "ipopt").solved
    assert (out / "plots" / "measured.png").exists() and load_result(out).method == "calibrate"
    table.rename(out / "readings.csv")
    code, _, errors = cli("calibrate", case, "--measurements", out / "readings.csv", *fits, "--out", out)
    assert code == 2 and "which this run reads and would replace" in errors


@pytest.mark.parametrize(
    ("heading", "words"),
    [
        ("measured.nodes.ned.pressure [bar]", "column 'measured.nodes.ned.pressure .* did you mean"),
        ("measured.nodes.discharge.pressure", "it needs a unit"),
        ("measured.nodes.discharge.pressure [psi]", "'psi' is ambiguous"),
        ("measured.nodes.discharge.pressure [kW]", "'kW' is not a unit of pressure"),
        ("Measured.Nodes.End.Pressure [psia]", "mean the same"),
        ("PT-1041", "column 'PT-1041'"),
        ("stations.S.units.U1.speed [rpm]", "for a reading write 'measured.stations.S.units.U1.speed'"),
        ("controls.arcs.X.outlet_pressure [bar]", "it matches nothing in the case"),
        ("pipes.C.efficiency", "it sets a value that is fitted"),
        ("pipes.B.length", "pipes.B.length: .* needs a unit"),
    ],
)
def test_a_wrong_heading_is_named(heading, words):
    with pytest.raises(InputError, match=words):
        fit_c(snapshots(3).assign(**{heading: 1.0}))


@pytest.mark.parametrize(
    ("fit", "options", "words"),
    [
        ("pipes.D.efficiency", {}, "fit pipes.D.efficiency: the case has no 'D'"),
        ("pipes.X*.efficiency", {}, "it matches nothing"),
        ("pipes.*.roughness", {}, "no value to start from"),
        ("pipes.A.segments", {}, "not a number that can vary smoothly"),
        ("pipes.A.efficiency=1:0.9", {}, "the lower limit must come first"),
        ("pipes.A.length=1:2", {}, "give its limits in m"),
        (
            "pipes.A.length",
            {"accuracy": {"temperature": "1 K"}},
            "accuracy: temperature: the table has no such",
        ),
        ("pipes.A.length", {"accuracy": {"pressure": "1 K"}}, "'K' is not a unit of pressure"),
        ("pipes.A.length", {"holdout": 20}, "holdout: 20 is not a share"),
    ],
)
def test_a_wrong_request_is_named(fit, options, words):
    with pytest.raises(InputError, match=words):
        calibrate(CASE, snapshots(3), fit, **options)
