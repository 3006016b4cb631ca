"""The designs' bounds in a real gas, against points that a search on the independent simulator finds."""

import numpy as np
import pytest
from gas.gas_builders import PIPELINE, random_gas

from linepack.data import load_case
from linepack.solvers import solve
from linepack.solvers.bounds.majorants import compression_variables, polynomial
from linepack.solvers.bounds.pipeline.tree.real_gas import RealGas
from linepack.solvers.simulation.physics import gas as simulated
from linepack.solvers.simulation.physics import train

DENSE = {
    "gas": {"composition": PIPELINE},
    "duty.suction_pressure": "20 bar",
    "duty.discharge_pressure": "200 bar",
}


@pytest.mark.parametrize("seed", range(6))
def test_no_random_train_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    stages = [
        {
            "id": f"K{n}",
            "efficiency": rng.uniform(0.7, 0.9),
            "max_ratio": rng.uniform(2.2, 4),
            "max_discharge_temperature": f"{rng.uniform(400, 460)} K",
            "cooler_temperature": f"{rng.uniform(295, 320)} K",
            "cooler_pressure_drop": f"{rng.uniform(0, 2)} bar",
        }
        for n in range(4)
    ]
    case = load_case("intercooled-train", DENSE | {"gas": {"composition": random_gas(rng)}, "stages": stages})
    result = solve(case)
    state = train.simulate(case, rng.random((4, 20_000)) < 0.8, rng.random((4, 20_000)))
    best = state.power.sum(axis=0)[state.violation == 0].min()
    assert result.status == "optimal"
    assert result.bound <= best < 1.003 * result.objective


def test_a_long_train_is_proved_and_the_classical_routes_agree():
    result = solve(load_case("intercooled-train", DENSE | {"stages.K.count": 12}), check="routes")
    routes = result.tables["routes"].set_index("route")["power_W"]
    assert result.status == "optimal"
    assert routes[["Newton", "quasi-Newton"]].tolist() == pytest.approx([result.objective] * 2, rel=1e-4)


def test_majorants_hold_the_derivatives():
    fit, step, spacing = load_case("intercooled-train", DENSE).gas.fit, 1e-4, np.full((2, 1, 1), 0.05)
    logs = np.log(np.geomspace(20e5, 200e5, 9))

    def at(shift):
        pair = logs[:, None] + shift[0], logs[None] + shift[1]
        return polynomial(fit.head_correction, compression_variables(fit, 310, pair, spacing, 2e5))

    limits = at(np.zeros(2))
    for offset in np.random.default_rng(0).uniform(-0.05, 0.05, (10, 2)):
        for way, slope, bend in zip(np.eye(2), limits.slope, limits.bend, strict=True):
            before, here, after = (at(offset + n * step * way).value for n in (-1, 0, 1))
            assert (np.abs(after - before) / (2 * step) <= slope + 1e-7).all()
            assert (np.abs(after - 2 * here + before) / step**2 <= bend + 1e-5).all()


def test_the_cells_of_a_pipeline_hold_the_real_gas():
    case = load_case(
        "branched-pipeline", {"gas": {"composition": PIPELINE}, "limits.max_pressure": "250 bar"}
    )
    temperature, rng = case.source.temperature, np.random.default_rng(0)
    real = RealGas(case.gas.fit, temperature, 250e5, np.array([0.003, 1.0]), 2.0)
    edges = np.geomspace(0.004, 1, 8)
    cells = np.column_stack([edges[:-1], edges[1:]])
    (least_z, greatest_z), least = real.pipe_range(cells, cells), real.least_in_station(cells, cells)
    for _ in range(200):
        first, second = rng.uniform(*cells.T)[:, None], rng.uniform(*cells.T)[None]
        z = simulated.compressibility(case.gas, 250e5 * np.sqrt((first + second) / 2), temperature)
        assert ((least_z <= z) & (z <= greatest_z)).all()
        assert (least <= np.maximum(real.in_station(first, second), 0)).all()


def test_a_real_pipeline_is_proved_and_no_other_method_beats_it():
    changes = {"gas": {"composition": PIPELINE}, "segment_defaults.weymouth_constant": None}
    case = load_case("branched-pipeline", changes)
    proven, local = solve(case, gap=1e-3), solve(case, "ipopt", starts=3)
    assert (proven.status, proven.solver["name"], local.status) == ("optimal", "linepack", "local")
    assert proven.bound <= local.objective < 1.02 * proven.objective
