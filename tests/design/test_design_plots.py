"""The plots of the design kinds show the solution."""

import numpy as np
import pytest
from design.random_designs import random_pipeline

from linepack.data import load_case
from linepack.reports.drawing.plot import plot_style
from linepack.reports.kinds import intercooled_train, pipeline_design
from linepack.solvers import solve


def plots(kind, case):
    result = solve(case, "ipopt")
    with plot_style():
        return result, {plot.name: plot for plot in kind.KIND.figures(result, case)}


def points_labelled(axes, start):
    (line,) = (line for line in axes.lines if line.get_label().startswith(start))
    return line.get_xydata()


def test_the_profile_marks_each_station_at_its_distance_and_discharge_pressure():
    _, made = plots(pipeline_design, load_case("four-compressor-line"))
    stations = points_labelled(made["pressure-profile"].figure.axes[0], "station")
    assert stations == pytest.approx(np.array([[0, 380.1], [4, 405.2], [8, 405.2], [12, 400]]), abs=0.1)
    assert made["pressure-profile"].render().startswith(b"\x89PNG")


def test_a_pipeline_without_stations_has_a_profile():
    case = load_case(random_pipeline(4), {"stations": [], "source.pressure": "80 bar"})
    result, made = plots(pipeline_design, case)
    delivery = points_labelled(made["pressure-profile"].figure.axes[0], "delivery")
    assert delivery[0, 1] == pytest.approx(result.tables["nodes"]["pressure_Pa"].iloc[-1] / 1e5)


def test_the_contour_and_the_surface_mark_the_optimum():
    _, made = plots(intercooled_train, load_case("intercooled-train"))
    contour, surface = made["landscape"].figure.axes
    assert points_labelled(contour, "solution: 551.09 kW")[0] == pytest.approx([2.15443, 4.64159], rel=1e-5)
    assert np.ravel(surface.lines[0].get_data_3d()) == pytest.approx([2.15443, 4.64159, 551.0927], rel=1e-5)


@pytest.mark.parametrize(
    ("stages", "names"), [(1, ["stages"]), (2, ["stages", "landscape"]), (5, ["stages", "landscape"])]
)
def test_any_number_of_stages_is_plotted(stages, names):
    overrides = {"stages.K.count": stages, "stage_defaults.cooler_pressure_drop": "0.02 bar"}
    assert list(plots(intercooled_train, load_case("intercooled-train", overrides))[1]) == names
