"""A faulty network case is refused with the file, the field and the cause."""

import pytest
from network.network_builders import COOLER, SOIL, arc, boosted, network, one_pipe, source

from linepack.data import InputError, load_case
from linepack.models import Laws, build_model
from linepack.solvers.studies.simulating import simulate

PIPE = arc("mid", "out", length="5 km")
NODES = [{"id": "in", **source()}, {"id": "mid"}, {"id": "out", "demand": "5 kg/s"}]
MONEY = {"objective": "money", "prices.fuel": "0.3 USD/kg"}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"nodes": [*NODES, {"id": "isle", "demand": "1 kg/s"}]},
            "nodes.isle.demand: the node 'isle' is not connected to any supply",
        ),
        (
            {"nodes": [*NODES, {"id": "isle", "supply": "1 kg/s"}]},
            "nodes.isle.supply: .* not connected to any demand",
        ),
        ({"pipes.mid-out.to": "otu"}, "pipes.mid-out.to: there is no node 'otu'; did you mean 'out'"),
        ({"pipes.mid-out.to": "mid"}, "pipes.mid-out.to: it starts and ends at the node 'mid'"),
        ({"nodes": [*NODES, {"id": "mid"}]}, "nodes: the id 'mid' is used 2 times"),
        ({"pipes": [PIPE, PIPE]}, "pipes.mid-out: the id 'mid-out' is used twice"),
        ({"valves": [arc("in", "out", id="S")]}, "stations.S: the id 'S' is used twice: a valve"),
        (
            {"gas": {"composition": {"methane": 0.9, "ethane": 0.08}}},
            "gas.composition: .* sum to 0.98, not 1",
        ),
        ({"gas": {"composition": {"methane": 90, "ethane": 10}}}, "gas.composition: .* write percentages as"),
        (
            {"gas": {"composition": {"methan": 1}}},
            "gas.composition.methan: unknown component; did you mean 'methane'",
        ),
        ({"gas": {"composition": {"methane": 0.5, "C1": 0.5}}}, "gas.composition.C1: .* listed twice"),
        ({"gas": {"composition": {"methane": 1.1, "N2": -0.1}}}, "gas.composition.N2: should be greater"),
        ({"gas.molar_mass": "17 g/mol"}, "gas.molar_mass: it follows from gravity"),
        ({"gas.gravity": "heavy"}, "gas.gravity: "),
        ({"gas.compressibility": "papai"}, "gas.compressibility: .* did you mean 'papay'"),
        ({"gas.compressibility": 9}, "gas.compressibility: .* from 0.2 to 2"),
        ({"nodes.out.demand": 80}, "nodes.out.demand: 80 needs a unit"),
        ({"nodes.out.demand": "-1 kg/s"}, "nodes.out.demand: a negative flow"),
        ({"nodes.out.demand": {"min": "2 kg/s", "max": "1 kg/s"}}, "nodes.out.demand: min is above max"),
        (
            {"nodes.out.supply": "free", "nodes.out.demand": {"min": "1 kg/s"}},
            "nodes.out.demand: beside a supply",
        ),
        (
            {"nodes.out.min_pressure": "95 bar"},
            "nodes.out.min_pressure: 95 bar is above max_pressure, 90 bar",
        ),
        ({"node_defaults.max_pressure": None}, "nodes.mid.max_pressure: missing"),
        ({"pipe_defaults.roughness": None}, "pipes.mid-out.roughness: missing"),
        ({"pipe_defaults.roughness": "2 bar"}, "pipe_defaults.roughness: 'bar' is not a unit of roughness"),
        ({"pipes.mid-out.law": "darcy"}, "pipes.mid-out.law: .*'weymouth'"),
        ({"pipes.mid-out.length": "0 km"}, "pipes.mid-out.length: 0 km must be above zero"),
        ({"heat.model": "soil"}, "heat.soil_temperature: missing"),
        (
            {"heat": SOIL, "pipe_defaults.heat_transfer_coefficient": None},
            "pipes.mid-out.heat_transfer_coefficient: missing",
        ),
        ({"stations.S.state": "runing"}, "stations.S.state: .* did you mean 'running'"),
        (
            {"stations.S.state": "bypassed", "stations.S.bypass": False},
            "stations.S.state: it cannot be bypassed",
        ),
        (
            {"stations.S.configurations": [{"id": "c", "stages": [["U1"], ["U1"]]}]},
            "configurations.c.stages: the id 'U1'",
        ),
        ({"stations.S.units.U.driver": "jet"}, "stations.S.units.U.driver: there is no driver 'jet'"),
        ({"objective": "money"}, "prices.fuel: missing"),
        (MONEY | {"coolers": [arc("in", "out", **COOLER)]}, "prices.electricity: missing"),
        (
            MONEY | {"prices.electricity": "0.1 EUR/kWh"},
            "prices.electricity: both prices must be in one currency",
        ),
        ({"prices.fuel": "3 USD/m"}, "prices.fuel: 'USD/m' is not money for a mass"),
        ({"controls.arcs.S.speeds.V": "9000 rpm"}, "controls.arcs.S.speeds: there is no unit 'V'"),
        ({"controls.arcs.mid-out.state": "open"}, "controls.arcs.mid-out.state: a pipe has no such setting"),
        (
            {"switching": [{"id": "g", "combinations": [{"id": "c", "states": {"mid-out": "open"}}]}]},
            "'mid-out' cannot be switched",
        ),
    ],
)
def test_faults_are_named(overrides, message):
    with pytest.raises(InputError, match=f"^test.toml: .*{message}"):
        boosted(overrides)


def test_rounding_in_a_composition_is_absorbed():
    rounded = one_pipe({"gas": {"composition": {"methane": 0.9995}}}).gas
    assert rounded.molar_mass == pytest.approx(16.0425e-3, rel=1e-5)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"nodes.in.pressure": None}, "controls.nodes.in: missing"),
        ({"stations.S.state": "running"}, "controls.arcs.S.speeds: missing"),
        (
            {"stations.S.units.U.unavailable": True, "controls.arcs.S.speeds.U1": "9000 rpm"},
            "speeds.U1: this unit is unavailable",
        ),
        (
            {"stations.S.bypass": False, "controls.arcs.S.state": "bypassed"},
            "state: the case allows only closed or running",
        ),
        ({"control_valves": [arc("in", "out")]}, "controls.arcs.in-out.outlet_pressure: missing"),
    ],
)
def test_missing_and_forbidden_controls_are_named(overrides, message):
    with pytest.raises(InputError, match=message):
        simulate(boosted(overrides))


def test_a_flow_that_nothing_limits_is_refused():
    case = network({"in": source(), "out": {"demand": "free"}}, valves=[arc("in", "out")])
    with pytest.raises(InputError, match=r"nodes\.in\.supply: no pipe limits the flow"):
        build_model(case)


def test_a_law_for_an_unknown_pipe_is_refused():
    with pytest.raises(InputError, match="did you mean 'in-out'"):
        build_model(one_pipe(), laws=Laws(pipes={"in-uot": print}))


def test_an_id_with_control_characters_is_shown_escaped():
    with pytest.raises(InputError, match="no control characters") as refusal:
        load_case("khormoj", {"nodes.0.id": "\x1b[32mnorth"})
    assert "\x1b" not in str(refusal.value)
