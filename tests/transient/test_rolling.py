"""Going on from yesterday: a start from a result, and `roll`."""

import json

import pytest
from transient.transient_builders import imbalance, one_pipe, over_time, series, short_day

from linepack.data import InputError, load_case, load_result
from linepack.data.readers.cautions import cautions
from linepack.data.readers.loading import case_to_toml
from linepack.models import build_model
from linepack.models.variables import value
from linepack.solvers import Interrupted, roll, simulate
from linepack.solvers.studies.rolling.days import days_of

HOUR = 3600


@pytest.fixture(scope="module")
def yesterday():
    """A.T3 starts an hour before the end, and B.E2 stops then."""
    paths = ["controls.arcs.A.speeds.T3 [rpm]", "controls.arcs.B.speeds.E2 [rpm]"]
    changes = series(paths, [[0, "off", 6500], [2, 7000, "off"]])
    return simulate(short_day([125] * 3, {"time.series": [changes]}))


def saved_as(result, form, folder):
    result.save(folder / "result.json")
    for name in ("profiles", "units"):
        older = ["unchanged_for_s"] * (form == "older")
        result.tables[name].drop(columns=older, errors="ignore").to_csv(folder / f"{name}.csv", index=False)
    return str(folder / {"folder": "", "json": "result.json"}.get(form, "profiles.csv"))


def breaks_carry_over(model, unit, hours_on):
    station, name = unit.split(".")
    for t in model.at:
        model.at[t].station[station].unit[name].on.value = int(t / HOUR in hours_on)
    return any(row.slack() < 0 for row in model.unit[unit].carry_over.values())


@pytest.mark.parametrize("form", ["folder", "json", "csv", "older"])
def test_units_go_on_with_their_runs_and_rests(yesterday, tmp_path, form):
    model = build_model(short_day([125] * 4, {"time.start.file": saved_as(yesterday, form, tmp_path)}))
    ran = {name for name, unit in model.unit.items() if value(unit.running[0])}
    assert ran == {"A.T1", "A.T2", "A.T3", "B.E1"}
    assert value(model.line_pack[0]) == pytest.approx(
        yesterday.tables["totals"]["line_pack_kg"].iloc[-1], rel=1e-9
    )
    assert breaks_carry_over(model, "A.T3", {1}) and not breaks_carry_over(model, "A.T3", {1, 2})
    assert breaks_carry_over(model, "B.E2", {1}) and not breaks_carry_over(model, "B.E2", {2})
    assert not breaks_carry_over(model, "A.T1", set())


def test_an_outage_cuts_a_carried_run_short(yesterday, tmp_path):
    start = {"time.start.file": saved_as(yesterday, "folder", tmp_path)}
    model = build_model(short_day([125] * 2, start | {"stations.A.units.T.unavailable": True}))
    assert not breaks_carry_over(model, "A.T3", set())


def test_another_table_of_units_beside_the_profiles_is_left_alone(yesterday, tmp_path):
    file = saved_as(yesterday, "csv", tmp_path)
    (tmp_path / "units.csv").write_text("id,compressor\nT,medium\n")
    assert "not carried over" in cautions(short_day([125], {"time.start.file": file}))[0]


@pytest.mark.parametrize("text", ["[]", "{", '{"tables": {"profiles": [], "units": []}}'])
def test_a_result_without_a_state_is_refused(tmp_path, text):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=r"time.start.file: .*result.json"):
        short_day([125], {"time.start.file": str(tmp_path)})


def test_the_operator_is_told_each_change_when_it_is_due(yesterday):
    rows = yesterday.tables["instructions"].query("type == 'unit'")
    assert [(row.time_s / HOUR, row.id, row.action) for row in rows.itertuples()] == [
        *((0, name, "set") for name in ("A.T1", "A.T2", "B.E1", "B.E2")),
        (2, "A.T3", "start"),
        (2, "B.E2", "stop"),
    ]
    assert rows["speed_rpm"].dropna().tolist() == pytest.approx([7000, 7000, 6500, 6500, 7000])


