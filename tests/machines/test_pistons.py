"""Reciprocating units with clearance and load steps."""

import pytest

from linepack.data import InputError, load_case
from linepack.data.readers.loading import case_from_document
from linepack.data.real_gas.gerg import Gerg
from linepack.solvers import simulate, solve
from linepack.solvers.simulation.physics.pistons import density_ratio

STEPS = [{"id": "full"}, {"id": "pocket", "clearance": "60 %"}, {"id": "half", "swept_volume": "0.035 m^3"}]
PISTON = {"map": "piston", "swept_volume": "0.07 m^3", "min_speed": "850 rpm", "max_speed": "1000 rpm"}
MACHINES = {
    "format": 2,
    "name": "pistons",
    "gas": {
        "gravity": 0.6,
        "lower_heating_value": "48 MJ/kg",
        "compressibility": 0.9,
        "heat_capacity_ratio": 1.3,
    },
    "compressors": {
        "R": PISTON | {"efficiency": 0.84, "clearance": 0.2, "leakage": "4 %", "load_steps": STEPS}
    },
    "drivers": {"E": {"model": "constant-efficiency", "efficiency": 0.37, "rated_power": "3 MW"}},
}
UNITS = [{"id": "U", "compressor": "R", "driver": "E", "count": 2}]
METHANE_RICH = {"methane": 0.94, "ethane": 0.04, "nitrogen": 0.02}


def station(tmp_path, flow, **overrides):
    duty = {"suction_pressure": "40 bar", "discharge_pressure": "64 bar", "flow": f"{flow} kg/s"}
    duty |= {"suction_temperature": "290 K", "ambient_temperature": "290 K"}
    document = MACHINES | {"kind": "station", "duty": duty, "units": UNITS}
    return case_from_document(document, "pistons", overrides, tmp_path)


def network(tmp_path, flow, **overrides):
    pipe = {"length": "40 km", "diameter": "500 mm", "friction_factor": 0.01}
    document = MACHINES | {
        "kind": "network",
        "heat": {"gas_temperature": "290 K"},
        "node_defaults": {"min_pressure": "35 bar", "max_pressure": "70 bar"},
        "nodes": [
            {"id": "in", "pressure": "40 bar", "supply": "free"},
            {"id": "mid"},
            {"id": "out", "demand": f"{flow} kg/s", "min_pressure": "60 bar"},
        ],
        "pipes": [{"id": "P", "from": "mid", "to": "out", **pipe}],
        "stations": [{"id": "S", "from": "in", "to": "mid", "units": UNITS}],
    }
    return case_from_document(document, "pistons", overrides, tmp_path)


@pytest.mark.parametrize("method", ["global", "exhaustive", "ga"])
def test_the_only_step_that_meets_the_duty_is_chosen(tmp_path, method):
    # At 850 to 1000 rpm one unit takes 28.6 to 33.7 kg/s on "full", 22.9 to 27.0 on "pocket", and two on
    # "half" take as much as one on "full".
    result = solve(station(tmp_path, 25), method)
    assert result.status == ("optimal" if method == "global" else "feasible")
    (row,) = result.tables["units"].query("on").to_dict("records")
    filled = 1 - 0.04 - 0.6 * (1.6 ** (1 / 1.3) - 1)
    assert (row["load_step"], row["volumetric_efficiency"]) == ("pocket", pytest.approx(filled, rel=1e-5))
    assert row["volume_flow_m3_s"] == pytest.approx(0.07 * filled * row["speed_rpm"] / 60, rel=1e-5)


def test_a_flow_between_the_steps_is_infeasible(tmp_path):
    assert solve(station(tmp_path, 20)).status == "infeasible"


@pytest.mark.parametrize(
    "gas",
    [
        {"gravity": 0.6, "lower_heating_value": "48 MJ/kg", "compressibility": "aga"},
        {"composition": METHANE_RICH},
    ],
)
def test_the_simulator_replays_a_networks_optimum_on_its_steps(tmp_path, gas):
    case = network(tmp_path, 15, gas=gas)
    result = solve(case, gap=1e-3)
    replay = simulate(case, result)
    assert (result.status, replay.status) == ("optimal", "feasible")
    own, other = (one.tables["units"].query("on") for one in (result, replay))
    assert list(own["load_step"]) == list(other["load_step"]) == ["half"]
    assert list(own["volumetric_efficiency"]) == pytest.approx(list(other["volumetric_efficiency"]), rel=1e-5)
    assert replay.objective == pytest.approx(result.objective, rel=1e-4)


def test_a_fitted_gas_is_as_much_denser_as_the_reference_says(tmp_path):
    gas = network(tmp_path, 16, gas={"composition": METHANE_RICH}).gas
    reference = Gerg(gas.composition, gas.molar_mass)
    warm = 290 + reference.compress(40e5, 290, 1.6, 1.0)[1]
    z, z_after = (reference.state(*state).compressibility for state in ((40e5, 290), (64e5, warm)))
    assert density_ratio(gas, 40e5, 290.0, 1.6) == pytest.approx(1.6 * z * 290 / (z_after * warm), rel=5e-3)


def test_controls_choose_a_step(tmp_path):
    controls = {"outlet_pressure": "64 bar", "speeds": {"U2": "off"}, "load_steps": {"U": "pocket"}}
    result = simulate(network(tmp_path, 25, **{"controls.arcs.S": controls}))
    assert result.status == "feasible"
    filled = 1 - 0.04 - 0.6 * (1.6 ** (1 / 1.3) - 1)
    assert result.tables["units"]["volumetric_efficiency"][0] == pytest.approx(filled)


def test_a_schedule_changes_the_step_and_holds_in_its_replay(tmp_path):
    rows = [[0, 16], [1, 25]]
    time = {"duration": "2 h", "step": "1 h", "cell_length": "40 km"}
    time["series"] = [{"columns": ["time [h]", "nodes.out.demand [kg/s]"], "rows": rows}]
    narrow = {"pipes.P.length": "2 km", "stations.S.units.U.count": 1}
    result = solve(network(tmp_path, 16, time=time, **narrow), gap=0.9)
    assert result.solved
    assert list(result.tables["units"]["load_step"])[1:] == ["half", "pocket"]
    assert "select pocket" in list(result.tables["instructions"]["action"])


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"compressors.R.load_steps.half.swept_volume": "1 m^3"}, "load_steps.half.swept_volume: 1 m"),
        ({"compressors.R.load_steps.half.id": "full"}, "the id 'full' is used 2 times"),
        ({"controls.arcs.S.load_steps.U1": "haf"}, "load_steps.U1: there is no load step 'haf'"),
        ({"stations.S.units.U.head_factor": 0.9}, "units.U.head_factor: the compressor 'R' has no curve"),
    ],
)
def test_impossible_steps_are_named(tmp_path, overrides, words):
    with pytest.raises(InputError, match=words):
        load_case(network(tmp_path, 16), overrides)
