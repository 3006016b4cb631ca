"""Velocity, its limit, a given friction factor, and the warnings on where the pipe model ends."""

import math

import pytest
from fluids import P_isothermal_critical_flow
from network.network_builders import (
    SOIL,
    arc,
    as_case,
    boosted,
    column,
    network,
    one_pipe,
    random_network,
    source,
)
from transient import transient_builders

from linepack.data import InputError
from linepack.solvers import simulate, solve

IDEAL = {"composition": {"methane": 1}, "compressibility": 1, "heat_capacity_ratio": 1.3}
RT = 518.28 * 288.15


def line(start, end, overrides=None, **pipe):
    return network(
        {"a": start, "b": end},
        overrides,
        gas=IDEAL,
        node_defaults={"max_pressure": "100 bar"},
        pipe_defaults={"roughness": "0.02 mm"},
        pipes=[arc("a", "b", **{"length": "10 km", "diameter": "300 mm", **pipe})],
    )


def outlet(flow, factor, pressure=50e5):
    return math.sqrt(pressure**2 - factor * 10e3 / 0.3 * RT * (flow / (math.pi / 4 * 0.3**2)) ** 2)


@pytest.mark.parametrize("run", [solve, simulate])
@pytest.mark.parametrize("ends", [{}, {"from": "b", "to": "a"}])
def test_a_given_friction_factor_and_the_velocity_at_the_faster_end(run, ends):
    result = run(line(source("50 bar"), {"demand": "25 kg/s"}, friction_factor=0.012, segments=2, **ends))
    pressure = outlet(25, 0.012)
    assert column(result, "nodes", "pressure_Pa")["b"] == pytest.approx(pressure, 1e-5)
    velocities = [25 * RT / (p * math.pi / 4 * 0.3**2) for p in (50e5, pressure)]
    assert column(result, "arcs", "velocity_m_s")["a-b"] == pytest.approx(velocities[1], 1e-4)
    assert sorted(result.tables["profiles"]["velocity_m_s"])[::2] == pytest.approx(velocities, 1e-4)
    assert not result.warnings


@pytest.mark.parametrize(
    ("defaults", "own", "law", "factor"),
    [
        ({"law": "weymouth"}, {"friction_factor": 0.01}, "given-friction", 0.01),
        ({"friction_factor": 0.02}, {}, "given-friction", 0.02),
        ({"friction_factor": 0.02}, {"law": "colebrook-white"}, "colebrook-white", None),
        ({"friction_factor": 0.02}, {"law": "igt"}, "igt", None),
    ],
)
def test_a_pipes_own_friction_wins_over_the_defaults(defaults, own, law, factor):
    changes = {f"pipe_defaults.{key}": value for key, value in defaults.items()}
    (pipe,) = one_pipe(changes | {f"pipes.in-out.{key}": value for key, value in own.items()}).pipes
    assert (pipe.law, pipe.friction_factor) == (law, factor)


@pytest.mark.parametrize(
    ("pipe", "height", "cause"),
    [
        ({"law": "weymouth", "friction_factor": 0.01}, 0, "friction_factor: the law 'weymouth' has its own"),
        ({"law": "given-friction"}, 0, "friction_factor: missing"),
        ({"max_velocity": "0 m/s"}, 0, "max_velocity: 0 m/s must be above zero"),
        ({"length": "50 m"}, 500, "length: 50 m is less than the 500 m between the heights of 'a' and 'b'"),
        ({"length": "50 m"}, -500, "length: 50 m is less than the 500 m"),
    ],
)
def test_impossible_pipes_are_refused(pipe, height, cause):
    with pytest.raises(InputError, match=f"pipes.a-b.{cause}"):
        line(source(), {"demand": "1 kg/s", "height": f"{height} m"}, **pipe)


def test_a_riser_may_be_vertical():
    assert line(source(), {"demand": "1 kg/s", "height": "164 ft"}, length="164 ft").pipes


