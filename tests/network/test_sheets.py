"""Networks from CSV files and workbooks, and back."""

import copy
import datetime as dt
import json
import random
import shutil
from itertools import pairwise
from pathlib import Path

import openpyxl
import pytest

from linepack.data import InputError, bundled_cases, load_case, load_study
from linepack.data.readers.loading import case_from_document, case_to_toml
from linepack.solvers import solve, sweep

LINE = Path(__file__).parents[3] / "shared" / "cases" / "lines" / "line-20.toml"
VALLEY = Path(__file__).parents[1] / "gaslib" / "valley"
PSI, MILE = 6894.757293168, 1609.344
LOOPED = load_case("looped-network")._document
REST = {key: LOOPED[key] for key in ("format", "kind", "name", "gas", "heat", "compressors", "drivers")}
SHEETS = {
    "nodes": [
        ["Node", "Pressure (psig)", "Min. Pressure (psig)", "MAOP (psig)", "Receipt", "Delivery (MMSCFD)"],
        ["well", 700, None, None, "Free", None],
        [7, None, 500, 1000, None, None],
        ["town", None, 750, 1000, "-", 250],
    ],
    "pipes": [
        ["Pipe ID", "From Node", "To Node", "Length, mi", "ID (in)", "roughness_mm", "Notes"],
        ["L1", 7, "town", 40.5, 23.25, 0.02, "built 1962"],
    ],
    "stations": [["Station", "From", "To", "Bypass"], ["CS", "well", 7, "no"]],
    "units": [
        ["Station", "Unit", "Compressor", "Driver", "Qty", "Surge margin (%)"],
        ["CS", "U", "small", "small", 2, 5],
    ],
}


def write(folder, sheets=SHEETS, form="xlsx", **more):
    import tomli_w

    if form == "xlsx":
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name.title())
            for row in rows:
                sheet.append(row)
        book.save(folder / "net.xlsx")
        names = {"workbook": "net.xlsx"}
    else:
        for name, rows in sheets.items():
            lines = (";".join("" if cell is None else str(cell) for cell in row) for row in rows)
            (folder / f"{name}.csv").write_text("\n".join(lines))
        names = {name: f"{name}.csv" for name in sheets}
    (folder / "net.toml").write_text(tomli_w.dumps(REST | {"sheets": names} | more))
    return folder / "net.toml"


def changed(sheet, row, column, value):
    sheets = copy.deepcopy(SHEETS)
    sheets[sheet][row][column] = value
    return sheets


def same(one, other):
    return {**dict(one), "time": None} == {**dict(other), "time": None} and (
        not getattr(one, "time", None) or one.time._series == other.time._series
    )


@pytest.mark.parametrize("form", ["xlsx", "csv"])
def test_sheets_in_the_trades_words(tmp_path, form):
    case = load_case(write(tmp_path, form=form))
    (pipe,), (station,), town = case.pipes, case.stations, case.node_by_id["town"]
    assert (pipe.id, pipe.start, pipe.end) == ("L1", "7", "town")
    assert (pipe.length, pipe.diameter, pipe.roughness) == pytest.approx((40.5 * MILE, 0.59055, 2e-5))
    assert town.pressure_limits == pytest.approx((750 * PSI + 101_325, 1000 * PSI + 101_325))
    assert town.demand.min.rate == pytest.approx(250e6 / 86400) and town.supply is None
    assert [(unit.id, unit.surge_margin) for unit in station.machines] == [("U1", 0.05), ("U2", 0.05)]
    assert not station.bypass and not case.notes


WITH_LISTS = [name for name in bundled_cases() if load_case(name).kind != "intercooled-train"]


@pytest.mark.parametrize("form", ["xlsx", "csv"])
@pytest.mark.parametrize("source", [*WITH_LISTS, LINE, VALLEY / "valley.net"], ids=lambda one: Path(one).stem)
def test_a_case_written_to_sheets_reads_back_equal(cli, tmp_path, source, form):
    if source is LINE and not LINE.exists():
        pytest.skip("the long lines are in ../shared/cases, which is absent")
    nomination = VALLEY / "winter.scn" if Path(source).suffix == ".net" else None
    flags = ["--nomination", nomination] if nomination else []
    code, out, _ = cli("export", source, tmp_path / f"net.{form}", "--json", *flags)
    assert code == 0 and sorted(json.loads(out)["files"]) == sorted(map(str, tmp_path.iterdir()))
    assert "[[nodes]]" not in (tmp_path / "net.toml").read_text()
    assert same(load_case(tmp_path / "net.toml"), load_case(source, nomination=nomination))


def test_the_optimum_from_a_workbook_is_that_of_the_case(cli, tmp_path):
    cli("export", "two-station-line", tmp_path / "net.xlsx")
    assert solve(tmp_path / "net.toml", "ipopt").objective == solve("two-station-line", "ipopt").objective


