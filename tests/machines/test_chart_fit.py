"""A chart's law against its points, read back through the model's equations and through the simulator."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from machines.chart_builders import COLUMNS, chart, invented, one_unit, shared_files

from linepack.data import InputError, fit_map, load_case
from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.simulation.physics.maps import on_map


def spec_of(section):
    return one_unit({"compressors.C": section}).compressors["C"]


def digitised(path):
    rows = []
    for first, second in (line.split(",") for line in path.read_text().split()):
        if first == "x":
            speed = float(second)
        else:
            rows.append((speed, float(first) / 3600, float(second)))
    return np.array(rows).T


def test_the_real_chart_is_followed_at_every_point():
    fit = fit_map(*shared_files(), form="chart", flow_unit="m^3/h", head_unit="kJ/kg")
    spec, (heads, efficiencies) = spec_of(fit.compressor), map(digitised, shared_files())
    assert on_map(spec, heads[1], heads[0]).head == pytest.approx(1e3 * heads[2], rel=0.01)
    assert on_map(spec, efficiencies[1], efficiencies[0]).efficiency == pytest.approx(
        efficiencies[2], abs=0.01
    )
    for speed in np.unique(heads[0]):
        flows = [one[1][one[0] == speed] for one in (heads, efficiencies)]
        least, most = max(map(min, flows)), min(map(max, flows))
        ends = on_map(spec, least, speed)
        assert least <= ends.surge_flow <= 1.002 * least and 0.998 * most <= ends.stonewall_flow <= most


@pytest.mark.parametrize("seed", range(24))
def test_invented_charts_are_followed_and_never_left(seed):
    rng = np.random.default_rng(seed)
    count = 1 + seed % 10
    speeds = (np.linspace(6000, 9500, count) + rng.uniform(-700, 700, count) / count).round()
    table = invented(speeds, rng.choice([3, 5, 12, 30]), rng.uniform(0, 0.25), rng.choice([0, 0.003]), seed)
    spec, (speed, flow, head, efficiency) = spec_of(chart(table)), table.to_numpy().T
    point = on_map(spec, flow, speed)
    assert point.head == pytest.approx(head, rel=0.02) and point.efficiency == pytest.approx(
        efficiency, abs=0.01
    )

    between = np.linspace(speeds[0], speeds[-1], 2001)
    ends, places = on_map(spec, 1.0, between), (flow / speed).reshape(count, -1)
    assert (ends.surge_flow / between >= np.interp(between, speeds, places[:, 0]) * (1 - 1e-5)).all()
    assert (ends.stonewall_flow / between <= np.interp(between, speeds, places[:, -1]) * (1 + 1e-5)).all()
    flows = np.linspace(ends.surge_flow, ends.stonewall_flow, 101)
    whole = on_map(spec, flows, between)
    for values, (low, high) in (
        (flows, spec.law.flows),
        (whole.head * (speeds[-1] / between) ** 2, spec.law.head.span),
        (whole.efficiency, spec.law.efficiency.span),
    ):
        assert low < values.min() and values.max() < high


def test_a_line_left_out_is_found_between_its_neighbours():
    spec, (speed, flow, head, efficiency) = spec_of(chart()), invented([7800]).to_numpy()[1:-2].T
    point = on_map(spec, flow, speed)
    assert point.head == pytest.approx(head, rel=0.005) and point.efficiency == pytest.approx(
        efficiency, abs=0.003
    )


def test_the_model_and_the_simulator_hold_one_surface():
    case = one_unit({"compressors.C": chart()})
    block = build_model(case).unit["U"].compressor
    for speed, position in np.random.default_rng(0).uniform((6000, 0), (9500, 1), (30, 2)):
        block.speed.value, block.position.value = speed, position
        flow = pyo.value(block.volume_flow)
        point = on_map(case.compressors["C"], flow, speed)
        assert pyo.value(block.head_curve.expr.args[1]) == pytest.approx(point.head, rel=1e-9)
        assert pyo.value(block.efficiency_curve.expr.args[1]) == pytest.approx(point.efficiency, rel=1e-9)
        assert pyo.value(block.surge_margin) == pytest.approx(flow / point.surge_flow - 1)


def test_a_vertical_end_is_left_out_with_a_warning():
    table = invented([8000], 12, steep=0)
    speed, flow, head, efficiency = table.iloc[-1]
    cliff = pd.DataFrame([(speed, flow, head * f, efficiency * f) for f in (0.9, 0.8)], columns=COLUMNS)
    fit = fit_map(pd.concat([table, cliff]), form="chart")
    assert fit.points["used"].tolist() == [True] * 12 + [False] * 2
    assert "too steep to follow" in fit.warnings[0] and fit.errors["head_max"] < 0.005


def test_a_stray_point_is_refused_by_name_unless_the_tolerance_is_raised():
    table = invented(points=20)
    table.loc[25, "head [J/kg]"] *= 1.08
    message = rf"head at 7200 rpm within 2%: .* near {table.iloc[25, 1]:.6g} m\^3/s.*raise head_tolerance"
    with pytest.raises(InputError, match=message):
        chart(table)
    fit = fit_map(table, form="chart", head_tolerance="8 %")
    assert 0.02 < fit.errors["head_max"] <= 0.08 and spec_of(fit.compressor).head_tolerance == 0.08
    with pytest.raises(InputError, match=rf"compressors.C.lines: no smooth curve follows the {message}"):
        spec_of(fit.compressor | {"head_tolerance": 0.02})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"max_speed": "9900 rpm"}, "max_speed: 9900 rpm is outside the chart, whose lines run from 6000"),
        ({"min_speed": "9000 rpm", "max_speed": "8000 rpm"}, "below min_speed"),
        ({"lines.0.speed": 7201}, "are one line"),
        ({"lines.1.speed": 5200}, "head is higher at 5200 rpm than at 6000 rpm"),
        ({"lines.0.head": [3e4, 2e4]}, "lines.0.head: it has 2 values for 9 flows"),
        ({"lines.0.efficiency_flow": list(range(11, 20))}, "no range of flows with both"),
        ({"map_units.efficiency": "percent"}, "outside 5% to 100%"),
        ({"map_units.head": "MJ/kg"}, "impossibly large"),
    ],
)
def test_lines_that_make_no_sense_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        one_unit({"compressors.C": chart()} | {f"compressors.C.{key}": one for key, one in changes.items()})


SURGE = {9000: 8.2e-5, 11000: 9.2e-5, 13000: 10.6e-5}  # m3/s for each rpm


def bent_surge_line():
    rows = [(n, x) for n, surge in SURGE.items() for x in np.linspace(surge, 1.5e-4, 5)]
    speed, x = np.array(rows).T
    head, efficiency = 2.496e-4 + 1.291 * x - 1.113e4 * x**2, 0.08 + 1.241e4 * x - 5.351e7 * x**2
    return pd.DataFrame(dict(zip(COLUMNS, (speed, x * speed, head * speed**2, efficiency), strict=True)))


@pytest.mark.parametrize("form", ["fan-law", "chart"])
def test_no_unit_runs_inside_the_surge_line_that_was_given(form):
    changes = {
        "objective": "power",
        "compressors": {"c": fit_map(bent_surge_line(), form=form).compressor},
        "drivers": {"m": {"model": "electric-motor", "efficiency": 1}},
        "units": [{"id": "U", "compressor": "c", "driver": "m", "surge_margin": 0.1}],
        "duty.flow": "53.5 kg/s",
        "duty.discharge_pressure": "7.81 MPa",
    }
    assert solve(load_case("pataveh-mixed", changes)).status == "infeasible"
    changes |= {"units.U.recycle": True, "duty.flow": "40 kg/s", "duty.discharge_pressure": "7.5 MPa"}
    unit = solve(load_case("pataveh-mixed", changes)).tables["units"].iloc[0]
    surge = unit.speed_rpm * np.interp(unit.speed_rpm, list(SURGE), list(SURGE.values()))
    assert 0.1 - 1e-6 <= unit.volume_flow_m3_s / surge - 1 < (0.102 if form == "chart" else 0.2)


@pytest.mark.parametrize("jitter", [0, 0.002])
def test_a_fan_law_fit_keeps_inside_every_line_and_says_so(jitter):
    table = bent_surge_line()
    table.iloc[:, :2] *= np.random.default_rng(0).uniform(1 - jitter, 1 + jitter, (15, 1))
    fit = fit_map(table, form="fan-law")
    assert (fit.compressor["surge"], fit.compressor["stonewall"]) == pytest.approx((10.6e-5, 1.5e-4))
    assert "leave out 35%" in fit.warnings[-1]


def test_a_fan_law_fit_keeps_inside_scattered_points():
    rng = np.random.default_rng(1)
    speed = rng.uniform(9000, 13000, 80)
    x = rng.uniform(np.interp(speed, list(SURGE), list(SURGE.values())), 1.5e-4)
    table = pd.DataFrame(dict(zip(COLUMNS, (speed, x * speed, speed**2 * (4e-4 - x), 0.8), strict=True)))
    fan = spec_of(fit_map(table).compressor)
    assert fan.surge >= np.interp(fan.max_speed, list(SURGE), list(SURGE.values())) and fan.max_speed > 12000
