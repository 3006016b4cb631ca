"""Every method on a chart, in stations, networks and schedules."""

import numpy as np
import pytest
from machines.chart_builders import chart, charted, invented, one_unit, shared_files

from linepack.data import fit_map, load_case
from linepack.reports import plots
from linepack.solvers import simulate, solve
from linepack.solvers.simulation.physics.maps import on_map


def three_units(section, **duty):
    changes = {"compressors.C": section, "units.U.count": 3, "drivers.t.rated_power": "22000 hp"}
    duty = {"flow": "1000 MMSCFD", "discharge_pressure": "1000 psig"} | duty
    return one_unit(changes | {f"duty.{key}": value for key, value in duty.items()})


def assert_proved(case):
    proved, searched = solve(case), solve(case, "exhaustive")
    assert (proved.status, searched.status) == ("optimal", "feasible") and proved.gap <= 1e-4
    assert proved.bound <= searched.objective == pytest.approx(proved.objective, rel=1e-4)
    assert not any("simulator" in warning for warning in searched.warnings)
    return proved


@pytest.mark.parametrize(("flow", "discharge"), [(200, 45), (270, 55), (120, 35)])
def test_three_units_on_the_real_chart(flow, discharge):
    section = fit_map(*shared_files(), form="chart", flow_unit="m^3/h", head_unit="kJ/kg").compressor
    duty = {"flow": f"{flow} kg/s", "suction_pressure": "20 bar", "discharge_pressure": f"{discharge} bar"}
    assert_proved(load_case(three_units(section, **duty), {"drivers.t.rated_power": "22 MW"}))


@pytest.mark.parametrize(
    "table", [invented([6000, 9500], 3), invented(np.linspace(6000, 9600, 10), 15, 0.25, 0.003)]
)
def test_three_units_on_other_charts(table):
    assert_proved(three_units(chart(table)))


def test_a_chart_of_a_fan_law_machine_gives_its_optimum():
    assert assert_proved(charted("pataveh-mixed", bend=0)).objective == pytest.approx(3.7394, rel=2e-4)


@pytest.mark.parametrize("method", ["scip", "ipopt", "ga", "heuristic"])
def test_the_other_methods(method):
    case = load_case(three_units(chart()), {"units.U.count": 2})
    best, found = solve(case), solve(case, method, gap=1e-2)
    assert found.solved and best.bound <= found.objective <= 1.01 * best.objective


def test_a_polytropic_chart_obeys_the_polytropic_law():
    result = assert_proved(three_units(chart(process="polytropic")))
    unit, station = result.tables["units"].query("on").iloc[0], result.tables["station"].iloc[0]
    gas = result.solved_case.gas
    _, flows, heads, efficiencies = invented([unit.speed_rpm], 200).to_numpy().T
    head, efficiency = (np.interp(unit.volume_flow_m3_s, flows, one) for one in (heads, efficiencies))
    exponent = (1 - 1 / gas.heat_capacity_ratio) / efficiency
    ratio = station.discharge_pressure_Pa / station.suction_pressure_Pa
    flow_work = station.compressibility * gas.specific_gas_constant * station.suction_temperature_K
    needed = flow_work / exponent * (ratio**exponent - 1)
    assert needed == pytest.approx(head, rel=3e-3) and needed > 1.005 * unit.head_J_kg
    assert unit.power_W / (unit.mass_flow_kg_s - unit.fuel_kg_s) == pytest.approx(
        needed / efficiency, rel=2e-3
    )


def test_one_speed_meets_a_duty_by_recycling():
    case = three_units(chart(invented([8800])))
    assert "the station can serve" in solve(case).message
    units = assert_proved(load_case(case, {"units.U.recycle": True})).tables["units"].query("on")
    assert (
        units.speed_rpm.tolist() == pytest.approx([8800] * len(units)) and units.recycle_flow_kg_s.sum() > 1
    )


@pytest.mark.parametrize(
    ("discharge", "cause"),
    [("1300 psig", "its max_speed is 9500 rpm"), ("720 psig", "its min_speed is 6000 rpm")],
)
def test_a_head_off_the_chart_is_explained(discharge, cause):
    result = solve(three_units(chart(), discharge_pressure=discharge))
    assert result.status == "infeasible" and cause in result.message


@pytest.mark.parametrize("process", ["isentropic", "polytropic"])
def test_a_network_replays_in_the_simulator(process):
    case = charted("two-station-line", process=process)
    found = solve(case, "ipopt")
    replayed = simulate(case, found)
    assert replayed.status == "feasible" and replayed.objective == pytest.approx(found.objective, rel=1e-5)


def test_a_network_is_proved():
    result = solve(charted("ten-unit-station"), gap=1e-2)
    assert result.status == "optimal" and result.objective == pytest.approx(1.137, rel=5e-3)


def test_a_schedule_stays_on_its_charts():
    forecast = {"columns": ["time [h]", "nodes.city.demand [kg/s]"], "rows": [[0, 125], [1, 150]]}
    short = {"time.duration": "2 h", "time.cell_length": "140 km", "time.series": [forecast]}
    case = charted("day-ahead", overrides=short)
    units = solve(case, "ipopt").tables["units"].query("on")
    of = {f"{s.id}.{u.id}": case.compressors[u.compressor] for s in case.stations for u in s.machines}
    assert len(units) >= 3
    for unit in units.itertuples():
        point = on_map(of[unit.id], unit.volume_flow_m3_s, unit.speed_rpm)
        assert (unit.head_J_kg, unit.efficiency) == pytest.approx(point[:2], rel=1e-5)
        assert point.surge_flow - 1e-6 <= unit.volume_flow_m3_s <= point.stonewall_flow + 1e-6


def test_the_plot_has_the_charts_own_lines_and_needs_no_file(tmp_path):
    invented().to_csv(tmp_path / "chart.csv", index=False)
    case = three_units({"map": "chart", "file": str(tmp_path / "chart.csv")})
    (tmp_path / "chart.csv").unlink()
    axes = plots(solve(case))["maps"].figure.axes[0]
    assert {f"{speed} rpm" for speed in (6000, 7200, 8400, 9500)} <= {text.get_text() for text in axes.texts}
