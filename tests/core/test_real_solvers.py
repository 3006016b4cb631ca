"""The adapters on the real programs. `.ci/real-solvers` installs those that a plain environment lacks."""

import random
import sys

import pyomo.environ as pyo
import pytest

from linepack.solvers import solve
from linepack.solvers.adapters.executables import find_executable
from linepack.solvers.methods import bonmin

needs_bonmin = pytest.mark.skipif(
    not find_executable("bonmin"), reason="the bonmin executable is not installed; see .ci/real-solvers"
)
LEAST_FUEL = 3.739405  # kg/s at Pataveh, by exhaustive search


@pytest.fixture(params=["cyipopt", "casadi"])
def interface(request, monkeypatch):
    if request.param == "cyipopt":
        pytest.importorskip("cyipopt", reason="cyipopt is not installed; see .ci/real-solvers")
    else:
        monkeypatch.setitem(sys.modules, "cyipopt", None)
    return request.param


@pytest.fixture
def stray_option_files(tmp_path, monkeypatch):
    for name in ("ipopt.opt", "bonmin.opt"):
        (tmp_path / name).write_text(f"linear_solver ma57\nmax_iter 0\noutput_file {tmp_path / 'obeyed'}\n")
    monkeypatch.chdir(tmp_path)
    yield
    assert not (tmp_path / "obeyed").exists()


def test_ipopt_reads_no_option_file(interface, stray_option_files):
    result = solve("pataveh-mixed", "ipopt", starts=4)
    assert (result.status, result.solver["interface"]) == ("local", interface)
    assert result.objective == pytest.approx(LEAST_FUEL)


@pytest.mark.parametrize("route", [pytest.param("executable", marks=needs_bonmin), "casadi"])
def test_bonmin_reads_no_option_file(route, stray_option_files, monkeypatch):
    if route == "casadi":
        monkeypatch.setattr(bonmin, "find_executable", lambda _: None)
    result = solve("pataveh-mixed", "bonmin")
    assert (result.status, result.solver["interface"], result.message) == ("local", route, "")
    assert result.objective == pytest.approx(LEAST_FUEL)


def test_a_proof_reads_no_option_file(stray_option_files):
    assert solve("branched-pipeline", gap=0.2).status == "optimal"


@needs_bonmin
def test_bonmins_infeasible_proves_nothing():
    model = pyo.ConcreteModel()
    model.x, model.n = pyo.Var(bounds=(-2, 2)), pyo.Var(within=pyo.Integers, bounds=(-2, 2))
    model.disc = pyo.Constraint(expr=model.x**2 + (model.n - 0.5) ** 2 <= 0.2)
    model.cost = pyo.Objective(expr=model.x)
    result = solve(model, "bonmin")
    assert result.status == "unknown" and "proves nothing" in result.message
    assert result.solver["version"][0].isdigit()


def market_split():
    """Every choice is feasible, and branching needs days to tell which is best."""
    rng, model = random.Random(0), pyo.ConcreteModel()
    model.taken = pyo.Var(range(50), within=pyo.Binary)
    shares = [sum(rng.randrange(100) * (one - 0.5) for one in model.taken.values()) for _ in range(6)]
    model.miss = pyo.Objective(expr=sum(share**2 for share in shares))
    return model


@needs_bonmin
def test_bonmin_keeps_its_point_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(bonmin, "_seconds", lambda _: 1e6)  # its own clock lags, as on a busy machine
    result = solve(market_split(), "bonmin", time_limit=8)
    assert result.status == "feasible" and "time limit of 8 s" in result.message


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in is a script")
def test_an_executable_that_is_slow_to_stop_is_interrupted_once(tmp_path, monkeypatch):
    (tmp_path / "bonmin").write_text(
        f"#!/bin/sh\ntrap 'echo >> {tmp_path}/interrupts' INT\nwhile :; do sleep 0.05; done\n"
    )
    (tmp_path / "bonmin").chmod(0o755)
    monkeypatch.setenv("LINEPACK_SOLVER_PATH", str(tmp_path))
    result = solve(market_split(), "bonmin", time_limit=3)
    assert "time limit of 3 s" in result.message
    assert (tmp_path / "interrupts").read_text() == "\n"


def test_the_advice_for_couenne_names_a_source_that_has_it(tmp_path, monkeypatch):
    for variable in ("PATH", "LINEPACK_SOLVER_PATH", "IDAES_DATA"):
        monkeypatch.setenv(variable, str(tmp_path))
    message = solve("pataveh-mixed", "couenne").message
    assert "idaes get-extensions" in message and "conda" not in message
