"""One thing has one name in every kind of case."""

import pyomo.environ as pyo
import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.models.kinds import model_kind
from linepack.solvers import solve


@pytest.mark.parametrize(
    ("name", "objective", "table", "totals"),
    [
        ("pataveh-mixed", "fuel", "station", ("power", "fuel")),
        ("ten-unit-station", "fuel", "stations", ("power", "fuel")),
        ("branched-pipeline", "cost", "pipeline", ("power", "fuel")),
        ("intercooled-train", "cost", "train", ("power",)),
    ],
)
def test_totals_have_the_same_names(name, objective, table, totals):
    model = build_model(load_case(name, {"objective": objective}))
    (row,) = model_kind(model.case).tables(model)[table]
    assert row["mass_flow_kg_s"] > 0
    for total in totals:
        assert row[{"power": "power_W", "fuel": "fuel_kg_s"}[total]] == pyo.value(model.component(total)) > 0


def test_a_design_names_its_flows_as_a_network_does(cli):
    result = solve("branched-pipeline", "ipopt")
    stations, nodes = result.tables["stations"], result.tables["nodes"]
    assert "fuel_flow_kg_s" not in stations and "delivered_flow_kg_s" not in nodes
    taken = nodes["demand_flow_kg_s"].sum() + stations["fuel_kg_s"].sum()
    assert nodes["supply_flow_kg_s"].sum() == pytest.approx(taken)
    for shown in (result._repr_html_(), cli("solve", "branched-pipeline", "--method", "ipopt")[1]):
        assert "demand" in shown and "delivered" not in shown
