"""The time headings that forecasts carry."""

import pytest
from transient.transient_builders import one_pipe

from linepack.data import InputError, load_case
from linepack.data.readers.cautions import cautions
from linepack.reports import plots
from linepack.solvers import simulate

DEMAND = "nodes.east.demand"


@pytest.fixture
def series(tmp_path):
    def read(text, hours=3, time=(), **options):
        (tmp_path / "day.csv").write_text(text.replace("|", "\n"))
        table = {"file": str(tmp_path / "day.csv"), "use": {"Citygate": DEMAND}} | options
        return load_case(
            "looped-network",
            {"time": {"duration": f"{hours} h", "step": "1 h", "series": [table], **dict(time)}},
        )

    return read


def hourly(case):
    (own,) = case.time._series
    return [own.over(3600 * hour, 3600 * (hour + 1)).rate for hour in range(case.time.steps)]


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("Hour Beginning", "12/22/2026 09:00|12/22/2026 10:00|12/22/2026 11:00"),
        ("Hour Ending", "12/22/2026 23:00|12/22/2026 24:00|12/23/2026 01:00"),
        ("Hour Beginning (CST)", "23:00|00:00|01:00"),
        ("HB", "0|1|2"),
        ("Hour", "0|1|2"),
        ("HE", "1|2|3"),
        ("Hour Ending [h]", "1|2|3"),
        ("hour_ending", "HE23|HE24|HE01"),
        ("Hour Ending", "0900|1000|1100"),
        ("Interval Ending [min]", "60|120|180"),
        ("Interval Start", "2026-12-22T09:00-06:00|2026-12-22T10:00-06:00|2026-12-22T11:00-06:00"),
        ("Date,Hour Ending", "01/02/2026,23|01/02/2026,24|01/03/2026,1"),
        ("Date,Hour Ending", "2026-01-02,24:00|2026-01-03,01:00|,02:00"),
        ("Date,Time", "2026-01-02,11:00 PM|2026-01-03,12:00 AM|2026-01-03,1:00 AM"),
        ("Date,Hour", "2026-01-02 09:00,9|2026-01-02 10:00,10|2026-01-02 11:00,11"),
        ("Hour Ending,Hour Beginning", "1,0|2,1|3,2"),
    ],
)
def test_each_row_holds_for_its_own_hour(series, heading, times):
    rows = [f"{time},{flow}" for time, flow in zip(times.split("|"), (79, 77, 74), strict=True)]
    assert hourly(series("|".join([f"{heading},Citygate (kg/s)", *rows]))) == [79, 77, 74]


def test_use_may_name_the_time_column(series):
    use = {"Zeit": "time", "Citygate (kg/s)": DEMAND}
    assert hourly(series("Zeit,Citygate (kg/s)|09:00,79|10:00,77", 2, use=use)) == [79, 77]


def test_an_interval_reaches_back_to_the_row_above(series):
    assert hourly(series("Period Ending [h],Citygate (kg/s)|2,79|3,77")) == [79, 79, 77]


@pytest.mark.parametrize(("heading", "expected"), [("HB", [77, 74, 74]), ("HE", [79, 77, 74])])
def test_a_linear_series_passes_through_its_stamps(series, heading, expected):
    case = series(f"{heading},Citygate (kg/s)|1,79|2,77|3,74", interpolation="linear")
    assert hourly(case) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("HE,Citygate (kg/s)|1,79|2,77|2,74", "row 4, column 'HE': '2' repeats"),
        ("HE,Citygate (kg/s)|1,9|2,9|3,9|4,9|6,9", "a time is missing between '4' and '6'"),
        ("Interval Ending,Citygate (kg/s)|1,79|2,77", "needs a unit"),
    ],
)
def test_times_that_cannot_be_trusted(series, text, cause):
    with pytest.raises(InputError, match=cause):
        series(text, 6)


def test_a_row_of_totals_is_left_out_with_a_warning(series):
    case = series("HE,Citygate (kg/s)|1,79|2,77|Total,156", 2)
    assert hourly(case) == [79, 77] and "row 4" in cautions(case)[0]


def forecast(heading, times):
    rows = (f"{time},{70 + place}" for place, time in enumerate(times.split("|")))
    return "|".join([f"{heading},Citygate (kg/s)", *rows])


@pytest.mark.parametrize("zone", [None, "America/Chicago"])
@pytest.mark.parametrize(
    ("heading", "times", "shown"),
    [
        (
            "Hour Beginning",
            "03/08/2026 00:00|03/08/2026 01:00|03/08/2026 03:00|03/08/2026 04:00",
            "0 1 3 4 5",
        ),
        ("Time", "2026-11-01 00:00|2026-11-01 01:00|2026-11-01 01:00|2026-11-01 02:00", "0 1 1 2 3"),
        ("Date,Hour Ending", "2026-03-08,1|2026-03-08,2|2026-03-08,4|2026-03-08,5", "0 1 3 4 5"),
        ("Date,Hour Ending", "2026-11-01,1|2026-11-01,2|2026-11-01,2*|2026-11-01,3", "0 1 1 2 3"),
        (
            "Time",
            "2026-03-08 00:00 CST|2026-03-08 01:00 CST|2026-03-08 03:00 CDT|2026-03-08 04:00 CDT",
            "0 1 3 4 5",
        ),
    ],
)
def test_an_hour_is_an_hour_across_a_change_of_summer_time(series, heading, times, shown, zone):
    case = series(forecast(heading, times), 4, time={"zone": zone} if zone else {})
    assert hourly(case) == [70, 71, 72, 73]
    assert " ".join(str(case.time.clock.at(t).hour) for t in case.time.times) == shown
    assert bool(cautions(case)) == (not zone and "CST" not in times)


def test_a_time_that_the_zone_skips_is_refused(series):
    times = "2026-03-29 01:00|2026-03-29 02:00|2026-03-29 03:00"
    with pytest.raises(InputError, match="the clocks of Europe/Berlin skip '2026-03-29 02:00'"):
        series(forecast("Time", times), time={"zone": "Europe/Berlin"})


def test_begin_picks_the_day_and_tables_and_plots_show_its_clock(series):
    times = "|".join(f"2026-03-29 {hour:02}:00" for hour in (0, 1, 3, 4, 5))
    case = series(forecast("Time", times), time={"zone": "Europe/Berlin", "begin": "2026-03-29 01:00"})
    assert hourly(case) == [71, 72, 73]
    result = simulate(one_pipe({"time.begin": "2026-03-29 01:00", "time.zone": "Europe/Berlin"}))
    assert result.tables["totals"]["clock"].tolist()[:2] == [
        "2026-03-29 01:00+01:00",
        "2026-03-29 03:00+02:00",
    ]
    axis = plots(result)["pressures"].figure.axes[0]
    ticks = {
        label.get_text(): place
        for label, place in zip(axis.get_xticklabels(), axis.get_xticks(), strict=True)
    }
    assert ticks == {"01:00\n29 Mar": 0, "03:00": 1, "04:00": 2, "05:00": 3, "06:00": 4}


def test_a_forecast_headed_hour_beginning(series):
    case = series("Hour Beginning,Citygate (MMSCFD)|12/22/2026 09:00,790|12/22/2026 10:00,770", 2)
    assert hourly(case)[1] / hourly(case)[0] == pytest.approx(770 / 790)
    assert case.time.clock.text(7200) == "2026-12-22 11:00"
