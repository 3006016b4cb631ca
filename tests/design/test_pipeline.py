"""Pipeline design: the published optima, the laws, the other methods, and the messages."""

import fluids
import pytest
from design.random_designs import LAWS, random_pipeline

from linepack.data import InputError, load_case
from linepack.models import Laws, build_model
from linepack.solvers import compare, solve
from linepack.solvers.studies.published.pipeline import four_compressor_figures

MILE, INCH = 1609.344, 0.0254
BEST_KNOWN, NEXT_BEST = 6_999_381.56, 7_004_607.81


def test_the_four_compressor_line():
    result = solve("four-compressor-line")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1_110_570, abs=0.5)
    assert result.tables["stations"]["ratio"].tolist() == pytest.approx([1.267, 1.082, 1.013, 1], abs=1e-3)
    assert result.tables["segments"]["diameter_m"].tolist() == pytest.approx([41.99 * INCH] * 3, rel=2e-4)


def test_the_four_compressor_line_with_its_length_fixed_in_the_model():
    model = build_model("four-compressor-line")
    model.segment["s1"].length.fix(50 * MILE)
    result = solve(model)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(6_958_698, abs=0.5)


def test_the_reports_errors_are_reproduced():
    ours = {figure.quantity: figure.ours for figure in four_compressor_figures()}
    assert ours["its point, by its code's formula"] == pytest.approx(3.15724e6, rel=1e-5)
    assert ours["its point, by its equation 9"] == pytest.approx(4.31506e6, rel=1e-5)
    assert [round(ours[f"its point, {end} flow in a pipe"]) for end in ("least", "greatest")] == [187, 383]
    assert ours["least cost with pipes of 50 miles"] == pytest.approx(6_958_698, abs=0.5)


def test_the_branched_pipeline_is_proved_and_its_local_optima_are_listed():
    comparison = compare("branched-pipeline", ["global", "ipopt", "bonmin", "ga"], time_limit=3600)
    best = comparison.results["global"]
    assert (best.status, best.running) == ("optimal", "t1 t2 t3")
    assert round(best.objective, 2) <= BEST_KNOWN
    assert best.objective == pytest.approx(BEST_KNOWN, rel=1e-6)
    assert BEST_KNOWN * (1 - 1e-4) <= best.bound <= BEST_KNOWN
    trunk = best.tables["segments"].head(3)
    assert (trunk["length_m"] / MILE).tolist() == pytest.approx([2, 69.78, 95.22], abs=0.01)
    assert (trunk["diameter_m"] / INCH).tolist() == pytest.approx([34.38, 32.41, 32.41], abs=0.01)
    assert comparison.local_optima["objective"].head(2).tolist() == pytest.approx(
        [BEST_KNOWN, NEXT_BEST], rel=1e-6
    )
    assert comparison.results["ga"].objective <= 1.01 * BEST_KNOWN
    assert not comparison.results["ga"].warnings
    assert not comparison.contradictions


def test_catalogue_diameters_come_from_the_catalogue_and_cost_more():
    result = solve("branched-catalogue", gap=0.05, time_limit=3600)
    assert result.status == "optimal"
    assert set((result.tables["segments"]["diameter_m"] / INCH).round(6)) <= {
        8,
        10,
        12,
        14,
        16,
        18,
        20,
        24,
        30,
        36,
    }
    assert result.objective > BEST_KNOWN


@pytest.mark.parametrize("law", LAWS)
def test_each_flow_law_matches_fluids(law):
    case = load_case(random_pipeline(4), {"segment_defaults.law": law, "segment_defaults.efficiency": 0.92})
    equation = {
        "weymouth": "Weymouth",
        "panhandle-a": "Panhandle_A",
        "panhandle-b": "Panhandle_B",
        "igt": "IGT",
    }[law]
    for row in solve(case, "ipopt").tables["segments"].to_dict("records"):
        volume = getattr(fluids, equation)(
            **{"SG": 0.62, "Tavg": 288.15, "Zavg": 0.9, "E": 0.92, "Ts": 288.15},
            **{"L": row["length_m"], "D": row["diameter_m"]},
            **{"P1": row["inlet_pressure_Pa"], "P2": row["outlet_pressure_Pa"]},
            **({"mu": 1.0417e-5} if law == "igt" else {}),
        )
        density = 101_325 * 0.62 * 0.0289647 / (8.314462618 * 288.15)
        assert row["mass_flow_kg_s"] == pytest.approx(volume * density, rel=4e-3)


def test_the_simulator_agrees_with_the_model_on_a_tree_with_fuel():
    result = solve(random_pipeline(19), "ga", preset="fahimnia")
    assert (result.status, result.warnings) == ("feasible", [])
    totals = result.tables["pipeline"].iloc[0]
    delivered = result.tables["nodes"]["demand_flow_kg_s"].sum()
    assert delivered + totals["fuel_kg_s"] == pytest.approx(totals["mass_flow_kg_s"])


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"deliveries.B.distance": "10 mile"}, "route to B cannot add up to its distance of 10 mile"),
        (
            {
                "segment_defaults.max_length": "40 mile",
                "deliveries.A.distance": "60 mile",
                "deliveries.B.distance": "270 mile",
            },
            "routes to B and A cannot both add up. They share the way to split",
        ),
        ({"deliveries.A.pressure": "995 psia"}, "at A, 995 psia, is out of reach"),
        ({"deliveries.A.pressure": "995 psia"}, "at most 989.3 psia arrives"),
        ({"stations": []}, "falls below its limit on the way"),
        (
            {"source.flow": "300 MMSCFD"},
            "the source gives 300 MMSCFD, and the pipeline from split on takes at least 400",
        ),
    ],
)
def test_an_impossible_design_is_explained(overrides, cause):
    result = solve(load_case("branched-pipeline", overrides))
    assert result.status == "infeasible"
    assert cause in result.message


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"deliveries.A.pressure": "1200 psia"},
            "deliveries.A.pressure: 1200 psia is above limits.max_pressure",
        ),
        ({"source.pressure": "100 psia"}, "source.pressure: 100 psia is below limits.min_pressure"),
        ({"segments.B4.to": "A"}, "segments.B4.to: segment 'A4' ends at 'A' too"),
        ({"segments.B4.to": "t1"}, "no segment may end at the source"),
        ({"segments.A2.from": "a3"}, "segments.A2.from: no route leads from the source"),
        ({"deliveries.B": None}, "'B' is a dead end"),
        ({"stations.t2.id": "t22"}, "there is no node 't22'; did you mean 't2'"),
        ({"segments.T2.id": "T1"}, "the id 'T1' is used 2 times"),
        ({"source.flow": None}, "source.flow: missing"),
        ({"segments.T1.min_length": "300 mile"}, "segments.T1.min_length: 300 mile is above max_length"),
        ({"segment_defaults.min_diameter": None}, "min_diameter: missing"),
        ({"segment_defaults.catalogue": ["24 in"]}, "segments.A1.catalogue: none of its sizes"),
        ({"segments.T1.law": "igt"}, "weymouth_constant: it does not belong"),
        ({"segment_defaults.price": "870 USD/mile/yr"}, "segment_defaults.price"),
    ],
)
def test_bad_cases_name_the_field(overrides, message):
    with pytest.raises(InputError, match=message):
        load_case("branched-pipeline", overrides)


def test_laws_that_would_be_ignored_are_refused():
    with pytest.raises(InputError, match=r"laws\.pipes"):
        build_model("branched-pipeline", laws=Laws(pipes={"weymouth": print}))
