"""Choked and laminar flow in the model, the simulator and time, against `fluids` and closed forms."""

import math

import fluids
import numpy as np
import pytest
from network.network_builders import SOIL, arc, column, network, source

from linepack.data import load_case
from linepack.models import build_model
from linepack.solvers import simulate, solve

WORK = 0.9 * 8.314462618 / (0.6 * 28.9647e-3) * 288.15  # Z R T
VISCOSITY = 1.0417e-5
AIR = {"pressure": "1.01325 bar", "demand": "free"}
IN_TIME = {"time": {"duration": "2 h", "step": "1 h"}}


def joined(inlet, end, changes=None, *, section="pipes", turned=False, **keys):
    return network(
        {
            "a": source(f"{inlet} Pa") | ({"supply": {"max": "20 kg/s"}} if section != "pipes" else {}),
            "b": end,
        },
        changes,
        gas={"gravity": 0.6, "compressibility": 0.9, "heat_capacity_ratio": 1.3},
        node_defaults={"max_pressure": "100 bar"},
        pipe_defaults={"roughness": "0.02 mm", "heat_transfer_coefficient": "2 W/m^2/K"},
        **{section: [arc(*"ab"[:: -1 if turned else 1], id="x", **keys)]},
    )


def flow_of(result):
    assert result.solved, result.message
    return abs(result.tables["arcs"]["mass_flow_kg_s"].iloc[-1])


def by_fluids(inlet, outlet, length, bore):
    flow = 1.0
    for _ in range(20):
        factor = fluids.friction_factor(4 * flow / (math.pi * bore * VISCOSITY), 2e-5 / bore)
        least = fluids.P_isothermal_critical_flow(inlet, factor, bore, length) * (1 + 1e-9)
        flow = fluids.isothermal_gas(inlet / WORK, factor, inlet, max(outlet, least), length, bore)
    return flow


def drawn(seed):
    """A pipe of 30 to 30,000 bores, its inlet pressure, and its keys."""
    rng = np.random.default_rng(seed)
    bore = 10 ** rng.uniform(-1.7, 0)
    length, inlet = bore * 10 ** rng.uniform(1.5, 4.5), rng.uniform(30e5, 100e5)
    keys = {"length": f"{length} m", "diameter": f"{bore} m", "segments": int(rng.choice([1, 1, 3]))}
    return inlet, (length, bore), keys | {"turned": bool(rng.random() < 0.5)}


@pytest.mark.parametrize("seed", range(6))
def test_a_vent_passes_its_choked_flow_in_every_engine(seed):
    inlet, sizes, keys = drawn(seed)
    right = by_fluids(inlet, 101325, *sizes)
    for run, changes in (simulate, {}), (solve, {}), (simulate, IN_TIME):
        result = run(joined(inlet, AIR, changes, **keys))
        assert flow_of(result) == pytest.approx(right, 0.01)
        assert result.tables["arcs"]["velocity_m_s"].max() == pytest.approx(math.sqrt(WORK), 1e-6)
        assert any("'x' is choked" in warning for warning in result.warnings)


@pytest.mark.parametrize("seed", range(9, 12))
@pytest.mark.usefixtures("unexplained")
def test_the_greatest_throughput_is_the_choked_flow_and_more_cannot_pass(seed):
    inlet, sizes, keys = drawn(seed)
    right = by_fluids(inlet, 101325, *sizes)
    best = solve(joined(inlet, {"demand": "free"}, {"objective": "throughput"}, **keys))
    assert (best.status, best.objective) == ("optimal", pytest.approx(right, 0.01))
    over, under = (joined(inlet, {"demand": f"{share * right} kg/s"}, **keys) for share in (1.015, 0.99))
    assert solve(over).status == "infeasible"
    assert "chokes in the pipe 'x'" in simulate(over).message
    reached = column(simulate(under), "nodes", "pressure_Pa")["b"]
    assert column(solve(under), "nodes", "pressure_Pa")["b"] == pytest.approx(reached, 1e-3)
    assert by_fluids(inlet, reached, *sizes) == pytest.approx(0.99 * right, 0.01)


@pytest.mark.parametrize(
    "changes",
    [
        {"gas.compressibility": "papay", "pipes.x.segments": 2},
        {"heat": SOIL, "nodes.b.height": "-150 m"},
        {"pipes.x.law": "weymouth", "nodes.b.height": "150 m", "squared_pressures": True},
    ],
)
def test_model_and_simulator_choke_alike_in_a_real_gas_and_on_a_hill(changes):
    sizes = {"length": "200 m", "diameter": "150 mm"}
    vent = joined(70e5, AIR, changes, **sizes)
    most = flow_of(simulate(vent))
    assert flow_of(solve(vent, "ipopt")) == pytest.approx(most, 1e-4)
    assert simulate(joined(70e5, {"demand": f"{0.98 * most} kg/s"}, changes, **sizes)).solved
    over = simulate(joined(70e5, {"demand": f"{1.03 * most} kg/s"}, changes, **sizes))
    assert "chokes in the pipe 'x'" in over.message


