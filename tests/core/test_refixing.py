"""Variables fixed at a solver's answer, whose rows hold only to rounding, must not cut that answer off."""

import numpy as np
import pyomo.environ as pyo
import pytest
from network.network_builders import as_case, random_network

from linepack.data import load_case
from linepack.models import build_model
from linepack.scripts.benchmarks.random_stations import random_station
from linepack.solvers import solve
from linepack.solvers.methods import proof


def check_refixed(case, method, seed):
    solved, rng = build_model(case), np.random.default_rng(seed)
    known = solve(solved, method).objective
    for share in (0.04, 0.15, 0.5):
        model = build_model(case)
        for variable, twin in zip(
            *(one.component_data_objects(pyo.Var) for one in (model, solved)), strict=True
        ):
            if rng.random() < share:
                variable.fix(twin.value)
        result = solve(model, gap=1e-3)
        assert result.status == "optimal" and result.bound <= known * (1 + 1e-6)


@pytest.mark.parametrize("seed", [0, 3, 11, 14, 35, 37])
def test_in_a_station(seed):
    check_refixed(random_station(seed, 2 + seed % 4), "global", seed)


@pytest.mark.parametrize("seed", [186, 192, 212, 222])
def test_in_a_network(seed):
    check_refixed(as_case(random_network(seed)), "ipopt", seed)


def test_the_point_that_a_model_holds_refutes_a_false_proof(monkeypatch):
    model = build_model("pataveh-mixed")
    known = solve(model).objective
    monkeypatch.setattr(proof, "run", lambda run: run.prove(np.inf))
    result = solve(model)
    assert (result.status, result.objective) == ("feasible", pytest.approx(known))
    assert "Contradiction" in result.message


def test_a_deactivated_block_is_left_out():
    model = build_model(load_case("khormoj"))
    *_, block = (one for one in model.block_data_objects() if one.component("on") is not None)
    for variable in block.component_data_objects(pyo.Var, descend_into=False):
        variable.fix(0)
    without = solve(model.clone(), gap=1e-3)
    block.deactivate()
    result = solve(model, gap=1e-3)
    assert result.status == "optimal" and result.objective == pytest.approx(without.objective, rel=1e-3)
