"""The route that macOS and Windows take: the method runs in a fresh interpreter, on a pickled model."""

import importlib
import io
import threading
from itertools import pairwise
from pathlib import Path

import pyomo.environ as pyo
import pytest

from linepack.data import InputError, load_case
from linepack.models import Laws, build_model
from linepack.scripts.benchmarks.edits import cases
from linepack.scripts.benchmarks.edits.base import Dice
from linepack.scripts.benchmarks.edits.trial import drawn
from linepack.solvers import solve, sweep
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.runtime import child
from linepack.solvers.runtime.packing import pack, unpack
from linepack.solvers.studies.sweeping import pools

SHARED = Path(__file__).parents[3] / "shared"


def forbid_fork(monkeypatch):
    monkeypatch.setattr(child, "CAN_FORK", False)
    monkeypatch.setattr(pools, "CAN_FORK", False)
    monkeypatch.delattr("os.fork", raising=False)


def repacked(item):
    file = io.BytesIO()
    pack(item, file)
    file.seek(0)
    return unpack(file)


def pipes_in_a_row(count):
    names = [f"n{number}" for number in range(count + 1)]
    nodes = [{"id": name} for name in names]
    nodes[0] |= {"pressure": "60 bar", "supply": "free"}
    nodes[-1] |= {"demand": "50 kg/s"}
    pipes = [{"id": f"p{a}", "from": a, "to": b, "length": "100 m"} for a, b in pairwise(names)]
    return load_case("two-station-line", {"nodes": nodes, "pipes": pipes, "stations": [], "controls": {}})


@pytest.mark.parametrize(
    ("build", "statuses"),
    [
        (lambda: cases.network(Dice(1)).build(), {"optimal"}),
        (lambda: cases.transient(Dice(1)).build(), {"optimal", "feasible"}),
        (lambda: build_model("intercooled-train"), {"optimal"}),
        (lambda: build_model("four-compressor-line"), {"optimal"}),
    ],
    ids=["network", "schedule", "train", "design"],
)
def test_every_kind_gives_the_answer_that_it_gives_with_fork(build, statuses, monkeypatch):
    forked = solve(build(), gap=0.05)
    forbid_fork(monkeypatch)
    spawned = solve(build(), gap=0.05)
    assert spawned.status in statuses, spawned.message
    assert spawned.objective == pytest.approx(forked.objective, rel=1e-4)


def test_a_long_line_is_solved(monkeypatch):
    forbid_fork(monkeypatch)
    result = solve(pipes_in_a_row(120))
    assert result.status == "optimal", result.message
    assert result.tables["arcs"].mass_flow_kg_s.tolist() == pytest.approx([50] * 120)


def test_a_station_takes_a_law_from_a_module_of_the_users(tmp_path, monkeypatch):
    (tmp_path / "own_laws.py").write_text(
        "import pyomo.environ as pyo\n"
        "def line(block, spec, site):\n"
        "    block.power, block.fuel = pyo.Var(bounds=(2e6, 25e6)), pyo.Var(bounds=(0, 2))\n"
        "    block.law = pyo.Constraint(expr=block.fuel == 0.25 + 5e-8 * block.power)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    laws = Laws(drivers={"turbine": importlib.import_module("own_laws").line})
    forbid_fork(monkeypatch)
    result = solve(build_model("pataveh-mixed", laws=laws))
    assert result.status == "optimal", result.message
    units = result.tables["units"]
    assert result.objective == pytest.approx(0.25 * units.on.sum() + 5e-8 * units.power_W.sum())


def test_a_sweep(monkeypatch):
    flows = ["140 MMSCMD", "150 MMSCMD"]
    expected = [solve(load_case("pataveh-mixed", {"duty.flow": flow})).objective for flow in flows]
    forbid_fork(monkeypatch)
    study = sweep("pataveh-mixed", vary={"duty.flow": flows}, workers=1)
    assert study.table.objective.tolist() == pytest.approx(expected, rel=1e-4)


def test_a_model_that_cannot_be_sent_is_refused(monkeypatch):
    model = build_model("pataveh-mixed")
    model.guard = threading.Lock()
    forbid_fork(monkeypatch)
    with pytest.raises(InputError, match=r"cannot be pickled.*lock"):
        solve(model)


@pytest.mark.parametrize("path", ["cases/lines/line-40.toml", "data/gaslib/GasLib-582/GasLib-582-v2.net"])
def test_a_large_model_arrives_whole(path):
    if not (file := SHARED / path).exists():
        pytest.skip(f"{path} is not in a folder `shared` beside the project")
    nomination = file.with_name("nomination_cold_5.scn") if file.suffix == ".net" else None
    problem = Problem(build_model(load_case(file, nomination=nomination)))
    copy = repacked(problem)
    assert copy.as_written.rows == problem.as_written.rows
    assert [str(row.expr) for row in copy.constraints[::50]] == [
        str(row.expr) for row in problem.constraints[::50]
    ]
    assert [copy.index(v) for v in copy.variables] == list(range(len(problem.variables)))


def test_edited_models_arrive_whole():
    def printed(model):
        text = io.StringIO()
        model.pprint(ostream=text)
        return text.getvalue()

    for seed in range(60):
        model = drawn("minlp", seed)[0].model
        assert printed(repacked(model)) == printed(model), seed


def test_a_deep_expression_arrives_whole():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=0.5)
    nested = model.x
    for _ in range(3000):
        nested = pyo.cos(nested)
    model.cost = pyo.Objective(expr=nested)
    assert pyo.value(repacked(model).cost) == pytest.approx(0.739085)
