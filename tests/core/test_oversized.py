"""Oversized input is refused by counting. Each file is also broken where only a parser would notice."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from linepack.data import InputError, fit_map, load_case
from linepack.data.readers.sizes import check_matgas_size, check_toml_size

BROKEN = "= ?\n"
TEXTS = {
    "headers.toml": (BROKEN + '[[nodes]]\nid = "n"\n' * 100_001, "nodes", "100,000"),
    "inline.toml": (
        BROKEN + "nodes = [\n" + '{ id = "n", demand = {} }, # a\n' * 100_001,
        "nodes",
        "100,000",
    ),
    "arcs.toml": (BROKEN + "[[pipes]]\n[[valves]]\n" * 100_001, "arcs", "200,000"),
    "scenarios.toml": (BROKEN + '[[scenarios]]\nid = "s"\n' * 20_000, "scenarios", "200"),
    "chart.toml": (BROKEN + "[[compressors.C.lines]]\n" * 20_000, "compressors.C.lines", "30"),
    "junctions.m": (BROKEN + "mgc.junction = [\n" + "1 0 6e6 0 0 1 'a]; b'\n" * 100_001, "nodes", "100,000"),
    "pipes.m": (BROKEN + "mgc.pipe = [" + "1 1 2 1 1 1 0 1 1; " * 200_001, "arcs", "200,000"),
    "large.net": (BROKEN + '<innode id="n"/>\n' * 100_001, "nodes", "100,000"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_file_is_counted_before_it_is_parsed(tmp_path, name):
    text, what, limit = TEXTS[name]
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}: .*{what}: more than the limit of {limit}$"):
        load_case(tmp_path / name)


def test_a_file_at_the_limit_passes_the_count(tmp_path):
    assert check_toml_size("case.toml", '[[nodes]]\nid = "n"\n' * 100_000) is None
    rows = "1 0 6e6 0 0 1; % a note\n" * 100_000
    assert check_matgas_size(tmp_path, f"mgc.junction = [\n{rows}];\nmgc.valve = [ 1 1 2 1 ];") is None


def test_the_rows_of_a_sheet_are_counted_first(tmp_path):
    (tmp_path / "nodes.csv").write_text('"id\n' + "n\n" * 100_001)
    book = openpyxl.Workbook()
    book.active.title = "Nodes"
    book.save(tmp_path / "empty.xlsx")
    with zipfile.ZipFile(tmp_path / "empty.xlsx") as old, zipfile.ZipFile(tmp_path / "net.xlsx", "w") as new:
        for name in old.namelist():
            rows = b"<row><c><v>1</v></c></row>" * 100_002
            new.writestr(name, rows if name.endswith("sheet1.xml") else old.read(name))
    for key, file in (("nodes", "nodes.csv"), ("workbook", "net.xlsx")):
        with pytest.raises(InputError, match=f"{file}.*: more than the limit of 100,000 rows"):
            load_case("looped-network", {f"sheets.{key}": str(tmp_path / file)})


def test_too_many_speed_lines_name_the_limit():
    speeds = np.repeat(np.arange(5000, 8100, 100), 2)
    figures = {"flow [m^3/h]": [1, 2] * 31, "head [m]": [2, 1] * 31, "efficiency": 0.8}
    with pytest.raises(InputError, match="31 speeds are more than a chart's limit of 30 lines"):
        fit_map(pd.DataFrame({"speed [rpm]": speeds, **figures}), form="chart")


def test_too_many_scenarios_name_the_limit():
    with pytest.raises(InputError, match="scenarios: more entries than the limit of 200"):
        load_case("looped-network", {"scenarios": [{"id": f"s{n}"} for n in range(201)]})
