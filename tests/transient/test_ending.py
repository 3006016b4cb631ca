"""The end of a schedule's day: periodic, with a look-ahead, or open and warned of."""

from itertools import groupby, product

import pyomo.environ as pyo
import pytest
from transient.transient_builders import first_schedule, imbalance, over_time, series, short_day

from linepack.data import InputError
from linepack.data.kinds.network.transient.section import case_at
from linepack.models import build_model
from linepack.solvers import simulate

PERIODIC = {"time.schedule.periodic": True}


def borrowings(result):
    return [warning for warning in result.warnings if "borrows" in warning]


def test_a_periodic_day_ends_as_it_began_and_is_replayed_from_there():
    case = short_day([150, 190, 170, 140], PERIODIC)
    result = first_schedule(build_model(case))
    states = result.tables["profiles"].set_index("time_s")[["pressure_Pa", "mass_flow_kg_s"]]
    assert states.loc[0].to_numpy() == pytest.approx(states.loc[4 * 3600].to_numpy())
    assert result.tables["summary"]["line_pack_gain_kg"].item() == pytest.approx(0, abs=1)
    assert imbalance(result, case) < 1e-6 and not borrowings(result)
    again = simulate(case, result)
    assert again.objective == pytest.approx(result.objective, rel=1e-4)
    ours, theirs = (over_time(one, "nodes", "city", "pressure_Pa") for one in (result, again))
    assert theirs.to_numpy() == pytest.approx(ours.to_numpy(), rel=1e-4)


def test_a_periodic_day_allows_exactly_the_patterns_that_can_be_repeated():
    model = build_model(short_day([125] * 6, PERIODIC))
    block, least = model.unit["A.T1"], {1: 3, 0: 2}
    for pattern in product((0, 1), repeat=6):
        for t, on, before in zip(model.at, pattern, (pattern[-1], *pattern), strict=False):
            model.at[t].station["A"].unit["T1"].on.value = on
            block.start[t].value = max(on - before, 0)
        stretches = [(on, len(list(members))) for on, members in groupby(pattern * 3)]
        rows = block.component_data_objects(pyo.Constraint)
        holds = all(min(row.lslack(), row.uslack()) >= 0 for row in rows)
        assert holds == all(length >= least[on] for on, length in stretches[1:-1])


def test_a_look_ahead_is_planned_and_then_dropped():
    changes = {"time.duration": "2 h", "time.schedule.look_ahead": "2 h"}
    result = first_schedule(build_model(short_day([125, 125, 200, 200], changes)))
    whole = first_schedule(build_model(short_day([125, 125, 200, 200])))
    assert result.objective == pytest.approx(whole.objective, rel=1e-6)
    assert result.tables["totals"].to_numpy() == pytest.approx(whole.tables["totals"][:3].to_numpy())
    assert not borrowings(result)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([[0, 120], [1, 130]], [120, 130, 120, 130, 120]),
        ([[0, 120], [1, 130], [2, 140]], [120, 130, 140, 130, 140]),
        ([[0, 120]], [120] * 5),
    ],
)
def test_beyond_its_series_a_look_ahead_repeats_the_day_before(rows, expected):
    changes = {"time.schedule.look_ahead": "3 h", "time.series": [series("nodes.city.demand [kg/s]", rows)]}
    case = short_day([0, 0], changes)
    moments = [case_at(case, 3600 * hour) for hour in range(1, 6)]
    assert [one.exchange_limits(one.node_by_id["city"])[0] for one in moments] == expected


def test_by_default_no_pipe_behind_a_station_is_left_for_tomorrow_to_refill():
    def kept(changes):
        result = first_schedule(build_model(short_day([110] * 3, changes)))
        packs = [over_time(result, "arcs", name, "line_pack_kg") for name in ("upper", "middle", "lower")]
        return min(pack.iloc[-1] / pack.iloc[0] for pack in packs), borrowings(result)

    share, warnings = kept({})
    assert share > 1 - 1e-6 and not any("less gas" in warning for warning in warnings)
    assert kept({"time.schedule.keep_line_pack": "total"})[0] < 0.99


def test_a_rising_demand_may_draw_on_the_pipe_that_a_held_pressure_feeds():
    model = build_model(short_day([125], {"time.cell_length": "70 km"}))
    model.at[3600].node["city"].demand.fix(150)
    result = first_schedule(model)
    feed = over_time(result, "arcs", "feed", "line_pack_kg")
    assert feed.iloc[-1] < feed.iloc[0]
    assert result.tables["summary"]["line_pack_gain_kg"].item() > -10


def test_a_late_stop_and_a_drained_pipe_are_warned_of():
    model = build_model(short_day([125] * 3, {"time.schedule.keep_line_pack": "none"}))
    for t, unit in product(model.at, ("E1", "E2", "T")):
        model.at[t].station["B"].unit[unit].on.fix(int(t < 3 * 3600 and unit != "T"))
    (warning,) = borrowings(first_schedule(model))
    assert "the unit 'B.E1' stops 1 h before the end" in warning
    assert "less gas than it began with" in warning


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time.schedule.look_ahead": "90 min"}, "look_ahead: 90 min is no whole multiple of the step"),
        ({"time.schedule.look_ahead": "1e9 h"}, "look_ahead: .* more than 1,000,000 steps"),
        ({"time.schedule.look_ahead": "1 h", **PERIODIC}, "look_ahead: a periodic day needs none"),
        ({"time.start.pressure": "60 bar", **PERIODIC}, "periodic: a periodic day chooses its own start"),
    ],
)
def test_ends_that_make_no_sense_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        build_model(short_day([125], changes))
