"""A case from a dict or DataFrames equals that from its file, and a built model survives plain `pickle`."""

import pickle
import subprocess
import sys
import tomllib

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from linepack.data import InputError, bundled_cases, load_case
from linepack.data.readers.loading import case_to_toml
from linepack.models import build_model
from linepack.reports import write_report
from linepack.solvers import solve
from linepack.solvers.algebra.problem import Problem


def written(name):
    return {"name": name} | tomllib.loads(bundled_cases()[name].read_text(encoding="utf-8"))


def framed(item):
    """Turn every list of tables into a DataFrame, at any depth."""
    if isinstance(item, dict):
        return {key: framed(value) for key, value in item.items()}
    if isinstance(item, list) and item and all(isinstance(entry, dict) for entry in item):
        return pd.DataFrame([framed(entry) for entry in item])
    return item


def same_program(first, second):
    one, other = Problem(first).as_written, Problem(second).as_written
    limits = np.array_equal(one.lower, other.lower) and np.array_equal(one.upper, other.upper)
    return limits and (one.rows, one.objective) == (other.rows, other.objective)


@pytest.mark.parametrize("name", bundled_cases())
def test_a_dict_and_its_dataframes_give_the_files_case(name):
    document, case = written(name), load_case(name)
    assert repr(load_case(document)) == repr(case)
    assert document == written(name)
    copy = load_case(framed(document))
    assert repr(copy) == repr(case)
    assert repr(load_case(tomllib.loads(case_to_toml(copy)))) == repr(case)


def test_a_dataframe_is_read_as_a_sheet_is():
    document = written("loop-or-unit")
    units = document["stations"][0].pop("units")
    document["units"] = pd.DataFrame(units).assign(station="station")
    pipes = pd.DataFrame(document["pipes"]).set_index("id").drop(columns="length")
    document["pipes"] = pipes.assign(**{"Length (km)": np.array([60, 80, 60, 80])})
    assert repr(load_case(document)) == repr(load_case("loop-or-unit"))

    scenarios = pd.DataFrame({"id": [1, 2], "set": [{"nodes.town.demand": "70 kg/s"}, None]})
    assert load_case("loop-or-unit", {"scenarios": scenarios}).shares == {"1": 0.5, "2": 0.5}


def test_a_series_may_be_a_dataframe():
    document = written("day-ahead")
    series = document["time"]["series"]
    document["time"]["series"] = [pd.DataFrame(one["rows"], columns=one["columns"]) for one in series]
    values = [[one.values for one in load_case(source).time._series] for source in (document, "day-ahead")]
    assert values[0] == values[1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"kind": "stations"}, "the case: kind: there is no kind 'stations'"),
        ({"units": pd.DataFrame({"id": ["A"], "drivr": ["x"]})}, "units: column 'drivr': .* mean 'driver'"),
        (
            {"units": pd.DataFrame({"id": ["A", "A"]})},
            "units: row 2, column 'id': the id 'A' is used in row 1",
        ),
        ({"duty": {"flow": 150}}, "duty.flow: 150 needs a unit"),
        ({"duty": pd.DataFrame({"flow": [1]})}, "the case: duty"),
    ],
)
def test_a_bad_dict_is_refused_by_field(change, words):
    with pytest.raises(InputError, match=words):
        load_case(written("pataveh-mixed") | change)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("intercooled-train", {}),
        ("branched-catalogue", {}),
        ("twenty-station-line", {}),
        ("loop-or-unit", {"scenarios": [{"id": "a"}, {"id": "b"}]}),
        ("day-ahead", {"time.step": "12 h"}),
    ],
)
def test_every_kind_of_model_pickles(name, overrides):
    model = build_model(load_case(name, overrides))
    assert same_program(pickle.loads(pickle.dumps(model)), model)


def test_a_pickled_model_keeps_its_edits_and_its_parts(tmp_path):
    model = build_model("pataveh-mixed")
    model.cap = pyo.Constraint(expr=model.unit["A2"].power <= 14e6)
    switch, copy = pickle.loads(pickle.dumps((model.unit["A1"].on, model)))
    assert switch is copy.unit["A1"].on
    for one in (model, copy):
        one.unit["A1"].on.fix(0)
        one.unit["A3"].compressor.speed.setub(7900)  # its bounds have to be derived anew
    result = solve(copy)
    assert result.status == "optimal" and result.objective == solve(model).objective
    assert "Compressor maps" in write_report(result, tmp_path).read_text(encoding="utf-8")

    both = pyo.ConcreteModel()
    both.north = copy
    both.limit = pyo.Constraint(expr=copy.power <= 70e6)
    (tmp_path / "both.pickle").write_bytes(pickle.dumps(both))
    program = (
        "import pickle; m = pickle.load(open('both.pickle', 'rb')); assert m.limit.body is m.north.power"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
