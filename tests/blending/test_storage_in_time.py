"""A storage field in a schedule, a simulation and a roll."""

import numpy as np
import pytest
from transient.transient_builders import one_pipe, over_time, series, short_day

from linepack.solvers import roll, simulate, solve

RATES = [{"fill": 0, "rate": "2 kg/s"}, {"fill": 1, "rate": "10 kg/s"}]
FIELD = {"id": "F", "node": "out", "capacity": "400 t", "inventory": "200 t"}
FIELD |= {"max_injection": "6 kg/s", "max_withdrawal": RATES}


def gain(result):
    return result.tables["summary"]["storage_gain_kg"].item()


def assert_conserved(result, case):
    """Supply less demand and fuel is the gain in the pipes and in the field."""
    step, tables = float(case.time.step), result.tables
    totals = tables["totals"].query("time_s > 0")
    supplied = step * totals["supply_flow_kg_s"].sum()
    used = step * (totals["demand_flow_kg_s"] + totals["fuel_kg_s"]).sum()
    held = tables["totals"]["line_pack_kg"].to_numpy() + tables["storages"]["inventory_kg"].to_numpy()
    assert supplied - used == pytest.approx(held[-1] - held[0], abs=1e-6 * supplied)


def test_a_schedule_keeps_a_fields_limits_and_its_replay_agrees():
    case = short_day([125, 135, 125], {"storages": [FIELD | {"node": "city", "final_inventory": "180 t"}]})
    result = solve(case, method="ipopt")
    held, rate = (over_time(result, "storages", "F", name) for name in ("inventory_kg", "withdrawal_kg_s"))
    assert held.iloc[-1] == pytest.approx(180e3, rel=1e-5)
    assert (rate <= 2 + 8 * held / 400e3 + 1e-5).all()
    assert_conserved(result, case)
    replay = simulate(case, controls=result)
    assert (replay.status, gain(replay)) == ("feasible", pytest.approx(-20e3, rel=1e-5))


def test_no_saving_is_claimed_over_steady_states_that_would_empty_a_field():
    result = solve(short_day([125], {"storages": [FIELD | {"node": "city"}]}))
    assert result.solved and "saving" not in result.tables


def test_a_simulation_follows_a_fields_control_and_names_its_overflow():
    keys = {"storages": [FIELD | {"inventory": "380 t"}], "controls.storages.F.flow": "-5 kg/s"}
    result = simulate(one_pipe(keys))
    assert gain(result) == pytest.approx(5 * 4 * 3600)
    assert "storages.F: the inventory is 452 t, 52 t above" in result.message


def test_a_rolled_week_conserves_gas_and_reaches_the_final_inventory():
    rows = [[hour, 80 + 5 * np.sin(hour / 4)] for hour in range(0, 168, 12)]
    week = {"time.duration": "168 h", "time.step": "12 h", "time.cell_length": "150 km"}
    week |= {"time.series": [series("nodes.out.demand [kg/s]", rows)]}
    case = one_pipe(week | {"storages": [FIELD | {"inventory": "20 t", "final_inventory": "390 t"}]})
    result = roll(case, method="ipopt")
    held = over_time(result, "storages", "F", "inventory_kg")
    assert (held.index[-1], held.iloc[-1]) == (168 * 3600, pytest.approx(395e3, abs=5001))
    assert gain(result) == pytest.approx(held.iloc[-1] - 20e3)
    assert_conserved(result, case)
