"""Reading `[time]`: what a series means, and what bad input is told."""

import datetime as dt

import pytest
from transient.transient_builders import one_pipe, series

from linepack.data import InputError, load_case
from linepack.data.kinds.network.transient.section import case_at

DEMAND = "nodes.out.demand [kg/s]"


def demands(case):
    moments = (case_at(case, t) for t in case.time.times)
    return [moment.exchange_limits(moment.nodes[1])[0] for moment in moments]


def test_a_value_holds_from_its_time_stamp_and_a_step_gets_its_mean():
    case = one_pipe({"time.series": [series(DEMAND, [[0, 10], [1, 20], [2.25, 60]])]})
    assert demands(case) == pytest.approx([10, 10, 20, 50, 60])


def test_a_linear_series_is_read_at_the_end_of_each_step():
    case = one_pipe(
        {"time.series": [series(DEMAND, [[0, 10], ["180 min", "144 t/h"]], interpolation="linear")]}
    )
    assert demands(case) == pytest.approx([10, 20, 30, 40, 40])


def test_a_csv_file_with_its_own_headings(tmp_path):
    (tmp_path / "day.csv").write_text(
        "Forecast\nTime;Note;City [t/h]\n06:00;a;36,0\n07:00;b;72,0\n09:00;c;3,6\n"
    )
    case = one_pipe({"time.series": [{"file": "day.csv", "use": {"City": "nodes.out.demand"}}]}, tmp_path)
    assert demands(case) == pytest.approx([10, 10, 20, 20, 1])


def test_a_workbook_with_dates(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["date", DEMAND])
    for hour in range(4):
        book.active.append([dt.datetime(2030, 1, 31, 22) + dt.timedelta(hours=hour), 10 + hour])
    book.save(tmp_path / "day.xlsx")
    assert demands(one_pipe({"time.series": [{"file": "day.xlsx"}]}, tmp_path)) == [10, 10, 11, 12, 13]


def test_a_speed_of_zero_or_off_stops_a_unit_of_a_group():
    table = series("controls.arcs.B.speeds.E2 [rpm]", [[0, 7000], [1, "off"], [3, 0], [7, 8000]])
    case = load_case("day-ahead", {"time.series": [table]})
    speeds = [case_at(case, 3600 * hour).controls.arcs["B"].speeds["E2"] for hour in (1, 2, 4, 8)]
    assert speeds == [7000, None, None, 8000]


@pytest.mark.parametrize(
    ("times", "row", "cause"),
    [
        ([0, 2, 1, 3], 3, "earlier than the time in row"),
        ([0, 1, 1, 2], 3, "repeats the time in row"),
        ([0, "", 2, 3], 2, "the time is missing"),
        ([1, 2, 3, 4], 1, "the time 0 is missing"),
        ([0, 0.5, 1, 2, 2.5, 3, 3.5], 4, "a time is missing between '1' and '2'"),
        ([0, 0.5, 1, 1.5], 4, "a time is missing between '1.5' and the end"),
    ],
)
def test_bad_time_stamps_name_their_row(times, row, cause, tmp_path):
    with pytest.raises(InputError, match=rf"one-pipe: time.series.0: row {row}, .*{cause}"):
        one_pipe({"time.series": [series(DEMAND, [[time, 10] for time in times])]})
    (tmp_path / "day.csv").write_text(f"time [h],{DEMAND}\n" + "".join(f"{time},10\n" for time in times))
    with pytest.raises(InputError, match=rf"day.csv: row {row + 1}, .*{cause}"):
        one_pipe({"time.series": [{"file": "day.csv"}]}, tmp_path)


def test_gaps_may_be_allowed():
    rows = [[0, 1], [0.5, 1], [1, 2], [1.5, 2]]
    assert demands(one_pipe({"time.series": [series(DEMAND, rows, allow_gaps=True)]}))[-1] == 2


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"time.step": "7 min"}, "time.step: the duration, 24 h, is no whole multiple of 7 min"),
        ({"time.step": "1e-9 s"}, "time.step: .* more than 1,000,000 steps"),
        ({"time.cell_length": "1 m"}, "time.cell_length: .* more than 20,000 cells"),
        ({"time.schedule.period": "90 min"}, "time.schedule.period: 90 min is no whole multiple"),
        ({"time.schedule.startup_cost": "5 kg"}, "startup_cost: 'kg' is not a unit of money"),
        ({"time.schedule.startup_cost": "5 EUR"}, "startup_cost: it is in EUR, and .prices. in USD"),
        ({"time.schedule.units.B.F.min_run_time": "1 h"}, "time.schedule.units.B: there is no unit 'F'"),
        ({"time.start": "cold"}, 'time.start: should be "steady" or a table'),
        ({"time.start.pipes.feed.pressure": "50 bar"}, "time.start.pipes.upper.pressure: missing"),
        ({"time.start.file": "none.csv"}, "time.start.file: .*none.csv"),
        ({"time.series": [{}]}, "time.series.0.columns: missing"),
        (
            {"time.series": [series("nodes.citty.demand [kg/s]", [[0, 1]])]},
            "did you mean 'nodes.city.demand'",
        ),
        ({"time.series": [series("nodes.city.demand", [[0, 1]])]}, "row 1, .* needs a unit"),
        ({"time.series": [series("nodes.city.demand [kg/s]", [[0, 1], [1, -1]])]}, "row 2, .* negative flow"),
        ({"time.series": [series("nodes.city.demand [kg/s]", [[0, 1], [1, ""]])]}, "row 2, .* is empty"),
        ({"time.series": [series("nodes.city.demand [kg/s]", [[0, 1], [1]])]}, "row 2.* 1 entries for 2"),
        ({"time.series": [series("nodes.city.demand [kg/s]", [[0, 1]])] * 2}, "has two series"),
        ({"time.series": [series("controls.arcs.A.state", [[0, "idle"]])]}, "row 1, .* no state 'idle'"),
        (
            {"time.series": [series("nodes.city.min_pressure [bar]", [[0, 50], [2, 80]])]},
            "at 2 h the least pressure",
        ),
    ],
)
def test_bad_input_names_the_field_and_the_cause(overrides, message):
    with pytest.raises(InputError, match=message):
        load_case("day-ahead", overrides)


def test_a_unit_may_be_named_like_a_limit():
    changes = {
        "stations.station.units.U.id": "mini",
        "controls.arcs.station.speeds": {"mini": "14500 rpm"},
        "time": {"duration": "2 h", "step": "1 h"},
        "time.series": [series("controls.arcs.station.speeds.mini [rpm]", [[0, 14500], [1, 14000]])],
    }
    moment = case_at(load_case("ten-unit-station", changes), 7200)
    assert moment.controls.arcs["station"].speeds["mini"] == 14000
