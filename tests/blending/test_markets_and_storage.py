"""Several priced flows at a node, and storage fields in a steady network."""

from pathlib import Path

import pytest
from blending.blend_builders import network, pipe, row

from linepack.data import InputError, load_case
from linepack.data.readers.loading import case_to_toml
from linepack.solvers import simulate, solve

MATGAS = Path(__file__).parents[2].parent / "shared" / "data" / "matgas" / "operation"
FIELD = {"id": "F", "node": "town", "capacity": "1000 t", "inventory": "25 %"}
RATES = [{"fill": 0, "rate": "4 kg/s"}, {"fill": "50 %", "rate": "12 kg/s"}]


def market(overrides=None):
    """Two sellers, a pipe that carries 30 kg/s, three buyers and a field."""
    receipts = [
        {"id": "cheap", "node": "well", "supply": {"max": "20 kg/s"}, "price": "1 USD/kg"},
        {"id": "dear", "node": "well", "supply": {"max": "50 kg/s"}, "price": "2 USD/kg"},
    ]
    deliveries = [
        {
            "id": name,
            "node": "town",
            "demand": {"max": "20 kg/s"},
            "price": f"{price} USD/kg",
            "priority": 6 - price,
        }
        for name, price in (("homes", 5), ("plant", 4), ("works", 3))
    ]
    return network(
        {"well": {"pressure": "60 bar"}, "town": {}},
        overrides,
        gas={"composition": {"methane": 1}, "compressibility": 0.9},
        gases={},
        objective="profit",
        pipes=[pipe("well", "town", max_flow="30 kg/s")],
        receipts=receipts,
        deliveries=deliveries,
        storages=[FIELD | {"max_injection": "5 kg/s", "max_withdrawal": RATES, "price": "3.5 USD/kg"}],
    )


@pytest.mark.parametrize(
    ("overrides", "objective", "withdrawal"),
    [
        ({}, 100 + 18 * 4 - 20 - 20 - 8 * 3.5, 8),
        ({"storages.F.inventory": "0 t"}, 100 + 40 - 40, 0),
        ({"storages.F.price": "4.5 USD/kg"}, 100 + 20 - 40 + 5 * 4.5, -5),
        ({"storages.F.price": "4.5 USD/kg", "storages.F.inventory": "1000 t"}, 100 + 40 - 40, 0),
        ({"objective": "throughput"}, 3 * 20 + 2 * 18, 8),
    ],
)
def test_a_market_clears_by_merit_order(overrides, objective, withdrawal):
    result = solve(case := market(overrides))
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, rel=1e-5))
    field = row(result, "storages", "F")
    assert field["withdrawal_kg_s"] - field["injection_kg_s"] == pytest.approx(withdrawal, abs=1e-4)
    assert field["inventory_kg"] == case.storages[0].inventory.rate
    assert row(result, "nodes", "town")["demand_flow_kg_s"] == pytest.approx(30 + withdrawal, rel=1e-5)
    replay = simulate(case, controls=result)
    assert (replay.status, replay.objective) == ("feasible", pytest.approx(objective, rel=1e-5))


def test_the_ga_and_the_marginals_see_a_market():
    found = solve(market(), method="ga", options={"ga": {"population": 30, "generations": 25}})
    assert found.status == "feasible"
    assert 0.9 * 104 < found.objective <= 104 * (1 + 1e-6)
    marginals = solve(market(), marginals=True).tables["marginals"].set_index("path")["marginal"]
    expected = {
        "receipts.cheap.supply.max": 1,
        "deliveries.homes.demand.max": 1,
        "pipes.well-town.max_flow": 2,
    }
    assert marginals[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)


def test_sheets_hold_markets_and_fields(cli, tmp_path):
    (tmp_path / "a.toml").write_text(case_to_toml(market()))
    assert cli("export", tmp_path / "a.toml", tmp_path / "b.xlsx")[0] == 0
    assert load_case(tmp_path / "b.toml").meters == market().meters


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"storages.F.inventory": "2000 t"}, "storages.F.inventory: 2000 t is above the capacity, 1000 t"),
        ({"storages.F.final_inventory": "101 %"}, "storages.F.final_inventory: 101 % is above the capacity"),
        ({"storages.F.inventory": "-1 t"}, "storages.F.inventory: a negative amount"),
        ({"storages.F.capacity": "5 kg/s"}, "storages.F.capacity: 'kg/s' is not a mass"),
        ({"storages.F.capacity": "0 t"}, "storages.F.capacity: it must be an amount above zero"),
        ({"storages.F.node": "twon"}, "storages.F.node: there is no node 'twon'"),
        ({"storages.F.max_injection": "-1 kg/s"}, "storages.F.max_injection: a negative flow"),
        ({"storages.F.max_injection": RATES * 2}, "storages.F.max_injection: the fill 0 % is listed twice"),
        ({"storages.F.max_injection": [{"fill": 2, "rate": "1 kg/s"}]}, "storages.F.max_injection.*fill"),
        ({"receipts.dear.id": "cheap"}, "receipts: the id 'cheap' is used 2 times"),
        ({"receipts.dear.supply.min": "60 kg/s"}, "receipts.dear.supply: min is above max"),
        ({"receipts.dear.price": "2 EUR/kg"}, "receipts.dear.price: it is in EUR"),
        ({"receipts.dear.supply": "free", "nodes.well.demand": "free"}, "receipts.dear.supply: gas may both"),
        ({"controls.storages.G.flow": "1 kg/s"}, "controls.storages: there is no storage 'G'"),
        ({"time": {"duration": "1 h", "step": "1 h"}}, "receipts: this is for a steady network"),
    ],
)
def test_impossible_input_names_its_key(overrides, message):
    with pytest.raises(InputError, match=message):
        market(overrides)


@pytest.mark.skipif(not MATGAS.is_dir(), reason="GasModels.jl's files are not in ../shared/data/matgas")
@pytest.mark.parametrize(
    ("name", "objective", "published"),
    [
        ("case-6", "profit", 167.190),
        ("case-6-elevation", "profit", 191.169),
        ("case-6-ls", "throughput", 5.0),
        ("case-6-ls-priority", "throughput", 4.5),
        ("case-6-storage", "profit", 432.25),  # none is published: 0.95 of all bids, for next to no power
    ],
)
def test_matgas_files_give_their_published_values(name, objective, published):
    result = solve(MATGAS / f"{name}.m", gap=1e-5)
    assert (result.status, result.objective_name) == ("optimal", objective)
    assert result.objective == pytest.approx(published, abs=1e-2)
