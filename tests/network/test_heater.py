"""A line heater before a regulator, against a hand calculation and CoolProp's enthalpy."""

import pytest
from network.network_builders import arc, as_case, column, document, source

from linepack.data import InputError
from linepack.models import build_model
from linepack.solvers import simulate, solve

HEAT = {"model": "soil", "gas_temperature": "10 degC", "soil_temperature": "10 degC"}
GAS = {
    "gravity": 0.6,
    "compressibility": 0.9,
    "lower_heating_value": "48 MJ/kg",
    "heat_capacity": "2.5 kJ/kg/K",
}
# From 70 to 20 bar the gas cools by 25 K, so it must leave the heater at 30 degC to arrive at 5.
DUTY = 20 * 2500 * 20
FUEL = DUTY / (0.8 * 48e6)
CONTROLS = {"controls.arcs.R.outlet_pressure": "20 bar"}
IN_TIME = {"time.duration": "2 h", "time.step": "1 h"}


def gate_document(**keys):
    town = {
        "demand": "20 kg/s",
        "min_pressure": "15 bar",
        "max_pressure": "20 bar",
        "min_temperature": "5 degC",
    }
    return document(
        {"in": source("70 bar"), "warm": {}, "town": town},
        gas=GAS,
        heat=HEAT | {"joule_thomson": "0.5 K/bar"},
        heaters=[arc("in", "warm", **{"id": "H", "max_duty": "3 MW", "efficiency": 0.8} | keys)],
        control_valves=[arc("warm", "town", id="R")],
    )


def gate(overrides=None, **keys):
    return as_case(gate_document(**keys), overrides)


def heater(result):
    return result.tables["arcs"].set_index("id").loc["H"]


@pytest.mark.parametrize("method", ["global", "scip", "ipopt", "ga", "sumt"])
def test_every_method_finds_the_duty_worked_by_hand(method):
    result = solve(gate(), method)
    assert result.status == {"global": "optimal", "scip": "optimal", "ipopt": "local"}.get(method, "feasible")
    near = 1e-2 if result.status == "feasible" else 2e-4
    row = heater(result)
    assert (result.objective, row["fuel_kg_s"], row["duty_W"]) == pytest.approx((FUEL, FUEL, DUTY), rel=near)
    assert row["mass_flow_kg_s"] == pytest.approx(20 + result.objective, rel=1e-6)
    replay = simulate(gate(), result)
    assert replay.solved and list(replay.tables["arcs"].columns) == list(result.tables["arcs"].columns)
    assert heater(replay)["outlet_temperature_K"] == pytest.approx(row["outlet_temperature_K"], abs=1e-2)


@pytest.mark.parametrize("after", [False, True], ids=["before the regulator", "after it"])
def test_a_real_gas_takes_the_enthalpy_that_coolprop_gives(after):
    coolprop = pytest.importorskip("CoolProp.CoolProp")
    written = gate_document() | {
        "heat": HEAT,
        "gas": {"composition": {"methane": 0.9, "ethane": 0.07, "nitrogen": 0.03}},
    }
    if after:
        written["heaters"][0] |= {"from": "warm", "to": "town"}
        written["control_valves"][0] |= {"from": "in", "to": "warm"}
        written["nodes"][1]["min_pressure"] = "15 bar"
    state = coolprop.AbstractState("HEOS", "Methane&Ethane&Nitrogen")
    state.set_mole_fractions([0.9, 0.07, 0.03])
    state.specify_phase(coolprop.iphase_gas)

    def enthalpy(pressure, temperature):
        state.update(coolprop.PT_INPUTS, pressure, temperature)
        return state.hmass()

    result = solve(as_case(written))
    assert result.status == "optimal"
    exact = 20 * (enthalpy(20e5, 278.15) - enthalpy(70e5, 283.15))
    assert heater(result)["duty_W"] == pytest.approx(exact, rel=0.03)
    assert simulate(as_case(written), result).solved


def test_its_fuel_costs_money_and_emits_and_may_stay_in_the_stream():
    prices = {
        "objective": "money",
        "prices": {"fuel": "0.4 USD/kg", "co2": "100 USD/t"},
        "gas.co2_factor": 2.7,
    }
    result = solve(gate(prices | {"withdraw_fuel": False}), "ipopt")
    assert result.objective == pytest.approx(FUEL * (0.4 + 0.27), rel=1e-4)
    assert heater(result)["mass_flow_kg_s"] == pytest.approx(20)


def test_its_pressure_drop_grows_with_the_square_of_the_flow():
    case = gate(CONTROLS | {"controls.arcs.H.duty": "1 MW"}, pressure_drop="4 bar", rated_flow="40 kg/s")
    for result in (solve(case, "ipopt"), simulate(case)):
        assert heater(result)["pressure_drop_Pa"] == pytest.approx(1e5 * (1 + FUEL / 20) ** 2, rel=1e-4)
        assert result.objective == pytest.approx(FUEL, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "quantity"),
    [({"max_duty": "0.9 MW"}, "duty_W"), ({"max_outlet_temperature": "29 degC"}, "outlet_temperature_K")],
)
@pytest.mark.usefixtures("unexplained")
def test_its_limits_hold(keys, quantity):
    case = gate(CONTROLS | {"controls.arcs.H.outlet_temperature": "30 degC"}, **keys)
    assert solve(case).status == "infeasible"
    assert simulate(case).tables["violations"]["quantity"].tolist() == [quantity]


