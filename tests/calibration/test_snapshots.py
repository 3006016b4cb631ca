"""Snapshots in batches give what `simulate` gives for each alone, in every sort of case."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from linepack.data import load_case
from linepack.scripts.benchmarks import field_line
from linepack.solvers import calibrate, simulate, solve

FITTING = Path(__file__).parents[2] / "scripts" / "fitting"


def table_of(case, settings, read, run=simulate):
    """Return a row of settings and readings for each of the settings, from a run of that row alone."""
    results = [run(load_case(case, {path: one for path, one in row.items() if one})) for row in settings]
    tables = (
        {name: one.set_index("id") for name, one in own.tables.items() if "id" in one} for own in results
    )
    return pd.DataFrame(row | read(own) for row, own in zip(settings, tables, strict=True))


def test_heat_transfer_is_found_in_changing_weather_with_a_station_that_is_sometimes_bypassed():
    turbine = {
        "model": "derated-turbine",
        "rated_power": "6 MW",
        "rated_efficiency": 0.33,
        "derating": "0.7 %/K",
    }
    turbine["heat_rate_vs_load"] = [1.5, -0.5]
    heat = {
        "model": "soil",
        "gas_temperature": "288 K",
        "soil_temperature": "280 K",
        "joule_thomson": "0.4 K/bar",
    }
    case = load_case(
        field_line.CASE,
        {"heat": heat, "drivers.T": turbine, "pipe_defaults.heat_transfer_coefficient": "1 W/m^2/K"},
    )
    settings = [
        {
            "heat.soil_temperature": f"{275 + 3 * n} K",
            "heat.ambient_temperature": f"{305 - 9 * n} K",
            "nodes.in.temperature": f"{285 + n} K",
            "nodes.end.demand": f"{60 + 5 * n} kg/s",
            "controls.arcs.S.outlet_pressure": None if n == 1 else "72 bar",
        }
        for n in range(5)
    ]
    table = table_of(
        load_case(case, {"pipe_defaults.heat_transfer_coefficient": "2.7 W/m^2/K"}),
        settings,
        lambda found: {
            "measured.nodes.town.temperature [degC]": found["nodes"]["temperature_K"]["town"] - 273.15,
            "measured.stations.S.fuel [kg/h]": 3600 * found["stations"]["fuel_kg_s"]["S"],
        },
    )
    result = calibrate(case, table, "pipe_defaults.heat_transfer_coefficient", holdout=0)
    assert result.estimates["value"][0] == pytest.approx(2.7, rel=1e-4)
    assert list(result.readings["modelled"]) == pytest.approx(list(result.readings["measured"]), rel=1e-5)


def test_a_regulator_that_would_run_backward_shuts():
    document = field_line.CASE | {"stations": [], "compressors": {}, "drivers": {}}
    document["pipes"] = [*document["pipes"], document["pipes"][0] | {"id": "D", "to": "discharge"}]
    document["control_valves"] = [{"id": "V", "from": "suction", "to": "discharge"}]
    settings = [{"controls.arcs.V.outlet_pressure": f"{bar} bar"} for bar in (45, 56, 48, 57, 49.9, 51)]
    table = table_of(
        load_case(document, {"pipes.D.efficiency": 0.9}),
        settings,
        lambda found: (
            {"measured.pipes.D.flow [kg/s]": found["arcs"]["mass_flow_kg_s"]["D"]}
            | {"measured.nodes.discharge.pressure [Pa]": found["nodes"]["pressure_Pa"]["discharge"]}
        ),
    )
    assert table["measured.pipes.D.flow [kg/s]"][0] == pytest.approx(100)
    result = calibrate(load_case(document), table, "pipes.D.efficiency", holdout=0)
    assert result.estimates["value"][0] == pytest.approx(0.9, rel=1e-4) and result.tables["set_aside"].empty


def test_a_blends_flow_is_read_at_its_own_quality():
    hydrogen = {"gases.hydrogen.composition": {"hydrogen": 1.0}, "gas": {"composition": {"methane": 1.0}}}
    injection = {"nodes.discharge.supply": "2 kg/s", "nodes.discharge.gas": "hydrogen"}
    case = load_case(field_line.CASE, hydrogen | injection | {"controls.arcs.S.outlet_pressure": "72 bar"})
    # 98 kg/s of methane and 2 kg/s of hydrogen pass the pipe B.
    table = pd.DataFrame({"measured.pipes.B.flow [mol/s]": [98 / 0.016043 + 2 / 0.002016]})
    table["measured.nodes.discharge.supply [mol/s]"] = 2 / 0.002016
    readings = calibrate(case, table, "pipes.C.efficiency").readings
    assert list(readings["before"]) == pytest.approx(list(readings["measured"]), rel=1e-3)


@pytest.mark.parametrize("by", ["speed [rpm]", "flow [kg/s]"])
def test_a_station_case_runs_the_units_that_its_readings_show(by):
    truth = {"units.A1.efficiency_factor": 0.97, "units.B1.efficiency_factor": 0.95}
    columns = {by: "speed_rpm" if "speed" in by else "mass_flow_kg_s", "power [W]": "power_W"}
    case = load_case("pataveh-mixed", {"units.A1.must_run": True, "units.B1.must_run": True})
    table = table_of(
        load_case(case, truth),
        [
            {"duty.flow": f"{100 + 30 * n} MMSCMD", "duty.suction_temperature": f"{305 + n} K"}
            for n in range(3)
        ],
        lambda found: {
            f"measured.units.{unit}.{name}": row[column]
            for unit, row in found["units"].iterrows()
            for name, column in columns.items()
        },
        lambda one: solve(one, "heuristic"),
    )
    table.loc[0, f"measured.units.A1.{by}"] = np.nan
    result = calibrate(load_case("pataveh-mixed"), table, list(truth), holdout=0)
    assert "their shares are unknown" in result.tables["set_aside"]["reason"][0]
    assert list(result.estimates["value"]) == pytest.approx(list(truth.values()), rel=1e-3)


def test_the_bundled_cases_hold_the_values_that_their_tables_give():
    khormoj = load_case("khormoj")
    case = load_case(khormoj, {"pipes.line.length": "380 km"})
    result = calibrate(case, FITTING / "khormoj.csv", "pipes.line.length", accuracy={"power": "0.001 %"})
    assert result.estimates["value"][0] == pytest.approx(khormoj.pipes[0].length, rel=2e-5)
    fit, table = ["pipes.*.diameter", "drivers.turbine.efficiency"], FITTING / "ten-unit-station.csv"
    found = calibrate("ten-unit-station", table, fit, accuracy={"*": "1 %"}, holdout=0)
    assert np.allclose(found.estimates["value"], found.estimates["start"], rtol=1e-3)
