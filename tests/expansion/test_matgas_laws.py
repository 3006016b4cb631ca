"""Small matgas files, against GasModels.jl's model worked out by hand."""

import math

import pytest

from linepack.data import InputError, load_case
from linepack.solvers import solve

# 50 bar at junction 1, an element from 1 to 2, and a pipe from 2 to the delivery at 3.
TEXT = """mgc.gas_specific_gravity = 0.6;
mgc.specific_heat_capacity_ratio = 1.4;
mgc.temperature = 288.15;
mgc.units = 'si';
mgc.sound_speed = 330;
mgc.junction = [ 1 1e6 8e6 5e6 1 1; 2 {least} 8e6 5e6 0 1; 3 {least} 8e6 5e6 0 1 ];
mgc.receipt = [ 1 1 0 {supply} 0 1 1 ];
mgc.delivery = [ 1 3 0 0 100 0 1 ];
mgc.pipe = [ 1 2 3 0.8 {length} 0.01 1e6 8e6 1 {pipe} ];
"""
JOINT = "mgc.short_pipe = [ 1 1 2 1 ];\n"


@pytest.fixture
def solved(tmp_path):
    def solved(more, least=1e6, length=0.001, supply=500, pipe=""):
        text = TEXT.format(least=least, length=length, supply=supply, pipe=pipe)
        (tmp_path / "tiny.m").write_text(text + more)
        return solve(load_case(tmp_path / "tiny.m"))

    return solved


def pressure(result, junction):
    return result.tables["nodes"].set_index("id").loc[str(junction), "pressure_Pa"]


def outlet(inlet, length, rise=0.0):
    drop, gravity = 0.01 * length * 330**2 / (0.8 * (math.pi * 0.16) ** 2) * 100**2, -2 * 9.81 * rise / 330**2
    return math.sqrt(math.exp(gravity) * inlet**2 - drop * (math.expm1(gravity) / gravity if rise else 1))


def heights(*metres):
    return f"%column_names% elevation\nmgc.junction_data = [ {'; '.join(map(str, metres))} ];\n"


@pytest.mark.parametrize(("rise", "counted"), [(400, 0), (500, 500), (-500, -500)])
def test_gravity_acts_only_above_five_degrees(solved, rise, counted):
    result = solved(JOINT + heights(0, 0, rise), length=5000)
    assert pressure(result, 3) == pytest.approx(outlet(5e6, 5000, counted), rel=1e-4)
    assert any("count as level" in warning for warning in result.warnings) == (not counted)


def test_a_steep_pipe_after_a_gentle_one(solved):
    result = solved(heights(0, 300, 800), length=5000, pipe="; 2 1 2 0.8 20000 0.01 1e6 8e6 1")
    assert pressure(result, 3) == pytest.approx(outlet(outlet(5e6, 20000), 5000, 500), rel=1e-4)


def test_a_compressor_keeps_only_the_limits_of_its_junctions(solved):
    result = solved("mgc.compressor = [ 1 1 2 1 2 1e100 0 500 1e6 8e6 1e6 5.5e6 1 10 1 ];", least=6e6)
    assert result.objective == pytest.approx(
        100 * 286.76 / 0.6 * 288.15 * 3.5 * (1.2 ** (2 / 7) - 1), rel=1e-4
    )
    assert "'compressor_1' are narrower" in result.warnings[0]


def test_a_resistor_takes_the_standard_density(solved):
    result = solved("mgc.standard_density = 40;\nmgc.resistor = [ 1 1 2 5 0.5 1 ];")
    assert 5e6 - pressure(result, 2) == pytest.approx(8 * 5 / (math.pi**2 * 0.5**4) / 40 * 100**2, rel=1e-4)


def test_a_candidate_may_carry_less_than_its_least_flow(solved):
    result = solved("mgc.ne_compressor = [ 1 1 2 1 2 1e100 150 500 1e6 8e6 1e6 8e6 1 7 10 1 ];", least=6e6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(7))


@pytest.mark.usefixtures("unexplained")
def test_a_two_way_regulator_reduces_forward_and_is_open_backward(solved):
    forward, backward = (f"mgc.regulator = [ 1 {ends} 0.5 0.9 -500 500 1 ];" for ends in ("1 2", "2 1"))
    assert 25e5 - 10 <= pressure(solved(forward), 2) <= 45e5 + 10
    assert solved(forward, least=46e5).status == "infeasible"
    assert pressure(solved(backward), 2) == pytest.approx(5e6)


def test_a_least_pressure_below_zero_is_200_psi(tmp_path):
    (tmp_path / "tiny.m").write_text(TEXT.format(least=-1, length=1, supply=500, pipe="") + JOINT)
    case = load_case(tmp_path / "tiny.m")
    assert case.node_by_id["2"].min_pressure == pytest.approx(13.7e5) and "13.7 bar" in case.notes[0]


def test_a_comment_that_moves_a_column_may_mean_two_things(solved):
    table = " id to_junction fr_junction status\nmgc.short_pipe = [ 1 2 1 1 ];"
    with pytest.raises(InputError, match="the comment above it puts 'to_junction' elsewhere"):
        solved(f"%{table}")
    assert solved(f"%column_names%{table}").tables["arcs"].set_index("id").loc["short_pipe_1", "from"] == "1"


def test_rounded_flows_balance_and_a_real_shortfall_does_not(solved):
    result = solved(JOINT, supply=99.9997)
    assert result.status == "optimal" and "taken as rounding" in result.warnings[0]
    assert solved(JOINT, supply=99.8).status == "infeasible"
