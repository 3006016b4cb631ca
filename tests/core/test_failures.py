"""Solvers that crash, hang, lie or are interrupted."""

import json
import math
import os
import signal
import sys
import time
from pathlib import Path

import psutil
import pytest

from linepack.data import load_case
from linepack.solvers import Interrupted, compare, solve
from linepack.solvers.adapters import SolverError, ipopt
from linepack.solvers.adapters.executables import find_executable, read_sol
from linepack.solvers.heuristics.local import multistart
from linepack.solvers.methods import scip as scip_method
from linepack.solvers.methods.couenne import bound_in
from linepack.solvers.runtime import child

OUTPUT = Path(__file__).parent / "solver_output"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the fake solvers need fork and sh")


@pytest.fixture
def fake_solver(tmp_path, monkeypatch):
    def install(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("LINEPACK_SOLVER_PATH", str(tmp_path))

    return install


def wait_for(condition):
    for _ in range(3000):
        if condition():
            return True
        time.sleep(0.02)
    return False


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("run", "code", "values"),
    [
        ("couenne-optimal", 3, 9),
        ("couenne-time-limit", 421, 54),
        ("couenne-infeasible", 220, 0),
        ("bonmin-infeasible", 220, 0),
    ],
)
def test_real_sol_files(run, code, values):
    text = (OUTPUT / run / "model.sol").read_text()
    sol = read_sol(text, "solver")
    assert (sol.code, len(sol.values)) == (code, values)
    with pytest.raises(SolverError, match="cut short"):
        read_sol(text[:-12], "solver")


@pytest.mark.parametrize(
    ("run", "bound"),
    [("couenne-optimal", 0.9049195), ("couenne-time-limit", 3.609485), ("couenne-infeasible", -math.inf)],
)
def test_couennes_bound_is_rounded_down(run, bound):
    assert bound_in((OUTPUT / run / "stdout.txt").read_text()) == pytest.approx(bound, abs=1e-12)


def test_an_executable_that_aborts(fake_solver):
    fake_solver("bonmin", f"cat {OUTPUT}/bonmin-aborted/stdout.txt; kill -ABRT $$")
    result = solve("pataveh-mixed", "bonmin")
    assert result.status == "unknown"
    assert "SIGABRT and left no .sol file" in result.message and "Assertion" in result.message


def test_a_sol_file_for_another_model(fake_solver):
    fake_solver("couenne", f"cp {OUTPUT}/couenne-infeasible/model.sol .")
    result = solve("pataveh-mixed", "couenne")
    assert result.status == "unknown" and "for 18 variables" in result.message


def write_sol(code, values):
    """A script that answers with this code, and with zero for every variable or with no values."""
    header = f"said\\n\\nOptions\\n3\\n1\\n1\\n0\\n1\\n0\\n$n\\n{'$n' if values else 0}\\n"
    return f"""
        n=$(sed -n 2p model.nl | awk '{{print $1}}')
        echo 'Lower bound: 0'
        printf "{header}" > model.sol
        {"yes 0 | head -n $n >> model.sol" if values else ""}
        echo 'objno 0 {code}' >> model.sol"""


def test_a_false_optimum_is_not_passed_on(fake_solver):
    fake_solver("couenne", write_sol(3, values=True))
    result = solve("pataveh-mixed", "couenne")
    assert result.status == "unknown" and result.objective is None and "verification" in result.message


def test_a_false_infeasible_is_a_contradiction(fake_solver):
    fake_solver("couenne", write_sol(220, values=False))
    comparison = compare("pataveh-mixed", ["couenne"])
    assert comparison.results["couenne"].status == "feasible"
    assert comparison.contradictions == [
        "couenne: this verified point refutes the solver's claim (infeasible)."
    ]


def test_a_false_infeasible_that_another_method_refutes_is_withdrawn(monkeypatch):
    monkeypatch.setattr(scip_method, "run", lambda run: run.prove(math.inf))
    comparison = compare("pataveh-mixed", ["scip", "heuristic"])
    assert comparison.results["scip"].status == "unknown"
    assert "scip claimed that there is no feasible point, but" in comparison.contradictions[0]


