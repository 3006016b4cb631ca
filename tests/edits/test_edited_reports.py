"""An edited model reports as edited: its own variables, its edits, and the curves that were solved."""

import numpy as np
import pyomo.environ as pyo
import pytest
from network.network_builders import boosted

from linepack.data import load_case, load_result
from linepack.models import build_model
from linepack.reports import plots, write_report
from linepack.solvers import solve, sweep
from linepack.solvers.simulation.physics.maps import on_map
from linepack.solvers.studies.edit_tables import edit_tables


def tally(model):
    model.co2 = pyo.Var(list(model.unit))
    model.burning = pyo.Constraint(
        list(model.unit), rule=lambda m, name: m.co2[name] == 2.7 * m.unit[name].fuel
    )
    model.unit["A1"].megawatts = pyo.Expression(expr=model.unit["A1"].power / 1e6)


def weaken(compressor, factor):
    left, right = compressor.head_curve.expr.args
    compressor.head_curve.set_value(left == factor * right)


def test_an_unedited_model_has_none_of_these_tables():
    model = build_model("pataveh-mixed")
    solve(model)
    assert not {"custom", "edits", "edited_maps"} & set(solve(model).tables)


def test_the_users_variables_are_in_a_table_also_in_sweeps():
    tally(model := build_model("pataveh-mixed"))
    result = solve(model)
    values, units = result.tables["custom"].set_index("name")["value"], result.tables["units"].set_index("id")
    assert values.to_dict() == pytest.approx(
        {f"co2[{name}]": 2.7 * fuel for name, fuel in units["fuel_kg_s"].items()}
        | {"unit[A1].megawatts": units["power_W"]["A1"] / 1e6}
    )
    study = sweep("pataveh-mixed", vary={"duty.flow [MMSCMD]": [110, 150]}, edit=tally, workers=1)
    totals = study.tables["custom"].query("name.str.startswith('co2')").groupby("scenario")["value"].sum()
    assert totals.tolist() == pytest.approx((2.7 * study["objective"]).tolist())
    assert study._repr_html_().count("burning[A1]") == 1


def test_a_model_from_no_case_lists_all_its_variables():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 3))
    model.undefined = pyo.Expression(expr=pyo.log(model.x - 5))
    model.cost = pyo.Objective(expr=(model.x - 2) ** 2)
    tables = solve(model).tables
    assert tables["custom"]["value"].tolist() == pytest.approx([2, np.nan], abs=1e-3, nan_ok=True)
    assert "edits" not in tables


def test_each_sort_of_edit_is_listed():
    model = build_model("pataveh-mixed")
    model.discharge_pressure.unfix()
    model.unit["A1"].on.domain = pyo.UnitInterval
    model.unit["A2"].speed.setub(7000)
    model.unit["A3"].del_component("speed_match")
    model.unit["B1"].head_match.deactivate()
    model.fuel.expr += 1
    model.objective.sense = pyo.maximize
    rows = edit_tables(model, solved=False)["edits"]
    assert {row["name"]: row["change"] for row in rows} == {
        "discharge_pressure": "freed",
        "unit[A1].on": "relaxed",
        "unit[A2].speed": "bounded",
        "unit[A3].speed_match": "dropped",
        "unit[B1].head_match": "dropped",
        "fuel": "changed",
        "objective": "changed",
    }


def test_the_report_lists_the_edits_and_draws_what_was_solved(tmp_path):
    model = build_model("pataveh-mixed")
    model.mass_flow.fix(1.2 * model.mass_flow.value)
    model.add_component("<b>", pyo.Constraint(expr=model.power <= 99e6))
    for name in ("A1", "A2", "A3"):
        weaken(model.unit[name].compressor, 0.9)
    result = solve(model, marginals=True)
    text = write_report(result, tmp_path).read_text(encoding="utf-8")
    assert "The model was edited" in text and "at 180 MMSCMD" in text and "before the edits" in text
    assert "<b>" not in text and "&lt;b&gt;" in text
    assert result.tables["marginals"].set_index("path")["value"]["duty.flow"] == model.mass_flow.value

    lines, case = result.tables["edited_maps"], result.solved_case
    assert set(lines["id"]) == {"A1", "A2", "A3"}
    clean = on_map(case.compressors["A"], lines["volume_flow_m3_s"].to_numpy(), lines["speed_rpm"].to_numpy())
    assert lines["head_J_kg"].tolist() == pytest.approx((0.9 * clean.head).tolist())

    result.save(tmp_path / "saved.json")
    saved = load_result(tmp_path / "saved.json")
    saved.solved_case = case
    titles = [ax.get_title() for ax in plots(saved)["maps"].figure.axes]
    assert titles == ["Compressor A, as edited for A1, A2, A3", "Compressor B"]


def test_a_networks_edited_map_is_traced():
    model = build_model(case := load_case(boosted()))
    unit = model.station["S"].unit["U2"]
    weaken(unit.compressor, 0.95)
    unit.compressor.speed.setub(0.9 * unit.compressor.speed.ub)
    rows = edit_tables(model, solved=True)["edited_maps"]
    flow, speed, head = (
        np.array([row[name] for row in rows]) for name in ("volume_flow_m3_s", "speed_rpm", "head_J_kg")
    )
    assert {row["id"] for row in rows} == {"S.U2"} and speed.max() == unit.compressor.speed.ub
    assert head == pytest.approx(
        0.95 * on_map(case.compressors[case.stations[0].machines[1].compressor], flow, speed).head
    )


def test_the_pressure_profile_shows_the_limit_that_was_solved():
    model = build_model(boosted())
    model.node["out"].pressure.setlb(61e5)
    (ax,) = plots(solve(model, "ipopt"))["pressure"].figure.axes
    least = next(line for line in ax.lines if line.get_label() == "least allowed")
    assert least.get_ydata()[-1] == pytest.approx(61)
