import pyomo.environ as pyo
import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.scripts.benchmarks.random_stations import CONCAVE, random_station
from linepack.solvers import solve
from linepack.solvers.explain.station import servable_ranges
from linepack.solvers.reference.station.splits import Station
from linepack.solvers.studies.published.reproducing import published_figures

MMSCMD = 8.705215  # kg/s of the Pataveh gas


def mixed(**duty):
    return load_case("pataveh-mixed", {f"duty.{key}": value for key, value in duty.items()})


def test_every_published_figure_is_met():
    figures = list(published_figures(["station"]))
    assert [figure.status for figure in figures[:14]] == ["optimal"] * 14
    assert [figure.role for figure in figures[:14]].count("validation") == 12
    assert [figure for figure in figures if not figure.met] == []
    by_method = {figure.quantity.split(", ")[-1]: figure.ours for figure in figures[14:]}
    assert by_method.pop("heuristic") == pytest.approx(3.753, abs=5e-4)
    assert by_method == pytest.approx(dict.fromkeys(("ga", "exhaustive", "bonmin"), 3.7394), rel=0.0015)


def test_identical_units_run_as_published():
    result = solve("pataveh-identical")
    running = result.tables["units"].query("on")
    assert result.objective == pytest.approx(3.6197, abs=1e-4)
    assert result.bound <= result.objective and result.gap <= 1e-4
    assert list(running.id) == ["A1", "A2", "A3", "A4"]
    assert list(running.mass_flow_kg_s / MMSCMD) == pytest.approx([37.5] * 4, rel=1e-5)
    assert list(running.speed_rpm) == pytest.approx([7035] * 4, rel=1e-3)
    assert list(running.power_W) == pytest.approx([12.5e6] * 4, rel=5e-3)


def test_partly_concave_curve():
    result = solve(load_case("pataveh-mixed", {f"compressors.A.{key}": CONCAVE[key] for key in CONCAVE}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(3.4625, rel=1e-4))


@pytest.mark.parametrize("count", range(2, 14))
def test_global_agrees_with_exhaustive_search(count):
    case = random_station(seed=count, count=count, recycle=count == 3)
    proved, searched = solve(case), solve(case, "exhaustive")
    if proved.status == "infeasible":
        assert searched.status == "unknown"
        return
    assert (proved.status, searched.status, searched.warnings) == ("optimal", "feasible", [])
    assert proved.bound <= searched.objective
    assert proved.objective == pytest.approx(searched.objective, rel=5e-4)


@pytest.mark.parametrize("method", ["global", "scip", "ipopt", "bonmin", "ga", "heuristic", "exhaustive"])
def test_zero_flow_stops_every_unit(method):
    result = solve(mixed(flow="0 MMSCMD"), method)
    assert result.solved and result.objective == pytest.approx(0, abs=1e-9)
    assert not result.tables["units"].on.any()
    assert (result.status == "optimal") == (method in ("global", "scip"))


@pytest.mark.parametrize(("share", "status"), [(1 - 1e-5, "optimal"), (1 + 1e-5, "infeasible")])
def test_flow_at_capacity(share, status):
    capacity = servable_ranges(Station(build_model("pataveh-mixed")))[-1][1]
    result = solve(mixed(flow=f"{capacity * share} kg/s"))
    assert result.status == status
    if status == "infeasible":
        assert f"{capacity:.6g} kg/s" in result.message


def test_flow_between_two_ranges_is_infeasible_and_says_which():
    result = solve(mixed(flow="26 MMSCMD", discharge_pressure="90 bar"))
    assert result.status == "infeasible" and result.tables["units"].empty
    assert "14.4985 to 23.5277, 28.9969 to 70.583 MMSCMD" in result.message
    assert "A1, A2, A3 cannot run at this head" in result.message and "7700 rpm" in result.message


@pytest.mark.parametrize("method", ["global", "ipopt", "bonmin", "exhaustive"])
def test_a_unit_that_cannot_make_the_head_is_off(method):
    result = solve(mixed(flow="40 MMSCMD", discharge_pressure="90 bar"), method)
    assert result.solved and set(result.running.split()) <= {"B1", "B2", "B3"}


@pytest.mark.parametrize("method", ["ipopt", "bonmin", "ga", "heuristic", "exhaustive"])
def test_only_a_global_method_may_say_infeasible(method):
    result = solve(mixed(flow="400 MMSCMD"), method)
    assert result.status == "unknown" and "proves nothing" in result.message


@pytest.mark.parametrize(
    ("overrides", "holds"),
    [
        ({"units.B3.must_run": True}, lambda units: units.on["B3"]),
        ({"units.A2.unavailable": True}, lambda units: not units.on["A2"]),
        ({"units.A.surge_margin": "78 %"}, lambda units: units.surge_margin["A1"] >= 0.78 - 1e-6),
        ({"objective": "power"}, lambda units: units.on.all()),
        (
            {"duty.flow": "5 MMSCMD", "units.B.recycle": True},
            lambda units: units.recycle_flow_kg_s.sum() > 30,
        ),
    ],
)
def test_unit_options(overrides, holds):
    case = load_case("pataveh-mixed", overrides)
    result = solve(case)
    assert result.status == "optimal" and holds(result.tables["units"].set_index("id"))
    assert result.objective == pytest.approx(solve(case, "exhaustive").objective, rel=2e-4)


def test_recycle_is_shut_by_default():
    assert solve(mixed(flow="5 MMSCMD")).status == "infeasible"


def test_ga_is_seeded():
    first, again, other = (
        solve("pataveh-mixed", "ga", seed=seed, options={"ga": {"population": 20}}).tables["convergence"]
        for seed in (1, 1, 2)
    )
    assert first.equals(again) and not first.equals(other)
    assert first.best_objective.dropna().is_monotonic_decreasing
    assert first.best_objective.iloc[-51:].to_list() == pytest.approx([first.best_objective.iloc[-1]] * 51)


def test_variables_are_bounded_scaled_and_described():
    model = build_model("pataveh-mixed")
    for variable in model.component_data_objects(pyo.Var):
        assert None not in variable.bounds, variable.name
        assert variable in model.scaling_factor or variable.ub == 0, variable.name
        assert variable.parent_component().doc.endswith("]"), variable.name
    assert all(constraint.doc for constraint in model.component_objects(pyo.Constraint))


@pytest.mark.parametrize("seed", range(4))
def test_units_that_may_recycle_are_proved_without_branching_on_the_model(seed):
    case = random_station(seed, 2 + seed, recycle=True)
    result, searched = solve(case), solve(case, "exhaustive")
    assert result.status == "optimal" and result.bound <= searched.objective
    assert result.strategy in ("dispatch", "outer-approximation")
    assert result.objective == pytest.approx(searched.objective, rel=2e-4)


def test_a_gap_near_rounding_is_closed():
    result = solve("pataveh-mixed", gap=1e-7)
    assert result.status == "optimal" and result.objective == pytest.approx(3.739405, rel=1e-6)