def test_a_rest_and_the_mass_are_kept_across_midnight():
    """It pays to stop a unit at once, and it may then not come back when the demand rises."""
    changes = {
        "stations.B.state": "bypassed",
        "controls.arcs.B": {"state": "bypassed"},
        "stations.A.units.T.count": 2,
        "nodes.city.min_pressure": "40 bar",
        "time.schedule": {"min_rest_time": "3 h", "look_ahead": "1 h", "keep_line_pack": "total"},
    }
    case = short_day([90, 90, 130, 130], changes)
    result = roll(case, day="2 h", method="ipopt", starts=1)
    assert result.status == "feasible"
    assert imbalance(result, case) < 1e-7
    assert result.objective == pytest.approx(result.tables["days"]["objective"].sum())
    spare = result.tables["units"].query("station == 'A' and time_s == 7200 and not on")["id"].item()
    assert over_time(result, "units", spare, "on").tolist()[:4] == [True, False, False, False]
    assert over_time(result, "units", spare, "unchanged_for_s").tolist()[1:4] == [3600, 7200, 10800]


def line(demands):
    rows = [[hour, demand] for hour, demand in enumerate(demands)]
    return one_pipe(
        {
            "time.duration": "2 h",
            "time.series": [series("nodes.out.demand [t/h]", rows)],
            "time.schedule.keep_line_pack": "none",
        }
    )


FORECAST = [300, 340, 380, 330, 280, 300]


def stamps(folder):
    return [path.stat().st_mtime_ns for path in sorted(folder.glob("day-*/result.json"))]


def test_a_roll_resumes_and_follows_a_revised_forecast(tmp_path):
    def interrupt(result, folder):
        if folder.name == "day-02":
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stopped:
        roll(line(FORECAST), out=tmp_path, on_saved=interrupt)
    assert (stopped.value.result.status, len(stopped.value.result.tables["days"])) == ("unknown", 2)
    with (tmp_path / "days.jsonl").open("a") as journal:
        journal.write('{"scenario":3,"inp')  # as a kill leaves it
    kept, revised = stamps(tmp_path), line([*FORECAST[:4], 250, 260])
    result = roll(revised, out=tmp_path)
    assert stamps(tmp_path)[:2] == kept
    at_once = simulate(load_case(revised, {"time.duration": "6 h"}))
    found, expected = (over_time(one, "nodes", "out", "pressure_Pa") for one in (result, at_once))
    assert found.to_dict() == pytest.approx(expected.to_dict(), rel=1e-5)
    with pytest.raises(InputError, match="day-03: was planned for another case or forecast"):
        roll(line(FORECAST), out=tmp_path)


def test_the_command_keeps_the_days_before_one_that_fails(cli, tmp_path):
    (tmp_path / "line.toml").write_text(case_to_toml(line([300, 340, 9000, 9000])))
    code, out, _ = cli("roll", tmp_path / "line.toml", "--out", tmp_path / "week", "--json")
    assert code == 4 and json.loads(out)["message"].startswith("Day 2 of 2 has no schedule")
    assert load_result(tmp_path / "week" / "day-01").solved
    code, out, _ = cli("simulate", tmp_path / "line.toml", "--after", tmp_path / "week" / "day-01", "--json")
    before = load_result(tmp_path / "week").tables["totals"]["line_pack_kg"].iloc[-1]
    assert json.loads(out)["tables"]["totals"][0]["line_pack_kg"] == pytest.approx(before, rel=1e-9)


@pytest.mark.parametrize(("begin", "hours"), [("2026-03-07 09:00", [23, 24]), ("2026-10-30 09:00", [24, 25])])
def test_each_day_begins_at_the_same_time_on_the_clock(begin, hours):
    case = one_pipe({"time.duration": "24 h", "time.begin": begin, "time.zone": "America/Chicago"})
    assert [(day.end - day.begin) / HOUR for day in days_of(case, 2, None)] == hours


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"days": 4}, "days: they end at 8 h, and a series of one-pipe at 6 h"),
        ({"days": 0}, "days: 0 is not"),
        ({"day": "90 min"}, "day: 90 min is no whole multiple"),
        ({"day": "3 kg"}, "day: "),
    ],
)
def test_days_that_cannot_be(options, cause):
    with pytest.raises(InputError, match=cause):
        roll(line(FORECAST), **options)
