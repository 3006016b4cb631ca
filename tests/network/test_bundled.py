"""The bundled networks: the papers' figures, and the searches against the optimum."""

from functools import cache

import numpy as np
import pytest
from network.network_builders import boosted, column

from linepack.data import load_case
from linepack.models import build_model
from linepack.reports import plots
from linepack.solvers import solve
from linepack.solvers.studies.published import network as figures
from linepack.solvers.studies.simulating import simulate

NO_LIMIT = 3600


@cache
def best(name):
    result = solve(name, "ipopt", time_limit=NO_LIMIT)
    assert result.status == "local"
    return result


@pytest.mark.parametrize("name", ["two-station-line", "khormoj", "ten-unit-station", "looped-network"])
def test_simulating_an_optimum_returns_it(name):
    result = best(name)
    replay = simulate(name, result)
    assert replay.status == "feasible"
    assert not result.warnings
    assert replay.objective == pytest.approx(result.objective, rel=1e-5)
    for table, quantity in (("nodes", "pressure_Pa"), ("nodes", "temperature_K"), ("units", "fuel_kg_s")):
        assert column(replay, table, quantity).tolist() == pytest.approx(
            column(result, table, quantity).tolist(), rel=1e-4
        )


def test_the_published_figures_are_met(monkeypatch):
    monkeypatch.setattr(
        figures,
        "solve",
        lambda case, method: (
            best(case.name) if method == "ipopt" and hasattr(case, "kind") else solve(case, method)
        ),
    )
    found = list(figures.published())
    assert [figure for figure in found if figure.met is False] == []
    (tested,) = (figure for figure in found if figure.role != "calibration")
    assert (tested.case, tested.status, tested.ours) == (
        "belgium",
        "optimal",
        pytest.approx(89.08584, rel=1e-4),
    )
    power = {figure.quantity: figure.ours for figure in found if figure.case == "khormoj"}
    assert power["least power"] < power["power at the paper's split"] - 5


def test_the_optima_are_those_that_the_papers_describe():
    assert best("two-station-line").objective < 0.915 * simulate("two-station-line").objective
    assert best("ten-unit-station").tables["units"]["on"].all()
    flows = best("khormoj").tables["units"].query("on")["mass_flow_kg_s"]
    assert (flows / flows.sum()).tolist() == pytest.approx([1 / 3] * 3)


def test_the_looped_network_is_as_large_as_it_claims():
    case = load_case("looped-network")
    assert (len(case.nodes), len(case.arcs) - len(case.nodes) + 1) == (15, 2)
    assert [len(station.machines) for station in case.stations] == [4, 3, 3]


@pytest.mark.parametrize(
    ("name", "method", "preset", "within"),
    [
        ("ten-unit-station", "sumt", None, 0.001),
        ("two-station-line", "ga", None, 0.005),
        ("looped-network", "ga", None, 0.02),
        ("khormoj", "ga", "haddad", 0.005),
    ],
)
def test_searches_come_near_the_optimum(name, method, preset, within):
    result = solve(name, method, preset=preset, time_limit=NO_LIMIT)
    assert (result.status, result.warnings) == ("feasible", [])
    assert -1e-5 < result.objective / best(name).objective - 1 < within


@pytest.mark.parametrize(("method", "preset"), [("ga", "fahimnia"), ("sumt", None)])
def test_searches_meet_a_fixed_pressure_and_keep_a_fixed_unit_off(method, preset):
    model = build_model(boosted({"nodes.out.min_pressure": None, "nodes.out.pressure": "60 bar"}))
    model.station["S"].unit["U1"].on.fix(0)
    result = solve(model, method, preset=preset)
    assert result.running == "S.U2"
    assert result.objective == pytest.approx(solve(model, "ipopt").objective, rel=1e-5)


def test_parallel_pipes_are_drawn_apart():
    (ax, _) = plots(best("belgium"))["network"].figure.axes
    pieces = {np.round(np.sort(piece, axis=0), 9).tobytes() for piece in ax.collections[0].get_segments()}
    assert len(pieces) == len(ax.collections[0].get_segments()) >= 27
