"""Time stamps as the trade writes them: gas days, ranges, and zones in cells and headings."""

import datetime as dt

import openpyxl
import pytest

from linepack.data import InputError, load_case
from linepack.data.readers.standalone import with_files_written_in

DEMAND = "nodes.east.demand [kg/s]"
DAY = [*range(6, 24), *range(6)]


@pytest.fixture
def read(tmp_path):
    def read(heading, stamps, hours=None, keys=(), **time):
        """Row n holds 70 + n."""
        rows = (f"{stamp},{70 + number}" for number, stamp in enumerate(stamps))
        (tmp_path / "day.csv").write_text("\n".join([f"{heading},{DEMAND}", *rows]))
        return loaded(tmp_path / "day.csv", hours or len(stamps), keys, **time)

    return read


def loaded(file, hours, keys=(), **time):
    series = [{"file": str(file), **dict(keys)}]
    return load_case(
        "looped-network", {"time": {"duration": f"{hours} h", "step": "1 h", "series": series, **time}}
    )


def rows_used(case):
    (own,) = case.time._series
    return [own.over(3600 * hour, 3600 * (hour + 1)).rate - 70 for hour in range(case.time.steps)]


@pytest.mark.parametrize(
    ("heading", "stamps", "begins"),
    [
        ("Time", [f"{h:02}:00" for h in DAY], "06:00"),
        ("Time", [f"{h:02}:00" for h in DAY * 2], "06:00"),
        ("Time", [f"{(h - 1) % 12 + 1}:00 {'AP'[h > 11]}M" for h in DAY], "06:00"),
        ("Hour", DAY, "06:00"),
        ("Hour", range(1, 25), "00:00"),
        ("Date,Hour", [f"2026-12-22,{h}" for h in range(1, 25)], "2026-12-22 00:00"),
        ("Gas Day,Time", [f"2026-12-{d},{h:02}:00" for d in (22, 23) for h in DAY], "2026-12-22 06:00"),
        ("Gas Day,Hour Ending", [f"2026-12-22,{h + 1}" for h in DAY], "2026-12-22 06:00"),
        ("Gas Day,Hour", [f"12/{d}/2026,{h}" for d in (22, 23) for h in range(1, 25)], None),
        ("Gas Day,Gas Hour", [f"{d},{h}" for d in (1, 2) for h in range(1, 25)], None),
        ("Gas Day,Hour", [f"2026-10-{d},{h}" for d, n in ((24, 26), (25, 25)) for h in range(1, n)], None),
        *(
            (name, [f"{h:02}:00-{(h + 1) % 24:02}:00" for h in DAY], "06:00")
            for name in ("Time", "Hour", "HE")
        ),
        ("Time", [f"2026-12-22 {h:02}:00 - {h + 1:02}:00" for h in range(6, 12)], "2026-12-22 06:00"),
        ("Time", [f"22.12.2026 {h}:00 – 22.12.2026 {h + 1}:00" for h in (6, 7)], "2026-12-22 06:00"),
        ("Date,Time", [f"2026-12-22,{h:02}:00-{h:02}:59" for h in range(6, 12)], "2026-12-22 06:00"),
        ("Time", [f"2026-12-22 {h:02}:00-06:00" for h in range(5, 9)], "2026-12-22 05:00-06:00"),
        (
            "Time",
            [f"2026-10-25 {h:02}:00 UTC+0{offset}:00" for h, offset in ((1, 2), (2, 2), (2, 1), (3, 1))],
            "2026-10-25 01:00+02:00",
        ),
    ],
)
def test_each_row_is_the_next_hour(read, heading, stamps, begins):
    case = read(heading, stamps)
    assert rows_used(case) == list(range(len(stamps)))
    assert (case.time.clock and case.time.clock.text(0)) == begins
    (inline,) = with_files_written_in(case)["time"]["series"]
    assert rows_used(load_case(case, {"time.series": [inline]})) == rows_used(case)


def test_rows_two_hours_apart_pass_midnight(read):
    assert rows_used(read("Hour Beginning", ["22:00", "00:00", "02:00"], 6)) == [0, 0, 1, 1, 2, 2]


def test_a_clock_of_twelve_hours_does_not_pass_for_midnight(read):
    with pytest.raises(InputError, match="'1:00' is earlier than the time in row 3"):
        read("Time", ["11:00", "12:00", "1:00"])


def test_a_workbook_of_times_passes_midnight(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Time", DEMAND], *([dt.time(hour), 70 + n] for n, hour in enumerate(DAY))]:
        book.active.append(row)
    book.save(tmp_path / "day.xlsx")
    assert rows_used(loaded(tmp_path / "day.xlsx", 24)) == list(range(24))


@pytest.mark.parametrize(
    ("heading", "stamp", "time", "first"),
    [
        ("Time", "2026-12-22 {} UTC+01:00", {"begin": "2026-12-22 10:00+01:00"}, 10),
        ("Time", "2026-12-22 {} GMT+1", {"begin": "2026-12-22 09:00+00:00"}, 10),
        ("Time (UTC)", "2026-12-22 {}", {"begin": "2026-12-22 09:00", "zone": "Europe/Berlin"}, 8),
        ("Time (UTC-5)", "2026-07-22 {}", {"begin": "2026-07-22 13:00+00:00"}, 8),
        ("Time (EST)", "2026-12-22 {}", {"begin": "2026-12-22 08:00", "zone": "America/Chicago"}, 9),
        ("Time (ET)", "2026-07-22 {}", {"begin": "2026-07-22 08:00", "zone": "America/Chicago"}, 9),
        ("Time (CET)", "2026-12-22 {}", {"begin": "2026-12-22 08:00+00:00"}, 9),
        ("Time (CET)", "2026-07-22 {}", {"begin": "2026-07-22 08:00", "zone": "Europe/Berlin"}, 8),
        ("Time (CET/CEST)", "2026-07-22 {}", {"begin": "2026-07-22 08:00+00:00"}, 10),
    ],
)
def test_zones_line_the_rows_up_with_begin(read, heading, stamp, time, first):
    case = read(heading, [stamp.format(f"{hour:02}:00") for hour in range(12)], 2, **time)
    assert rows_used(case) == [first, first + 1]


def test_winter_time_named_in_summer_may_mean_two_things(read):
    with pytest.raises(InputError, match="'CET' may be standard time or the clocks of Europe/Berlin"):
        read("Time (CET)", [f"2026-07-22 {h:02}:00" for h in range(12)], 2, begin="2026-07-22 08:00+00:00")


def test_begin_within_numbered_gas_hours_needs_the_start_of_the_day(read):
    stamps = [f"2026-12-{day},{hour}" for day in (22, 23) for hour in range(1, 25)]
    with pytest.raises(
        InputError, match="start of a gas day or lie within one; give the series gas_day_start"
    ):
        read("Gas Day,Hour", stamps, 2, begin="2026-12-23 10:00")
    case = read("Gas Day,Hour", stamps, 2, {"gas_day_start": "9:00"}, begin="2026-12-23 10:00")
    assert rows_used(case) == [25, 26]


def test_a_column_of_notes_is_passed_over(tmp_path):
    (tmp_path / "day.csv").write_text(f"Time,{DEMAND},Notes\n06:00,70,\n07:00,71,peak\n08:00,72\n")
    assert rows_used(loaded(tmp_path / "day.csv", 3)) == [0, 1, 2]
