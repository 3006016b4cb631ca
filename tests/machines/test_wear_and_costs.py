"""Wear, running costs and a station's own price of electricity."""

import copy
import tomllib

import numpy as np
import pytest

from linepack.data import InputError, bundled_cases, load_case
from linepack.data.machinery.machines import Unit
from linepack.data.readers.loading import case_from_document
from linepack.models import Laws, build_model
from linepack.reports.drawing.alike import alike_labels, maps_of
from linepack.solvers import simulate, solve
from linepack.solvers.simulation.physics.maps import on_map

LOOPED = tomllib.loads(bundled_cases()["looped-network"].read_text(encoding="utf-8"))
MOTOR = {"model": "electric-motor", "efficiency": 0.95, "rated_power": "8 MW"}
PRICES = {"prices.fuel": "0.2 USD/kg", "objective": "money"}


def line(tmp_path, units, **overrides):
    document = {
        "format": 2,
        "kind": "network",
        "name": "line",
        "gas": {"gravity": 0.6, "lower_heating_value": "48 MJ/kg", "compressibility": 0.9},
        "heat": {"gas_temperature": "15 degC"},
        "compressors": copy.deepcopy(LOOPED["compressors"]),
        "drivers": LOOPED["drivers"] | {"motor": MOTOR},
        "node_defaults": {"min_pressure": "40 bar", "max_pressure": "80 bar"},
        "nodes": [
            {"id": "in", "pressure": "50 bar", "supply": "free"},
            {"id": "mid"},
            {"id": "out", "demand": "75 kg/s", "min_pressure": "58 bar"},
        ],
        "pipes": [
            {"id": "P", "from": "mid", "to": "out", "length": "45 km", "diameter": "600 mm"}
            | {"friction_factor": 0.01}
        ],
        "stations": [{"id": "S", "from": "in", "to": "mid", "units": units}],
    }
    return case_from_document(document, "line", overrides, tmp_path)


def unit(name, **keys):
    return {"id": name, "compressor": "medium", "driver": "medium", **keys}


def test_wear_gives_the_optimum_of_a_map_scaled_by_hand():
    case = load_case("pataveh-identical")
    ((name, spec),) = case._document["compressors"].items()
    scaled = {
        f"compressors.{name}.head": [0.96 * term for term in spec["head"]],
        f"compressors.{name}.efficiency": [0.93 * term for term in spec["efficiency"]],
    }
    group = case.units[0].id
    worn = load_case(case, {f"units.{group}.head_factor": "96 %", f"units.{group}.efficiency_factor": 0.93})
    found, expected = solve(worn), solve(load_case(case, scaled))
    assert found.status == expected.status == "optimal"
    assert found.objective == pytest.approx(expected.objective, rel=1e-4)
    assert solve(worn, "exhaustive").objective == pytest.approx(expected.objective, rel=1e-3)


def test_wear_scales_a_charts_own_figures_and_keeps_its_flows():
    case = load_case("prairie")
    name = next(name for name, one in case.compressors.items() if one.map == "chart")
    new = case.compressors[name]
    worn = Unit(id="U", compressor=name, driver="d", head_factor=0.9, efficiency_factor=0.95)
    flows, speed = np.linspace(0.5, 0.8, 5) * new.greatest_volume_flow, np.full(5, 0.95 * new.max_speed)
    before, after = on_map(new, flows, speed), on_map(worn.map_in(case.compressors), flows, speed)
    assert after.head == pytest.approx(0.9 * before.head)
    assert after.efficiency == pytest.approx(0.95 * before.efficiency)
    assert after.surge_flow == pytest.approx(before.surge_flow)


@pytest.mark.parametrize("dearer", ["U1", "U2"])
@pytest.mark.parametrize("key", [{"efficiency_factor": 0.95}, {"running_cost": "40 USD/h"}])
def test_the_proof_runs_the_better_of_two_units_that_are_otherwise_alike(tmp_path, dearer, key):
    case = line(tmp_path, [unit(name, **key if name == dearer else {}) for name in ("U1", "U2")], **PRICES)
    result = solve(case, gap=1e-3)
    assert result.status == "optimal"
    assert result.running == ("S.U2" if dearer == "U1" else "S.U1")
    assert len(set(alike_labels(case.stations[0].machines).values())) == 2


def test_money_counts_the_hours_and_the_stations_own_tariff(tmp_path):
    units = [unit("U", driver="motor", running_cost="90 USD/h", head_factor=0.97)]
    case = line(tmp_path, units, **{"objective": "cost", "stations.S.electricity_price": "50 USD/MWh"})
    result = solve(case, "ipopt")
    hourly = 50e-6 * result.tables["units"]["electricity_W"][0]
    assert result.objective_unit == "USD/yr"
    assert result.objective == pytest.approx(8766 * (hourly + 90), rel=1e-6)
    accounts = result.tables["accounts"].set_index("item")["amount_per_year"]
    assert accounts.to_dict() == pytest.approx({"electricity": 8766 * hourly, "running": 8766 * 90})
    dear = load_case(case, {"prices.electricity": "500 USD/MWh"})
    assert simulate(dear, result).objective == pytest.approx(result.objective, rel=1e-5)


def test_a_worn_unit_is_drawn_on_its_own_map(tmp_path):
    case = line(tmp_path, [unit("U1"), unit("U2", head_factor=0.9)])
    maps, titles = maps_of({one.id: one for one in case.stations[0].machines}, case.compressors)
    assert titles == {"U1": "medium", "U2": "medium, head 90.0%, efficiency 100.0%"}
    assert maps[titles["U2"]].head[0] == pytest.approx(0.9 * maps["medium"].head[0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"efficiency_factor": 1.4}, "units.U.efficiency_factor: it lifts the efficiency"),
        ({"head_factor": 95}, "units.U.head_factor"),
        ({"running_cost": "-1 USD/h"}, "units.U.running_cost: -1 USD/h is below"),
        ({"running_cost": "5 USD"}, "units.U.running_cost: 'USD' is not a unit of cost of running"),
        ({"running_cost": "5 EUR/h"}, "units.U.running_cost: it is in EUR"),
    ],
)
def test_impossible_values_are_named(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        line(tmp_path, [unit("U", **keys)], **PRICES)


def test_a_replaced_law_cannot_drop_the_wear(tmp_path):
    case = line(tmp_path, [unit("U", head_factor=0.9)])
    with pytest.raises(InputError, match="put the wear into the law"):
        build_model(case, laws=Laws(compressors={"medium": lambda *_: None}))
