"""The table reader, on files as people save them."""

import datetime as dt
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from linepack.data import InputError, load_case
from linepack.data.readers.bundled import bundled_cases
from linepack.data.tables import grids, read_table, reading
from linepack.data.tables.clock import read_clock

CLEAN = "name,flow [kg/s],pressure [kPa]\nÉté,1.5,5450.25\nwinter,-20,6000\n"
SEMICOLONS = "name;flow [kg/s];pressure [kPa]\nÉté;1,5;5.450,25\nwinter;-20;6.000\n"
VALUES = [("Été", 1.5, 5_450_250), ("winter", -20, 6e6)]


@pytest.fixture
def table(tmp_path):
    def read(content, expected=("name", "flow", "pressure", "time"), **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, expected, **options)

    return read


def values(table):
    name, flow, pressure = map(table.require, ("name", "flow", "pressure"))
    return [
        (table.text(row, name), table.number(row, flow, "kg/s"), table.number(row, pressure, "Pa"))
        for row in table.rows
    ]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


ROWS = [["name", "flow [kg/s]", "pressure [kPa]"], ["Été", 1.5, 5450.25], ["winter", "-20", 6000]]
VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "declared delimiter": "sep=;\n" + SEMICOLONS,
    "tabs": SEMICOLONS.replace(";", "\t").encode("utf-16"),
    "spaced thousands": SEMICOLONS.replace(".", "\u202f"),
    "quoted thousands": CLEAN.replace("5450.25", '"5,450.25"').replace("6000", '"6,000"'),
    "titles": "Duties, spring, 2025, draft\n\nName,Pataveh\n,,\n"
    + CLEAN.replace("\nw", "\n\n,,\nw")
    + "\n\n",
    "comments": "# exported\n" + CLEAN + "# the end\n",
    "header case": CLEAN.replace("name,flow [kg/s],pressure [kPa]", " NAME , Flow(KG / S),PRESSURE  [ KPA ]"),
    "units row": CLEAN.replace(" [kg/s]", "").replace(" [kPa]\n", "\n-,kg/s,[kPa]\n"),
    "units in cells": "name,flow,pressure\nÉté,1.5 kg/s,54.5025 bar\nwinter,−20kg/s,6 MPa\n",
    "accountants": CLEAN.replace("-20", "(20)"),
    "trailing minus": CLEAN.replace("-20", "20-"),
    "row numbers": "".join(f"{n},{line}\n" for n, line in zip(["", 0, 1], CLEAN.splitlines(), strict=True)),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "repeated header": CLEAN.replace("winter", CLEAN.splitlines()[0] + "\nwinter"),
    "workbook": saved(workbook(Cover=[["Read me"]], Data=[["Duties"], [], *([None, *row] for row in ROWS)])),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_reads_as_the_clean_file(table, variant):
    assert values(table(VARIANTS[variant])) == VALUES


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    numbers=st.lists(st.decimals(-(10**7), 10**7, places=2), min_size=1, max_size=5),
    marks=st.sampled_from([".", ",", ".,", ",.", ", ", ".'"]),
    delimiter=st.sampled_from(",;\t"),
)
def test_numbers_survive_any_locale(tmp_path_factory, numbers, marks, delimiter):
    local = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [f"{number:,.2f}".translate(local) for number in numbers]
    path = tmp_path_factory.getbasetemp() / "locale.csv"
    path.write_text("\n".join([f"name{delimiter}flow", *(f'x{delimiter}"{cell}"' for cell in cells)]))
    read = read_table(path, ["flow"])
    assert [read.quantity(row, read.require("flow")) for row in read.rows] == list(map(float, numbers))


