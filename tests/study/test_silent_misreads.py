"""Tables whose cells do not mean what they seem to: merged, uncomputed, grouped, or changed by a title."""

import random

import openpyxl
import pandas as pd
import pytest

from linepack.data import InputError, load_case
from linepack.data.tables import read_table


@pytest.fixture
def exported(cli, tmp_path):
    assert cli("export", "looped-network", tmp_path / "net.xlsx")[0] == 0
    return tmp_path / "net.xlsx"


def cell(sheet, heading, name):
    column = next(one.column for one in sheet[1] if one.value.startswith(heading))
    return sheet.cell(next(row[0].row for row in sheet.rows if name in (row[0].value, row[1].value)), column)


def test_a_merged_cell_holds_for_all_its_rows(exported):
    book = openpyxl.load_workbook(exported)
    for heading in ("min_pressure", "demand"):
        first, second = (cell(book["nodes"], heading, name).coordinate for name in ("south", "port"))
        book["nodes"].merge_cells(f"{first}:{second}")
    units = book["units"]
    row = next(
        row for row in range(2, units.max_row) if units.cell(row, 1).value == units.cell(row + 1, 1).value
    )
    units.merge_cells(f"A{row}:A{row + 1}")
    book.save(exported)
    case, original = load_case(exported.with_suffix(".toml")), load_case("looped-network")
    port = case.node_by_id["port"]
    assert (port.min_pressure, port.demand.max.rate) == (48e5, 90)
    assert case.stations == original.stations


def test_merged_titles_and_headings_stay_single(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name"], ["name", "low", "high"], [None, "bar", "bar"], ["a", 1, 2], ["b", 3]):
        book.active.append(row)
    for area in ("A1:C1", "A2:A3", "B5:C5"):
        book.active.merge_cells(area)
    book.save(tmp_path / "book.xlsx")
    table = read_table(tmp_path / "book.xlsx", ["name", "low", "high"])
    assert list(map(str, table.headings)) == ["name", "low [bar]", "high [bar]"]
    assert [row.cells for row in table.rows] == [("a", 1, 2), ("b", 3, 3)]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_formula_that_pandas_wrote_is_refused(exported, engine):
    sheets = pd.read_excel(exported, sheet_name=None, dtype=object)
    sheets["nodes"].loc[sheets["nodes"]["id"] == "east", "demand [kg/s]"] = "=100+30"
    with pd.ExcelWriter(exported, engine=engine) as book:
        for name, sheet in sheets.items():
            sheet.to_excel(book, sheet_name=name, index=False)
    with pytest.raises(InputError, match=r"'=100\+30' is a formula with no saved value"):
        load_case(exported.with_suffix(".toml"))


def flows(path):
    table = read_table(path, ["name", "flow"])
    return [table.number(row, table.require("flow"), "kg/h") for row in table.rows]


def test_a_true_zero_and_a_given_result_are_read(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx", engine="xlsxwriter") as book:
        pd.DataFrame({"flow [kg/h]": [0]}).to_excel(book, index=False)
        book.sheets["Sheet1"].write_formula("A3", "=100+30", None, 130)
    assert flows(tmp_path / "book.xlsx") == [0, 130]


@pytest.mark.parametrize(
    "text", ["name\tflow [kg/h]\na\t252.000", "flow [kg/h]\n252.000", "flow [kg/h]\n252,000"]
)
def test_three_digits_after_a_mark_may_be_thousands(tmp_path, text):
    (tmp_path / "flows.txt").write_text(text)
    with pytest.raises(InputError, match="it may be 252 or 252000"):
        flows(tmp_path / "flows.txt")


@pytest.mark.parametrize(("other", "expected"), [("0,5", 252_000), ("1.252.000", 252_000), ("0.5", 252)])
def test_another_number_shows_the_mark(tmp_path, other, expected):
    (tmp_path / "flows.txt").write_text(f"name\tflow [kg/h]\na\t252.000\nb\t{other}")
    assert flows(tmp_path / "flows.txt")[0] == expected


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
def test_headings_survive_in_tables_that_are_unlike_prose(tmp_path, encoding):
    draw = random.Random(0)
    for _ in range(60):
        names = ["id", *draw.sample(["T [°C]", "flow [m³/h]", "Zürich", "price [€/MWh]", "µm", "Süd"], 3)]
        rows = [
            [draw.choice(["", "7", "670.5276", "06:00"]) for _ in names[1:]]
            for _ in range(draw.randint(1, 3))
        ]
        text = "\r\n".join(map(draw.choice(",;\t").join, [names, *(["a", *row] for row in rows)]))
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        assert list(map(str, read_table(tmp_path / "table.csv", ["id"]).headings)) == names


def pressure(tmp_path, title, unit):
    (tmp_path / "nodes.csv").write_text(f"{title}\nid,min_pressure [{unit}]\neast,50\n")
    table = read_table(tmp_path / "nodes.csv", ["id", "min_pressure"])
    return table.number(table.rows[0], table.headings[1], "Pa")


@pytest.mark.parametrize("title", ["All pressures in barg", "# Pressures are gauge", "Druck in bar(ü)"])
def test_a_title_that_says_gauge_needs_headings_that_decide(tmp_path, title):
    with pytest.raises(InputError, match="write barg if it is gauge, or bara if it is absolute"):
        pressure(tmp_path, title, "bar")
    assert [pressure(tmp_path, title, unit) for unit in ("barg", "bara")] == [5_101_325, 5e6]


def test_other_titles_change_nothing(tmp_path):
    assert pressure(tmp_path, "Barge terminal, engaged in May", "bar") == 5e6


def test_inches_with_a_fraction_in_a_cell(tmp_path):
    (tmp_path / "pipes.txt").write_text('id\tbore [in]\na\t12-3/4"\nb\t8 5/8\nc\t6⅝\n')
    table = read_table(tmp_path / "pipes.txt", ["id", "bore"])
    assert [table.number(row, table.headings[1], "in") for row in table.rows] == [12.75, 8.625, 6.625]
