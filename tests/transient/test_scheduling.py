"""Schedules: their rules, their saving, and what the simulator makes of them."""

from itertools import groupby, product

import pyomo.environ as pyo
import pytest
from transient.transient_builders import (
    first_schedule,
    imbalance,
    one_pipe,
    over_time,
    scheduled,
    searcher,
    short_day,
)

from linepack.data import InputError, load_case
from linepack.models import build_model
from linepack.solvers import simulate, solve
from linepack.solvers.studies.result_tables import model_tables
from linepack.solvers.verification.points import verify

AMPLE = 600  # s; the search ends by itself


def test_the_first_schedule_of_day_ahead_is_verified_and_near_the_best_known():
    model = build_model(load_case("day-ahead", {"time.schedule.keep_line_pack": "total"}))
    result = first_schedule(model)
    assert result.objective < 1.02 * 27_547
    assert result.tables["summary"]["line_pack_gain_kg"].item() > -10
    assert imbalance(result, model.case) < 1e-6


def test_a_setting_with_too_few_units_is_repaired():
    run, search = searcher(build_model(short_day([125, 200, 200])))
    start = run.problem.start.copy()
    for group, t in product(search.switches.groups, search.layout.times):
        start[search.switches.members(group, t)] = [group.unit.id != "T", *[0] * (len(group.machines) - 1)]
    search.keeping(start)
    assert search.misses and verify(run.problem, run.best).passed


@pytest.fixture(scope="module")
def evening():
    case = short_day(
        [125, 190, 190, 125],
        {
            "stations.A.units.T.count": 2,
            "stations.B.units.T.unavailable": True,
            "time.schedule.keep_line_pack": "total",
        },
    )
    return case, solve(case, time_limit=AMPLE, strategy="friction")


def test_the_simulator_reproduces_a_schedule(evening):
    case, result = evening
    assert result.status == "feasible" and 0 <= result.bound < result.objective
    again = simulate(case, result)
    assert again.status == "feasible"
    assert again.objective == pytest.approx(result.objective, rel=1e-6)
    for table, column in (("nodes", "pressure_Pa"), ("totals", "line_pack_kg")):
        assert again.tables[table][column].to_numpy() == pytest.approx(result.tables[table][column], rel=1e-6)


def test_the_objective_is_prices_times_use_plus_start_ups(evening):
    _, result = evening
    totals = result.tables["totals"].iloc[1:]
    running = 3600 * 0.4 * totals["fuel_kg_s"].sum() + 48e-6 * totals["electricity_W"].sum()
    assert result.objective == pytest.approx(running + result.tables["summary"]["startup_cost"].item())
    assert (result.objective_name, result.objective_unit) == ("money", "USD")


def test_the_saving_is_over_the_steady_optima(evening):
    case, result = evening
    hourly = [
        solve(load_case(case, {"time": None, "nodes.city.demand": f"{flow} kg/s"}), gap=1e-3)
        for flow in (125, 190)
    ]
    (saving,) = result.tables["saving"].to_dict("records")
    steady = 7200 * sum(hour.objective for hour in hourly) + saving["steady_startup_cost"]
    assert saving["steady_cost"] == pytest.approx(steady, rel=1e-3)
    assert saving["steady_startup_cost"] == 500  # A stands still at the low demand, and then starts two
    assert saving["saving"] == pytest.approx(saving["steady_cost"] - result.objective)
    assert (saving["periods_proven"], saving["saving"] > 0) == (4, True)
    assert "The schedule saves" in result.message


def test_a_peak_that_only_line_pack_can_meet():
    free = {
        "time.schedule.keep_line_pack": "none",
        "time.schedule.hold_in_replay": False,  # in the first minutes gas runs back into the supply
        "time.cell_length": "35 km",
        "stations.A.units.T.count": 2,
    }
    case = short_day([125, 250], free | {"time.start.pressure": "70 bar", "nodes.entry.pressure": "66 bar"})
    result = solve(case, time_limit=AMPLE, strategy="friction")
    assert result.solved
    assert "No schedule of steady states exists: it is proven that none meets 1 h to 2 h" in result.message
    assert "saving" not in result.tables
    assert over_time(result, "nodes", "city", "pressure_Pa").min() >= 50e5 * (1 - 1e-6)


def test_edits_to_the_model_hold():
    model = build_model(short_day([125] * 3, {"time.step": "30 min"}))
    model.at[3600].station["B"].unit["E2"].on.fix(0)
    model.spare = pyo.Constraint(expr=model.unit["B.T"].running[7200] == 1)
    run = scheduled(model)
    assert verify(run.problem, run.best).passed
    run.problem.load(run.best)
    units = model_tables(model, solved=True)[0]["units"]
    on, speed = (units.pivot(index="time_s", columns="id", values=name) for name in ("on", "speed_rpm"))
    assert not on.loc[1800:5400, "B.E2"].any()  # for the whole hour, and on into its least rest
    assert on.loc[5400:, "B.T"].all()
    assert speed.iloc[1::2].to_numpy() == pytest.approx(speed.iloc[2::2].to_numpy(), abs=0.1)


@pytest.mark.parametrize("unchanged_for", [None, 1])
def test_the_rules_allow_exactly_the_patterns_with_long_enough_runs_and_rests(unchanged_for):
    changes = {"time.schedule.unchanged_for": f"{unchanged_for} h"} if unchanged_for else {}
    model = build_model(short_day([125] * 6, changes))
    block, least = model.unit["A.T1"], {1: 3, 0: 2}
    for pattern in product((0, 1), repeat=7):
        for t, on, before in zip(model.at, pattern, (pattern[0], *pattern), strict=False):
            model.at[t].station["A"].unit["T1"].on.value = on
            if t:
                block.start[t].value = max(on - before, 0)
        hours = [pattern[0]] * (unchanged_for or 9) + list(pattern[1:])
        stretches = [(on, len(list(members))) for on, members in groupby(hours)]
        allowed = all(length >= least[on] for on, length in stretches[:-1])
        assert (
            all(min(row.lslack(), row.uslack()) >= 0 for row in block.component_data_objects(pyo.Constraint))
            == allowed
        )


def test_a_start_that_breaks_a_limit_is_the_stated_cause():
    result = solve(short_day([125], {"nodes.city.min_pressure": "60 bar"}), time_limit=AMPLE)
    assert result.status == "infeasible"
    assert "from which it starts, is not allowed. nodes.city: the pressure is 55.7" in result.message


def test_a_pipe_alone_must_keep_its_line_pack():
    result = solve(one_pipe({"nodes.in": {"id": "in", "supply": "free"}, "time.start.pressure": "60 bar"}))
    packs = result.tables["totals"]["line_pack_kg"]
    assert result.status == "optimal"
    assert packs.iloc[-1] >= packs.iloc[0] * (1 - 1e-6)


def test_what_does_not_apply_is_refused():
    with pytest.raises(InputError, match=r"'ga' does not apply to a network case with a \[time\] section"):
        solve(one_pipe(), "ga")
    with pytest.raises(
        InputError, match=r"time.step: a schedule of 1440 steps would have about .* use simulate"
    ):
        build_model(load_case("day-ahead", {"time.step": "1 min"}))