@pytest.mark.parametrize("form", ["xlsx", "csv"])
def test_odd_ids_and_numbers_survive(cli, tmp_path, form):
    rng = random.Random(1)
    ids = ["007", "1,5", "=A1", "-x", "m", 'a "b"', "Süd;Ost", "1e3", "TRUE", "n/a", "a.b", "1-2", "Total"]
    units = ("km", "mi", "M", "1000 ft")
    nodes = [{"id": name, "max_pressure": f"{rng.uniform(60, 70)} bar", "height": "-1.234 m"} for name in ids]
    nodes[0]["supply"], nodes[1]["demand"] = {"max": "5 e3m3/d"}, {"min": "1.234 kg/s", "max": "9 t/h"}
    pipes = [
        {"id": b, "from": a, "to": b, "length": f"{rng.uniform(9, 20)} {rng.choice(units)}", "law": "igt"}
        | {"diameter": "1.234 m", "efficiency": rng.choice([0.9, "92 %"]), "min_flow": "-5 kg/s"}
        for a, b in pairwise(ids)
    ]
    case = case_from_document(REST | {"nodes": nodes, "pipes": pipes}, "odd", None, tmp_path)
    (tmp_path / "odd.toml").write_text(case_to_toml(case), encoding="utf-8")
    assert cli("export", tmp_path / "odd.toml", tmp_path / f"odd.{form}")[::2] == (0, "")
    assert same(load_case(tmp_path / "odd-sheets.toml"), case)


def test_export_replaces_nothing_and_writes_nothing_that_reads_otherwise(cli, tmp_path):
    (tmp_path / "net.toml").write_text("mine")
    assert "net.toml: exists already" in cli("export", "looped-network", tmp_path / "net.xlsx")[2]
    code, _, error = cli("export", "looped-network", tmp_path / "a.csv", '--set=pipes.spur.id="spur "')
    assert code == 2 and "cannot hold this entry" in error
    assert [path.name for path in tmp_path.iterdir()] == ["net.toml"]


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [
        (
            ("pipes", 1, 3),
            -4,
            "Pipes: row 2, column 'Length [mi]': pipes.L1.length: -4 mi must be above zero",
        ),
        (("pipes", 1, 3), None, "Pipes: row 2, column 'Length [mi]': pipes.L1.length: missing"),
        (("pipes", 1, 3), "#REF!", "Pipes: row 2, column 'Length [mi]': pipes.L1.length: '#REF!' is not"),
        (("pipes", 1, 3), "=1+1", "Pipes: row 2, column 'Length [mi]': '=1+1' is a formula with no saved"),
        (
            ("pipes", 1, 2),
            "twon",
            "Pipes: row 2, column 'To Node': pipes.L1.to: there is no node 'twon'; did",
        ),
        (("pipes", 1, 0), dt.date(2026, 1, 2), "Pipes: row 2, column 'Pipe ID': the spreadsheet has made"),
        (("pipes", 0, 3), "Length", "Pipes: row 2, column 'Length': 40.5 needs a unit"),
        (("pipes", 0, 3), "Lenght (mi)", "Pipes: row 1, column 'Lenght [mi]': pipes have no such key; did"),
        (("pipes", 0, 4), "Size (in)", "Pipes: row 1, column 'Size [in]': the heading is ambiguous: it may"),
        (("pipes", 0, 4), "OD (in)", "Pipes: row 1, column 'OD [in]': the model needs the inside diameter"),
        (("pipes", 0, 4), "ID", "Pipes: row 1: the columns 'Pipe ID' and 'ID' both mean 'id'"),
        (("nodes", 0, 5), "Flow (MMSCFD)", "Nodes: row 1, column 'Flow [MMSCFD]': the heading is ambiguous"),
        (("nodes", 0, 5), "Demand (Mm3/d)", "Nodes: row 4, column 'Demand [Mm3/d]': nodes.town.demand: 'Mm3"),
        (("nodes", 3, 0), 7, "Nodes: row 4, column 'Node': the id '7' is used in row 3 too"),
        (("nodes", 3, 0), None, "Nodes: row 4, column 'Node': the cell is empty"),
        (("nodes", 3, 2), 1200, "Nodes: row 4, column 'Min. Pressure [psig]': nodes.town.min_pressure: 1200"),
        (("stations", 1, 3), "maybe", "Stations: row 2, column 'Bypass': 'maybe' is neither yes nor no"),
        (("units", 1, 0), "CS2", "Units: row 2, column 'Station': there is no station 'CS2'"),
        (("units", 1, 3), "smal", "Units: row 2, column 'Driver': stations.CS.units.U.driver: there is no"),
    ],
)
def test_an_error_names_the_file_the_sheet_the_row_and_the_column(tmp_path, cell, value, message):
    with pytest.raises(InputError) as caught:
        load_case(write(tmp_path, changed(*cell, value)))
    assert f"net.xlsx#{message}" in str(caught.value)