def test_a_false_bound_is_a_contradiction(monkeypatch):
    monkeypatch.setattr(scip_method, "run", lambda run: run.prove(3.8))
    comparison = compare("pataveh-mixed", ["scip", "global"])
    assert "scip claimed the bound 3.8" in comparison.contradictions[0] and comparison.bound < 3.74
    monkeypatch.setattr(scip_method, "run", lambda run: (run.prove(3.8), multistart(run, 1)))
    result = solve("pataveh-mixed", "scip")
    assert (result.status, result.bound) == ("feasible", None) and "Contradiction" in result.message


def test_a_missing_executable_says_how_to_get_it(monkeypatch, tmp_path):
    for variable in ("PATH", "LINEPACK_SOLVER_PATH", "IDAES_DATA"):
        monkeypatch.setenv(variable, str(tmp_path))
    result = solve("pataveh-mixed", "couenne")
    assert result.status == "unknown" and "idaes get-extensions" in result.message


def test_a_crash_keeps_the_best_point(monkeypatch):
    monkeypatch.setattr(
        scip_method, "run", lambda run: (multistart(run, 1), os.kill(os.getpid(), signal.SIGKILL))
    )
    result = solve("pataveh-mixed", "scip")
    assert (result.status, result.objective) == ("feasible", pytest.approx(3.7394, abs=1e-4))
    assert "killed by SIGKILL" in result.message


def test_a_hang_is_killed_with_its_children(fake_solver, tmp_path):
    fake_solver("couenne", f"trap '' INT TERM; sleep 600 & echo $! > {tmp_path}/pid; wait")
    result = solve("pataveh-mixed", "couenne", time_limit=2)
    assert result.status == "unknown" and "time limit of 2 s" in result.message and "killed" in result.message
    assert wait_for(lambda: is_gone(int((tmp_path / "pid").read_text())))


def test_ctrl_c_in_python_raises_with_the_best_point(monkeypatch):
    def interrupt_the_parent(run):
        multistart(run, 1)
        run.progress("found")
        wait_for(lambda: not run.time_left())

    def progress(text):
        if text.startswith("found") and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    pressed = []
    monkeypatch.setattr(scip_method, "run", interrupt_the_parent)
    with pytest.raises(Interrupted) as caught:
        solve("pataveh-mixed", "scip", progress=progress)
    assert caught.value.result.status == "feasible" and "Ctrl-C" in caught.value.result.message


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_command_leaves_no_process(fake_solver, start_cli, tmp_path, number):
    fake_solver("couenne", f"echo $$ > {tmp_path}/draft; mv {tmp_path}/draft {tmp_path}/pid; exec sleep 600")
    process = start_cli(
        *("solve", "pataveh-mixed", "--method", "couenne", "--json"),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert wait_for((tmp_path / "pid").exists)
    descendants = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(number)
    output, errors = process.communicate()
    assert len(descendants) == 2 and wait_for(lambda: all(is_gone(each.pid) for each in descendants))
    if number == signal.SIGINT:
        assert (process.returncode, errors) == (4, "") and "Ctrl-C" in json.loads(output)["message"]


def test_without_fork(monkeypatch):
    monkeypatch.setattr(child, "CAN_FORK", False)
    result = solve("pataveh-mixed")
    assert (result.status, result.objective) == ("optimal", pytest.approx(3.7394, abs=1e-4))


@pytest.mark.parametrize("interface", ["cyipopt", "casadi"])
def test_both_routes_to_ipopt(interface, monkeypatch):
    if interface == "cyipopt":
        pytest.importorskip("cyipopt")
    else:
        monkeypatch.setitem(sys.modules, "cyipopt", None)
    result = solve("pataveh-mixed", "ipopt", starts=4)
    assert (result.status, result.solver["interface"]) == ("local", interface)
    assert result.solver["version"] == ipopt.version(interface)
    assert result.objective == pytest.approx(3.739405) and result.bound is None


@pytest.mark.parametrize(("name", "status"), [("couenne", "optimal"), ("bonmin", "local")])
def test_a_real_executable(name, status):
    if not find_executable(name):
        pytest.skip(f"the {name} executable is not installed")
    result = solve(load_case("pataveh-identical", {"units.A.count": 1, "duty.flow": "37.5 MMSCMD"}), name)
    assert (result.status, result.objective) == (status, pytest.approx(0.904920, rel=1e-5))
