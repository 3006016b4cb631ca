"""The IDAES flowsheet of a solved train, against DWSIM's published figures and CoolProp."""

import sys

import pytest

from linepack.data import load_case
from linepack.solvers import solve

cubic = pytest.importorskip("idaes.models.properties.modular_properties.eos.ceos_common")


def checked(overrides=None):
    result = solve(load_case("intercooled-train", overrides), check="idaes")
    assert not result.warnings
    return result.tables["idaes"].set_index("quantity")


def test_the_ideal_gas_flowsheet_is_within_two_percent_of_dwsim(monkeypatch):
    monkeypatch.setattr(cubic, "cubic_so_path", None)
    table = checked()
    assert set(table["properties"]) == {"ideal gas"}
    assert table["idaes_W"]["total power"] == pytest.approx(525_650, rel=0.02)
    assert table["idaes_W"]["total duty"] == pytest.approx(356_140, rel=0.02)
    assert table["idaes_W"]["K1 power"] == pytest.approx(178_160, rel=1e-3)
    assert table["linepack_W"]["total power"] == pytest.approx(551_092.70)


def test_with_our_own_heat_capacity_the_flowsheet_gives_our_figures(monkeypatch):
    monkeypatch.setattr(cubic, "cubic_so_path", None)
    table = checked(
        {
            "gas.composition": None,
            "gas.gravity": 0.6,
            "gas_constant": None,
            "stages.K2.efficiency": 0.8,
            "stages.K1.cooler_temperature": "305 K",
            "stage_defaults.cooler_pressure_drop": "0.1 bar",
        }
    )
    assert table["idaes_W"].tolist() == pytest.approx(table["linepack_W"].tolist(), rel=1e-6)


def test_peng_robinson_is_used_where_its_library_is_installed(monkeypatch):
    # IDAES only has to believe in the library: the flowsheet states the cubic itself, and never calls it.
    monkeypatch.setattr(cubic, "cubic_so_path", cubic.cubic_so_path or "cubic_roots.so")
    coolprop = pytest.importorskip("CoolProp.CoolProp").PropsSI
    table = checked(
        {"duty.suction_pressure": "40 bar", "duty.discharge_pressure": "160 bar", "stages.K.count": 2}
    )

    def power(suction, discharge):
        enthalpy, entropy = (
            coolprop(name, "P", suction, "T", 320, "Methane") for name in ("Hmolar", "Smolar")
        )
        return 60 * (coolprop("Hmolar", "P", discharge, "Smolar", entropy, "Methane") - enthalpy) / 0.75

    assert set(table["properties"]) == {"Peng-Robinson"}
    # The ideal gas is 4% and 7% above these.
    assert table["idaes_W"]["K1 power"] == pytest.approx(power(40e5, 80e5), rel=0.02)
    assert table["idaes_W"]["K2 power"] == pytest.approx(power(80e5, 160e5), rel=0.025)


def test_without_idaes_the_result_stands_and_says_how_to_get_it(monkeypatch):
    for name in [
        name for name in sys.modules if name.startswith("idaes") or name.endswith("train.flowsheet")
    ]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "idaes", None)
    result = solve("intercooled-train", check="idaes")
    assert result.status == "optimal"
    assert "linepack[idaes]" in result.warnings[0]
