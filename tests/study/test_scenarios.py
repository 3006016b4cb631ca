"""From grids and tables to scenarios. Nothing is solved here."""

import numpy as np
import pandas as pd
import pytest

from linepack.data import InputError, load_case
from linepack.data.readers.scenarios.plan import plan_study


def plan(scenarios=None, vary=None, case="pataveh-mixed", **options):
    return plan_study([case], scenarios, vary or {}, overrides={}, **options)


def changes(*arguments, **options):
    return [scenario.changes for scenario in plan(*arguments, **options).grid]


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "s.csv").write_text(text)
        return tmp_path / "s.csv"

    return write


@pytest.mark.parametrize(
    ("path", "values"),
    [
        ("duty.flow", "100:200:3 MMSCMD"),
        ("duty.flow", "100 MMSCMD:200 MMSCMD:3"),
        ("duty.flow", "100:200 MMSCMD:3"),
        ("duty.flow", "100:200:3"),
        ("duty.flow", "100, 150, 200 MMSCMD"),
        ("Duty Flow [MMSCMD]", "100,150,200"),
        ("duty.flow [MMSCMD]", np.linspace(100, 200, 3)),
        ("duty.flow", ["100 MMSCMD", "150 MMSCMD", "200 MMSCMD"]),
    ],
)
def test_ways_to_write_a_range(path, values):
    assert changes(vary={path: values}) == [{"duty.flow": f"{flow} MMSCMD"} for flow in (100, 150, 200)]


def test_a_range_converts_its_far_end_and_may_fall():
    found = changes(
        vary={"duty.suction_pressure": "5 MPa:40 bar:2", "duty.ambient_temperature": "-10:-10:1 degC"}
    )
    assert [one["duty.suction_pressure"] for one in found] == ["5 MPa", "4 MPa"]
    assert changes(vary={"duty.suction_pressure": "50 barg:61.01325 bar:2"})[1] == {
        "duty.suction_pressure": "60 barg"
    }


def test_a_grid_has_every_combination_or_each_input_alone():
    vary = {"units.A.count": "1:2:2", "units.B1.unavailable": "false,true"}
    assert [tuple(one.values()) for one in changes(vary=vary)] == [
        (1, False),
        (1, True),
        (2, False),
        (2, True),
    ]
    assert [tuple(one.values()) for one in changes(vary=vary, singly=True)] == [(1,), (2,), (False,), (True,)]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"duty.flwo": "1:2:3"}, "did you mean 'flow'"),
        ({"flow": "1:2:3"}, "did you mean 'duty.flow'"),
        ({"duty.flow": "100:200"}, "not a range"),
        ({"duty.flow": "1,5:2,5:3"}, "not a range"),
        ({"duty.flow": "100:200:0"}, "whole number from 1"),
        ({"duty.flow": "100:200:2.5"}, "whole number from 1"),
        ({"duty.flow": "100:200:1"}, "at least 2"),
        ({"duty.flow": "100:200:3 bar"}, "'bar' is not a mass flow"),
        ({"duty.flow": "100 MMSCMD:900 kg/s:3"}, "both ends"),
        ({"duty.flow": []}, "no values"),
        ({"duty.flow": "1,2", "DUTY.FLOW": "3,4"}, "varied twice"),
        ({"duty.flow": "1:2:1000000000000"}, "limit of 1,000,000"),
        ({"duty.flow": "1:2:2000", "duty.suction_pressure": "1:2:2000"}, "4,000,000 scenarios"),
        ({}, "nothing to sweep"),
    ],
)
def test_a_bad_range_is_refused(vary, message):
    with pytest.raises(InputError, match=message):
        plan(vary=vary)


def test_headers_in_any_case_and_spacing(table):
    text = (
        "Scenarios for 2025\n\n"
        " NAME ;Duty . Suction Pressure [mpa];UNITS.a2.Unavailable;units[B].compressor;Notes\n"
        "007;5,5;WAHR;A;x\n;;0;;\n"
    )
    first, second = plan(table(text)).grid
    assert (first.name, second.name) == ("007", "scenario 2")
    assert first.changes == {
        "duty.suction_pressure": "5.5 MPa",
        "units.A2.unavailable": True,
        "units.B.compressor": "A",
    }
    assert second.changes == {"units.A2.unavailable": False}
    assert load_case("pataveh-mixed", first.changes).duty.suction_pressure == 5.5e6


def test_paths_into_a_network(table):
    case = load_case("looped-network")
    node, pipe = next(node for node in case.nodes if node.demand), case.pipes[0]
    header = f"Nodes.{node.id.upper()}.Demand [kg/s],pipes.{pipe.id}.length [km]"
    changed = load_case(case, changes(table(f"{header}\n12.5,3\n"), case=case)[0])
    assert changed.exchange_limits(changed.node_by_id[node.id]) == (12.5, 12.5)
    assert changed.pipes[0].length == 3000


def test_a_cell_may_bring_its_own_unit(table):
    _, second = plan(table("duty.suction_pressure [MPa]\n5\n56 bar\n")).grid
    assert second.changes == {"duty.suction_pressure": "56 bar"}
    assert second.inputs == {"duty.suction_pressure [MPa]": 5.6}


@pytest.mark.parametrize("date", ["13.01.2025 06:00", "1/13/2025 6:00 AM", "13-Jan-25 06:00:00", "45670.25"])
def test_a_time_names_its_scenario(table, date):
    (scenario,) = plan(table(f"Time,duty.flow [MMSCMD]\n{date},150\n")).grid
    assert scenario.name == scenario.inputs["time"] == "2025-01-13 06:00"


def test_a_row_of_totals_is_no_scenario(table):
    *rows, total = plan(table("name,duty.flow [MMSCMD]\na,80\nb,90\nTotal,170\n")).grid
    assert "row 4: this looks like the sum" in total.fault and not any(row.fault for row in rows)


def test_a_dataframe_gives_its_index_and_skips_its_gaps():
    frame = pd.DataFrame(
        {"duty.flow [MMSCMD]": [100, np.nan], "units.A.count": [2, 3]}, index=["low", "base"]
    )
    low, base = plan(frame).grid
    assert (low.name, low.changes) == ("low", {"duty.flow": "100 MMSCMD", "units.A.count": 2})
    assert (base.name, base.changes) == ("base", {"units.A.count": 3})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,duty.flwo [MMSCMD]\na,1", "column 'duty.flwo.*did you mean 'flow'"),
        ("name,duty.flow\na,1", r"needs a unit, as in 'duty.flow \[MMSCMD\]'"),
        ("name,duty.suction_pressure [kg]\na,1", "'kg' is not a unit of pressure"),
        ("name,units.A7.unavailable\na,1", "no 'A7' in units"),
        ("duty.flow [kg/s],Duty.Flow [MMSCMD]\n1,1", "two columns set duty.flow"),
        ("name,colour\na,red", "the case has no 'colour'"),
    ],
)
def test_a_bad_header_stops_the_study(table, text, message):
    with pytest.raises(InputError, match=f"s.csv: .*{message}"):
        plan(table(text))