@pytest.mark.parametrize("time", [{}, IN_TIME], ids=["steady", "in time"])
@pytest.mark.parametrize(
    ("control", "duty"),
    [
        ({"duty": "1.5 MW"}, 1.5e6),
        ({"outlet_temperature": "30 degC"}, DUTY),
        ({"outlet_temperature": "0 degC"}, 0),
        ({}, 0),
    ],
)
def test_it_is_simulated_at_a_duty_or_by_a_thermostat(control, duty, time):
    result = simulate(gate(CONTROLS | {"controls.arcs.H": control} | time))
    arcs, nodes = result.tables["arcs"], result.tables["nodes"]
    assert arcs["duty_W"].dropna().to_numpy() == pytest.approx(duty, abs=100)
    assert nodes["temperature_K"][nodes["id"] == "town"].to_numpy() == pytest.approx(
        258.15 + duty / 5e4, abs=0.01
    )
    assert result.solved if duty else result.tables["violations"]["id"].tolist() == ["nodes.town"]


def behind_a_pipe():
    written = gate_document()
    written["nodes"][0]["id"], written["pipes"] = "field", [arc("field", "in", length="5 km")]
    written["nodes"].append({"id": "in"})
    return written


def test_a_schedule_holds_through_an_hour_without_flow(tmp_path):
    series = tmp_path / "demand.csv"
    series.write_text("time [h],nodes.town.demand [kg/s]\n0,20\n1,0\n")
    changes = {"time.series": [{"file": str(series)}], "heat.soil_temperature": "2 degC"}
    changes["nodes.field.demand"] = "free"  # the wave of the sudden stop pushes gas back for a minute
    result = solve(as_case(behind_a_pipe(), IN_TIME | changes))
    assert result.solved, result.message
    assert column(result, "arcs", "duty_W")["H"].iloc[-1] < 1e-4 * DUTY


def test_a_series_sets_it_and_a_schedule_chooses_it(tmp_path):
    written = behind_a_pipe()
    series = tmp_path / "duty.csv"
    series.write_text("time [h],controls.arcs.H.duty [MW]\n0,1.2\n1,1.6\n")
    case = as_case(written, CONTROLS | IN_TIME | {"time.series": [{"file": str(series)}]})
    assert column(simulate(case), "arcs", "duty_W")["H"].tolist() == pytest.approx([1.2e6, 1.2e6, 1.6e6])
    result = solve(case)
    assert result.solved
    assert column(result, "arcs", "duty_W")["H"].tolist() == pytest.approx([1.2e6, DUTY, DUTY], rel=0.02)
    assert column(result, "instructions", "duty_W")[["H"]].iloc[0] == pytest.approx(DUTY, rel=0.02)


def test_a_sheet_lists_heaters(tmp_path):
    (tmp_path / "heaters.csv").write_text("id,from,to,max_duty [kW],efficiency [%]\nH,in,warm,3000,80\n")
    written = gate_document() | {"heaters": [], "sheets": {"heaters": str(tmp_path / "heaters.csv")}}
    assert solve(as_case(written), "ipopt").objective == pytest.approx(FUEL, rel=1e-4)


def test_the_model_and_the_simulator_ask_the_arc_for_its_gas(monkeypatch):
    case = gate(CONTROLS | {"controls.arcs.H.outlet_temperature": "30 degC"})
    lean = gate({"gas.lower_heating_value": "24 MJ/kg"}).gas
    monkeypatch.setattr(type(case), "gas_in", lambda self, place: lean if place.id == "H" else self.gas)
    for result in (solve(build_model(case), "ipopt"), simulate(case)):
        assert result.objective == pytest.approx(2 * FUEL, rel=1e-4)


def test_the_cheapest_candidate_that_is_large_enough_is_built():
    written = gate_document() | {"objective": "investment"}
    written["heaters"] = [
        arc(
            "in",
            "warm",
            id=name,
            max_duty=duty,
            efficiency=0.8,
            build_cost=cost,
            max_outlet_temperature=limit,
        )
        for name, duty, cost, limit in [
            ("small", "0.5 MW", 1, "5 degC"),
            ("H", "2 MW", 3, "60 degC"),
            ("big", "9 MW", 5, "60 degC"),
        ]
    ]
    result = solve(as_case(written))
    assert (result.status, result.objective) == ("optimal", pytest.approx(3))
    assert simulate(as_case(written), result).solved


def test_a_node_without_flow_may_be_colder_than_its_limit():
    written = gate_document()
    written["nodes"].append(
        {"id": "idle", "demand": {"max": "5 kg/s"}, "min_pressure": "1 bar", "min_temperature": "20 degC"}
    )
    written["valves"] = [arc("town", "idle")]
    result = solve(as_case(written))
    assert (result.status, result.objective) == ("optimal", pytest.approx(FUEL, rel=1e-3))
    assert simulate(as_case(written), result).solved
    fed = solve(as_case(written, {"objective": "throughput"}))
    assert (
        fed.objective == pytest.approx(5, rel=1e-4) and column(fed, "nodes", "temperature_K")["idle"] > 293.14
    )


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"heat.model": "isothermal"}, 'nodes.town.min_temperature: it needs heat.model = "soil"'),
        ({"heaters.H.pressure_drop": "1 bar"}, "heaters.H.rated_flow"),
        ({"controls.arcs.H": {"duty": "1 MW", "outlet_temperature": "30 degC"}}, "set either it or duty"),
        ({"controls.arcs.R.duty": "1 MW"}, "a control valve has no such setting"),
    ],
)
def test_bad_input_names_its_field(overrides, cause):
    with pytest.raises(InputError, match=cause):
        gate(overrides)
