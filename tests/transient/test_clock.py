"""The time headings that forecasts carry."""

import pytest

from linepack.data import InputError, load_case
from linepack.data.readers.cautions import cautions

DEMAND = "nodes.east.demand"


@pytest.fixture
def series(tmp_path):
    def read(text, hours=3, **options):
        (tmp_path / "day.csv").write_text(text.replace("|", "\n"))
        table = {"file": str(tmp_path / "day.csv"), "use": {"Citygate": DEMAND}} | options
        return load_case(
            "looped-network", {"time": {"duration": f"{hours} h", "step": "1 h", "series": [table]}}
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