@pytest.mark.parametrize(("drag", "turned", "density"), [(0.4, True, "inlet"), (1.0, False, "mean")])
@pytest.mark.usefixtures("unexplained")
def test_a_hole_passes_what_a_sonic_nozzle_does(drag, turned, density):
    keys = {"section": "resistors", "diameter": "10 mm", "drag_factor": drag, "drag_density": density}
    nozzle = math.pi / 4 * 0.01**2 * 5e5 * math.sqrt(1.3 / WORK * (2 / 2.3) ** (2.3 / 0.3))
    for run, changes in (simulate, {}), (solve, {}), (simulate, IN_TIME):
        result = run(joined(5e5, AIR, changes, turned=turned, **keys))
        assert flow_of(result) == pytest.approx(nozzle, 1e-3)
        assert any("'x' is choked" in warning for warning in result.warnings)
    over = joined(5e5, {"demand": f"{1.02 * nozzle} kg/s"}, turned=turned, **keys)
    assert solve(over).status == "infeasible"
    assert "chokes in the resistor 'x'" in simulate(over).message


@pytest.mark.parametrize("run", [simulate, solve])
def test_a_tight_resistor_keeps_its_drag_down_to_the_critical_ratio(run):
    keys = {"section": "resistors", "diameter": "100 mm", "drag_factor": 30}
    for bar, felt in (30, 30), (10, 50 * fluids.P_critical_flow(1, 1.3)):
        right = math.pi / 4 * 0.1**2 * 1e5 * math.sqrt((50**2 - felt**2) / (30 * WORK))
        case = joined(50e5, {"pressure": f"{bar} bar", "demand": "free"}, **keys)
        assert flow_of(run(case)) == pytest.approx(right, 1e-3)


@pytest.mark.parametrize("reynolds", [30, 340, 1500, 2000, 4500, 1e4])
def test_slow_flow_is_laminar_in_every_engine(reynolds):
    flow = reynolds * math.pi * 0.02 * VISCOSITY / 4
    factor = fluids.friction_factor(reynolds, 1e-3)
    right = 1.1e5 - math.sqrt(1.1e5**2 - factor * 100 / 0.02 * WORK * (flow / (math.pi * 1e-4)) ** 2)
    keys = {"length": "100 m", "diameter": "20 mm", "turned": reynolds in (340, 2000)}
    for run, changes in (simulate, {}), (solve, {}), (simulate, IN_TIME):
        result = run(joined(1.1e5, {"demand": f"{flow} kg/s"}, changes, **keys))
        assert abs(result.tables["arcs"]["pressure_drop_Pa"].iloc[-1]) == pytest.approx(right, 0.01)


def test_the_terms_come_back_when_an_edit_lowers_the_least_pressure():
    end, sizes = {"demand": "free", "min_pressure": "69 bar"}, {"length": "200 m", "diameter": "150 mm"}
    model = build_model(joined(70e5, end, {"objective": "throughput"}, **sizes))
    assert model.pipe["x"].component("expansion") is None
    model.node["b"].pressure.setlb(2e5)
    best = solve(model)
    assert (best.status, best.objective) == ("optimal", pytest.approx(by_fluids(70e5, 2e5, 200, 0.15), 0.01))


@pytest.mark.parametrize("heat", [{}, {"heat": SOIL}], ids=["isothermal", "soil"])
def test_a_pipe_that_is_opened_to_the_air_blows_down_no_faster_than_sound(heat):
    time = {"duration": "20 s", "step": "2 s", "cell_length": "250 m", "start": {"pressure": "70 bar"}}
    changes = {"time": time, "nodes.a": {"id": "a", "supply": "0 kg/s"}} | heat
    result = simulate(joined(70e5, AIR, changes, length="2 km", diameter="300 mm"))
    assert result.solved, result.message
    profiles = result.tables["profiles"]
    sound = np.sqrt(WORK / 288.15 * profiles["temperature_K"].max())
    assert 0.9 * sound < profiles["velocity_m_s"].max() < 1.001 * sound
    assert (np.diff(result.tables["arcs"]["outlet_flow_kg_s"]) < 0).all()


@pytest.mark.parametrize("name", ["looped-network", "twenty-station-line", "khormoj"])
def test_transmission_pipes_get_no_further_terms(name):
    default_law = {"pipe_defaults.law": "colebrook-white"} if name != "khormoj" else {}
    for pipe in build_model(load_case(name, default_law)).pipe.values():
        assert pipe.component("expansion") is None
        assert "tanh" not in str(pipe.flow_law[1].expr)