def test_a_smooth_pipe_is_not_held_below_what_it_carries():
    result = solve(line(source("50 bar"), {"pressure": "49 bar", "demand": "free"}, friction_factor=2e-4))
    assert outlet(column(result, "arcs", "mass_flow_kg_s")["a-b"], 2e-4) == pytest.approx(49e5, 1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"squared_pressures": True},
        {"gas.compressibility": "papay", "pipes.in-out.segments": 2},
        {"heat": SOIL, "pipes.in-out.from": "out", "pipes.in-out.to": "in"},
    ],
)
def test_the_velocity_limit_is_obeyed_and_cuts_off_no_more(changes):
    reached = column(simulate(one_pipe(changes)), "arcs", "velocity_m_s")["in-out"]
    for share, solved, simulated in ((1.001, "optimal", "feasible"), (0.999, "infeasible", "unknown")):
        case = one_pipe(changes | {"pipe_defaults.max_velocity": f"{share * reached / 0.3048} ft/s"})
        replay = simulate(case)
        result = solve(case)
        assert (result.status, replay.status) == (solved, simulated)
    assert "max_velocity of in-out" in result.message
    assert replay.tables["violations"]["quantity"].tolist() == ["velocity_m_s"]


@pytest.mark.parametrize("seed", range(4))
def test_model_and_simulator_agree_on_velocities(seed):
    case = as_case(random_network(seed, station=False))
    solved = solve(case, "ipopt")
    expected = column(simulate(case, solved), "arcs", "velocity_m_s").to_numpy()
    assert column(solved, "arcs", "velocity_m_s").to_numpy() == pytest.approx(expected, 1e-3, 2e-2, True)


def test_velocity_over_time_is_reported_and_watched():
    steady = simulate(transient_builders.one_pipe({"time": None}))
    reached = column(steady, "arcs", "velocity_m_s")["line"]
    result = simulate(transient_builders.one_pipe({"pipes.line.max_velocity": f"{0.9 * reached} m/s"}))
    assert result.tables["arcs"]["velocity_m_s"].tolist() == pytest.approx([reached] * 5, 1e-3)
    assert (result.status, result.tables["violations"]["quantity"].tolist()) == ("unknown", ["velocity_m_s"])


@pytest.mark.parametrize("run", [solve, simulate])
@pytest.mark.parametrize(("bar", "said"), [(1.1, "but it chokes at 386 m/s"), (12, "neglects acceleration")])
def test_fast_flow_is_warned_of_where_the_case_turns_choking_off(run, bar, said):
    end = {"pressure": f"{bar} bar", "demand": "free"}
    result = run(line(source("20 bar"), end, length="100 m", diameter="150 mm", choking=False))
    choked = P_isothermal_critical_flow(20e5, 0.01274, 0.15, 100) * math.pi / 4 * 0.15**2 / math.sqrt(RT)
    assert (column(result, "arcs", "mass_flow_kg_s")["a-b"] > choked) == ("chokes" in said)
    (warning,) = result.warnings
    assert said in warning


@pytest.mark.parametrize("run", [solve, simulate])
def test_laminar_flow_is_warned_of_only_under_a_named_law(run):
    ends, sizes = (source("50 mbarg"), {"demand": "1e-4 kg/s"}), {"length": "500 m", "diameter": "32 mm"}
    (warning,) = run(line(*ends, **sizes, law="weymouth")).warnings
    assert "laminar, at a Reynolds number of 382" in warning
    assert not run(line(*ends, **sizes)).warnings


@pytest.mark.parametrize("side", ["min", "max"])
def test_a_limit_on_actual_flow_holds_at_both_nodes(side):
    reached = 25 * RT / (50e5 if side == "min" else outlet(25, 0.012))
    for share in (0.999, 1.001):
        limit = {f"{side}_volume_flow": f"{share * reached} m^3/s"}
        case = line(source("50 bar"), {"demand": "25 kg/s"}, friction_factor=0.012, **limit)
        assert solve(case).solved == simulate(case).solved == ((share > 1) == (side == "max"))


def test_a_velocity_limit_raises_the_pressure_and_its_cost_is_proved():
    free = solve(boosted())
    limit = 0.95 * column(free, "arcs", "velocity_m_s")["mid-out"]
    held = solve(boosted({"pipes.mid-out.max_velocity": f"{limit} m/s"}))
    same = solve(boosted({"nodes.out.min_pressure": f"{60 / 0.95} bar"}))
    assert (held.status, held.objective) == ("optimal", pytest.approx(same.objective, 2e-4))
    assert held.bound > 1.05 * free.objective
