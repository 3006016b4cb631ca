"""What format 2 refuses to guess, and how a file of format 1 still opens with the guesses written out."""

import tomllib

import pytest
from network import network_builders
from network.network_builders import as_case, boosted
from transient.transient_builders import one_pipe

from linepack.data import InputError, bundled_cases, load_case
from linepack.data.readers.cautions import cautions
from linepack.data.readers.loading import case_to_toml
from linepack.data.readers.overrides import apply_overrides
from linepack.solvers import solve

PSI = 6894.757293168
MOTOR = {"model": "electric-motor", "efficiency": 0.95}

# A bundled case, the changes that leave a question open, what the refusal says, and the old reading.
QUESTIONS = {
    "psi": (
        "pataveh-mixed",
        {"duty.suction_pressure": "790 psi"},
        "duty.suction_pressure: .*psig.*psia",
        {"duty.suction_pressure": "790 psia"},
    ),
    "kg/cm2": (
        "looped-network",
        {"nodes.north.pressure": "61 kg/cm2", "control_valves.town-gate.min_pressure_drop": "5 psi"},
        "nodes.north.pressure: .*kg/cm2g.*kg/cm2a",
        {"nodes.north.pressure": "61 kg/cm2a"},
    ),
    "fuel": (
        "pataveh-mixed",
        {"gas": {"gravity": 0.61}},
        "gas.lower_heating_value: .*burns fuel.*gas.composition.*paraffins",
        {"gas.lower_heating_value": "paraffins"},
    ),
    "energy": (
        "intercooled-train",
        {"gas": {"gravity": 0.61}, "duty.flow": "4000 Dth/d"},
        "gas.lower_heating_value: .*by its energy",
        {"gas.lower_heating_value": "paraffins"},
    ),
    "stage": (
        "intercooled-train",
        {"stage_defaults.efficiency": None},
        r"stages.K.efficiency: missing.*\[stage_defaults\]",
        {"stage_defaults.efficiency": 1.0},
    ),
    "station": (
        "four-compressor-line",
        {"station_defaults.efficiency": None, "gas.lower_heating_value": "50 MJ/kg"},
        r"stations.n1.efficiency: missing.*\[station_defaults\]",
        {"station_defaults.efficiency": 1.0},
    ),
    "objective": (
        "pataveh-mixed",
        {"drivers.motor": MOTOR, "units.B.driver": "motor"},
        'objective: missing.*"money".*"power".*"fuel"',
        {"objective": "fuel"},
    ),
}


def written(name, changes, version):
    return apply_overrides(tomllib.loads(bundled_cases()[name].read_text()), changes | {"format": version})


@pytest.mark.parametrize("question", QUESTIONS)
def test_format_2_asks(question):
    name, changes, message, _ = QUESTIONS[question]
    with pytest.raises(InputError, match=message):
        as_case(written(name, changes, 2))


@pytest.mark.parametrize("question", QUESTIONS)
def test_format_1_opens_with_its_old_reading_written_out(question, tmp_path):
    name, changes, _, old_reading = QUESTIONS[question]
    case = as_case(written(name, changes, 1))
    (note,) = cautions(case)
    assert note.startswith(f"migrated from format 1: '{next(iter(old_reading))}'")
    assert cautions(load_case(case, {"description": "a copy"})) == [note]
    assert case._document == written(name, changes | old_reading, 2)

    (tmp_path / "new.toml").write_text(case_to_toml(case))
    again = load_case(tmp_path / "new.toml")
    assert (again.format, again._document, cautions(again)) == (2, case._document, [])


@pytest.mark.parametrize("question", QUESTIONS)
def test_an_override_of_an_old_file_is_read_in_the_new_format(question):
    name, changes, message, _ = QUESTIONS[question]
    with pytest.raises(InputError, match=message):
        as_case(written(name, {}, 1), changes)


def test_the_result_of_a_migrated_case_says_so_and_keeps_its_figure():
    result = solve(as_case(written("pataveh-mixed", {"duty.suction_pressure": f"{5.45e6 / PSI} psi"}, 1)))
    assert result.objective == pytest.approx(3.7394, rel=1e-4)
    assert "psia" in result.warnings[0]


def test_a_guess_that_nothing_uses_is_not_mentioned():
    assert cautions(network_builders.one_pipe()) == []
    assert cautions(as_case(written("pataveh-mixed", {}, 1))) == []


def test_a_composition_takes_the_place_of_paraffins():
    case = boosted({"gas.gravity": None, "gas.composition": {"methane": 0.85, "N2": 0.15}})
    assert case.gas.lower_heating_value == pytest.approx(38.2e6, rel=2e-3)
    assert cautions(case) == []


def test_psi_in_the_file_of_a_series(tmp_path):
    (tmp_path / "day.csv").write_text("time [h],nodes.in.pressure [psi]\n0,870\n1,880\n")
    document = apply_overrides(one_pipe()._document, {"time.series": [{"file": str(tmp_path / "day.csv")}]})
    with pytest.raises(InputError, match=r"day.csv.*psig.*psia"):
        as_case(document)
    case = as_case(document | {"format": 1})
    assert case.time._series[0].values[0] == pytest.approx(870 * PSI)
    assert "'time.series'" in cautions(case)[0]


@pytest.mark.parametrize("broken", [{"gas": 3}, {"drivers": []}, {"units": "x"}, {"time": {"series": 1}}])
def test_the_migration_leaves_a_malformed_file_to_the_schema(broken):
    with pytest.raises(InputError, match=next(iter(broken))):
        as_case(written("pataveh-mixed", {}, 1) | broken)