def test_one_column_keeps_its_decimal_commas(table):
    read = table("Flows, 2025\nflow [kg/s]\n1,5\n2\n")
    assert [read.number(row, read.headings[0], "kg/s") for row in read.rows] == [1.5, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            'name,flow [kg/s],pressure [kPa]\na,1,"5,450"\n',
            r"row 2, column 'pressure \[kPa\]': '5,450' is ambig",
        ),
        ("name;flow [kg/s];pressure [kPa]\n\na;1;5.450\n", "row 3.*it may be 5.45 or 5450"),
        (CLEAN.replace("1.5", "1,5"), "row 2: '5450.25' stands in column 4.*decimal comma"),
        (CLEAN.replace("1.5,", ""), "row 2: the row has only 2 of the header's 3 cells"),
        (CLEAN.replace("1.5", ""), "row 2.*the cell is empty"),
        (CLEAN.replace("1.5", "#DIV/0!"), "'#DIV/0!' is not a number"),
        (CLEAN.replace("1.5", "1.2.3"), "'1.2.3' is not a number"),
        (CLEAN.replace("1.5", "1e999"), "'1e999' is not a number"),
        (CLEAN.replace("winter", '"winter'), "row 3: a quotation mark is never closed"),
        (CLEAN.replace(" [kPa]", ""), "column 'pressure' needs a unit"),
        (CLEAN.replace("kPa", "kg"), "'kg' cannot be converted to Pa"),
        (CLEAN.replace("pressure [kPa]", "Flow"), "mean the same"),
        (CLEAN.splitlines()[0], "no rows below the header in row 1"),
        (" \n", "holds no table"),
        (b"\xd0\xcf\x11\xe0 old", "old .xls workbook"),
        (b"PK\x03\x04 torn", "not a readable XLSX"),
        (saved(workbook(A=ROWS, B=ROWS)), "the sheets 'A' and 'B' both hold such a table"),
        (saved(workbook(A=[ROWS[0], ["a", "=1+1", 5]])), "'=1\\+1' is a formula with no saved value"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_is_named(table, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        values(table(content))


def test_a_sheet_is_chosen_by_name_and_percent_cells_are_percent(tmp_path):
    book = workbook(A=[["share [%]"], [1]], B=[["share [%]"], [0.825]])
    book["B"]["A2"].number_format = "0.0%"
    book.save(tmp_path / "book.xlsx")
    read = read_table(f"{tmp_path}/book.xlsx#B", ["share"])
    assert read.quantity(read.rows[0], read.headings[0]) == "82.5 %"


def test_a_guessed_code_page_is_reported_and_can_be_given(table, caplog):
    content = CLEAN.replace("Été", "Лето").encode("cp1251")
    assert values(table(content, encoding="windows-1251"))[0][0] == "Лето"
    assert not caplog.text
    assert values(table(content))[0][1:] == VALUES[0][1:]
    assert "not UTF-8" in caplog.text


def test_limits_are_refused(table, monkeypatch):
    with pytest.raises(InputError, match="limit of 1 rows"):
        table(CLEAN, reading.Wanted(str.isalpha, most_rows=1))
    monkeypatch.setattr(grids, "_MOST_UNPACKED_MIB", 1)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2**21)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        table(packed.getvalue())
    monkeypatch.setattr(reading, "MOST_TABLE_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        table(CLEAN)


def seconds(table, cells, heading="time"):
    read = table(f"{heading};flow\n" + "".join(f"{cell};1\n" for cell in cells))
    return read_clock(read, [read.require("time")], []).stamps


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M", "%Y%m%dT%H%M", "%d.%m.%Y %H:%M"),
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%m/%d/%y %H:%M", "%d-%b-%Y %H:%M", "%B %d, %Y %H:%M"),
        *("%a, %d %b %Y %H:%M:%S +0330", "%d %b %y %H:%M"),
    ],
)
@pytest.mark.parametrize("start", [dt.datetime(2025, 2, 3, 22), dt.datetime(2024, 12, 31, 22)])
def test_dates_in_common_spellings(table, spelling, start):
    cells = [(start + dt.timedelta(minutes=90 * n)).strftime(spelling) for n in range(3)]
    assert seconds(table, cells) == [0, 5400, 10800]


def test_times_without_dates_and_across_a_clock_change(table):
    assert seconds(table, ["22:00", "23:30", "24:00"]) == [0, 5400, 7200]
    assert seconds(table, ["1", "1,5"], "time [H]") == [3600, 5400]
    assert seconds(table, ["2025-10-26 02:30+02:00", "2025-10-26 02:30+01:00"]) == [0, 3600]
    assert seconds(table, ["2025-01-01 23:00", "2025-01-01 24:00"]) == [0, 3600]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2025", "01/03/2025"], "row 2.*'01/02/2025' is ambiguous"),
        (["13/02/2025", "02/14/2025"], "row 3.*not a date"),
        (["06:00", "06:00"], "row 3.*repeats the time in row 2"),
        (["06:00", "05:00"], "row 3.*is earlier than"),
        (["06:00", ""], "row 3.*missing"),
        (["2025-01-01", "soon"], "row 3.*'soon' is not a date"),
        (["2025-01-01 00:00Z", "2025-01-01 01:00"], "row 3.*time zone"),
        (["0", "1"], "needs a unit"),
    ],
)
def test_bad_times_name_their_row(table, cells, message):
    with pytest.raises(InputError, match=message):
        seconds(table, cells)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "cp1256"])
def test_a_case_file_saved_on_windows(tmp_path, encoding):
    text = bundled_cases()["pataveh-mixed"].read_text().replace("15 degC", "15\xa0°C")
    comment = "# ايستگاه\n" if encoding != "cp1252" else "# Süd\n"
    (tmp_path / "case.toml").write_bytes((comment + text).replace("\n", "\r\n").encode(encoding))
    assert load_case(tmp_path / "case.toml").mass_flow == load_case("pataveh-mixed").mass_flow
