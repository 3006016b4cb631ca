"""What is believed of Couenne's answers, with a script in its place."""

import sys

import pyomo.environ as pyo
import pytest

from linepack.solvers import solve

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the fake solver needs fork and sh")


def solve_with_script(script, folder, monkeypatch, **options):
    """The least x with x³ ≥ 1, which is 1. `answer CODE X` writes the .sol file."""
    sol = "said\\n\\nOptions\\n3\\n1\\n1\\n0\\n1\\n0\\n1\\n1\\n$2\\nobjno 0 $1\\n"
    (folder / "couenne").write_text(f'#!/bin/sh\nanswer() {{ printf "{sol}" > model.sol; }}\n{script}\n')
    (folder / "couenne").chmod(0o755)
    monkeypatch.setenv("LINEPACK_SOLVER_PATH", str(folder))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 2))
    model.scaling_factor = pyo.Suffix()
    model.scaling_factor[model.x] = 1
    model.cube = pyo.Constraint(expr=model.x**3 >= 1)
    model.objective = pyo.Objective(expr=model.x)
    return solve(model, "couenne", **options)


def test_a_point_just_off_is_repaired_and_the_bound_allows_for_the_gap(tmp_path, monkeypatch):
    result = solve_with_script("echo 'Lower bound: 0.999'; answer 3 0.999", tmp_path, monkeypatch, gap=0.01)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))
    assert result.bound == pytest.approx(0.999 * 0.995)


def test_infeasible_from_a_search_that_was_cut_short_is_no_proof(tmp_path, monkeypatch):
    script = "trap 'answer 220 0; exit' INT; while :; do sleep 0.02; done"
    result = solve_with_script(script, tmp_path, monkeypatch, time_limit=1)
    assert result.status == "unknown" and "Contradiction" not in result.message