def test_columns_can_be_renamed_and_ignored(tmp_path):
    sheets = changed("pipes", 0, 6, "Year")
    sheets["pipes"][0][3] = "Länge (mi)"
    own = {"use": {"Länge": "length"}, "ignore": ["year"]}
    case = load_case(write(tmp_path, sheets), {"sheets.pipes": own})
    assert case.pipes[0].length == pytest.approx(40.5 * MILE)


def test_what_is_left_out_is_said(tmp_path):
    more = {"nodes": [*SHEETS["nodes"], ["Total", None, None, None, None, 250]], "costs": [["id"], ["V"]]}
    case = load_case(write(tmp_path, SHEETS | more | {"_scratch": [[1]], "valves": [["id", "from", "to"]]}))
    assert len(case.nodes) == 3 and len(case.notes) == 2
    assert "'Costs' is not read" in case.notes[0] and "net.xlsx#Nodes: row 5" in case.notes[1]


@pytest.mark.parametrize(
    ("title", "meant"), [("valvs", "valves"), ("pipes (2)", "pipes"), ("heters", "heaters")]
)
def test_a_misspelt_list_is_refused(tmp_path, title, meant):
    with pytest.raises(InputError, match=f"looks like a list of {meant}"):
        load_case(write(tmp_path, SHEETS | {title: [["id", "from", "to"], ["V", "A", "B"]]}))


def test_a_hidden_sheet_is_read(tmp_path):
    path = write(tmp_path, SHEETS | {"valves": [["id", "from", "to"], ["V", "well", "town"]]})
    book = openpyxl.load_workbook(tmp_path / "net.xlsx")
    book["Valves"].sheet_state = "hidden"
    book.save(tmp_path / "net.xlsx")
    assert load_case(path).valves[0].id == "V"


def test_set_changes_a_row_and_is_blamed_for_its_own_value(tmp_path):
    path = write(tmp_path, form="csv", valves=[{"id": "V", "from": "well", "to": "town"}])
    case = load_case(path, {"pipes.L1.length": "1 km", "stations.CS.units.U2.unavailable": True})
    assert case.pipes[0].length == 1000 and case.stations[0].machines[1].unavailable and case.valves
    with pytest.raises(InputError, match=r"net\.toml: pipes\.L1\.length: 5 needs a unit"):
        load_case(path, {"pipes.L1.length": 5})


@pytest.mark.usefixtures("quick_plots")
def test_saved_results_and_studies_open_without_the_sheets(cli, tmp_path):
    (inputs := tmp_path / "in").mkdir()
    path, vary = write(inputs), {"nodes.town.demand [MMSCFD]": [240, 260]}
    assert cli("solve", path, "--method=ipopt", "--out", tmp_path / "one")[0] == 0
    sweep(path, vary=vary, method="ipopt", out=tmp_path / "many", workers=1)
    case = load_case(path)
    write(inputs, changed("pipes", 1, 3, 41))
    with pytest.raises(InputError, match="differs in the case"):
        sweep(path, vary=vary, method="ipopt", out=tmp_path / "many", workers=1)
    shutil.rmtree(inputs)
    assert same(load_case(tmp_path / "one" / "solved-case.toml"), case)
    result = load_study(tmp_path / "many").result(2)
    assert result.tables["nodes"]["demand_flow_kg_s"].max() == pytest.approx(
        case.exchange_limits(case.node_by_id["town"])[0] * 260 / 250
    )


@pytest.mark.parametrize("heading", ["Surge margin %", "Surge margin （%）", "SurgeMargin, percent"])
def test_a_headings_unit_is_never_dropped(tmp_path, heading):
    sheets = changed("units", 0, 5, heading)
    sheets["units"][1][5] = 0.5
    assert load_case(write(tmp_path, sheets)).stations[0].units[0].surge_margin == 0.005


def test_a_value_that_is_not_available_is_no_default(tmp_path):
    with pytest.raises(InputError, match="row 2, column 'Surge margin"):
        load_case(write(tmp_path, changed("units", 1, 5, "n/a")))


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("sheet.nodes", "a.csv", "did you mean 'sheets'"),
        ("sheets.pipez", "a.csv", "did you mean 'pipes'"),
        ("sheets.pipes", "a\0.csv", "not the name of a file"),
        ("sheets.pipes", {"use": {"L": "lenght"}}, "did you mean 'length'"),
        ("sheets.valves", {}, "no workbook has a sheet 'valves'"),
    ],
)
def test_faults_in_naming_the_sheets(tmp_path, path, value, cause):
    with pytest.raises(InputError, match=cause):
        load_case(write(tmp_path), {path: value})
