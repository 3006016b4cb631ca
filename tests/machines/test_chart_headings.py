"""What a vendor's table says in its titles and headings, and the form of map that follows."""

import numpy as np
import pytest

from linepack.data import InputError, fit_map

# Invented. Surge and stonewall move with speed otherwise than the fan laws say.
POINTS = np.array(
    [
        (speed, flow, speed**2 * 2.8e-4 * (1 - 0.3 * share**2), 85 - 30 * (share - 0.4) ** 2)
        for speed, surge, stonewall in ((6500, 4500, 9800), (8000, 6000, 11500), (9500, 8000, 13000))
        for share, flow in zip(np.linspace(0, 1, 6), np.linspace(surge, stonewall, 6), strict=True)
    ]
)
PLAIN = "Speed (RPM),Flow (ACFM),Head (ft),Efficiency (%)"


@pytest.fixture
def fit(tmp_path):
    def fit(header, scale=1, points=POINTS, **options):
        np.savetxt(tmp_path / "chart.csv", points * scale, "%.10g", ",", header=header, comments="")
        return fit_map(tmp_path / "chart.csv", **options)

    return fit


def figures(fitted):
    return fitted.points[["speed_rpm", "volume_flow_m3_s", "head_J_kg", "efficiency"]].to_numpy()


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        (PLAIN, 1),
        (PLAIN.replace(" (RPM)", ""), 1),
        (PLAIN.replace("(ACFM)", "(ACFM x 1000)"), [1, 1e-3, 1, 1]),
        (PLAIN.replace("Flow (ACFM)", "ACFM x 1000"), [1, 1e-3, 1, 1]),
        (PLAIN.replace("Flow (ACFM)", "ACFM (×10³)"), [1, 1e-3, 1, 1]),
        ("SPEED,  RATE,  HEAD,  EFFICIENCY\n# [rpm],  [ACFM],  [ft],  [frac]", [1, 1, 1, 0.01]),
    ],
)
def test_headings_give_the_same_points(fit, header, scale):
    in_si = POINTS * [1, 0.3048**3 / 60, 0.3048 * 9.80665, 0.01]
    assert figures(fit(header, scale)) == pytest.approx(in_si)


def test_small_bare_speeds_need_their_unit(fit):
    bare, in_hertz = PLAIN.replace(" (RPM)", ""), [1 / 60, 1, 1, 1]
    with pytest.raises(InputError, match=r"108\.333 may be in rpm or in percent"):
        fit(bare, in_hertz)
    assert figures(fit(bare, in_hertz, speed_unit="Hz"))[:, 0] == pytest.approx(POINTS[:, 0])


@pytest.mark.parametrize(
    "header",
    [
        f"Polytropic head\n{PLAIN}",
        PLAIN.replace("Head (ft)", "Head (polytropic) [ft]"),
        PLAIN.replace("Head (ft)", '"Head (polytropic, ft)"'),
        PLAIN.replace("Head (ft)", '"Head, polytropic (ft)"'),
        "Speed,Flow,Head (polytropic),Efficiency (polytropic)\nrpm,ACFM,ft,%",
    ],
)
def test_a_title_or_a_heading_may_say_polytropic(fit, header):
    assert fit(header).compressor == fit(PLAIN, process="polytropic").compressor


def test_a_title_of_both_processes_decides_nothing(fit):
    with pytest.raises(InputError, match="both isentropic and polytropic"):
        fit(f"Polytropic head and adiabatic efficiency\n{PLAIN}")


def test_a_discharge_pressure_in_bare_psi_is_refused(fit):
    with pytest.raises(InputError, match="psig for a gauge pressure, or psia"):
        fit(PLAIN.replace("Head (ft)", "Discharge pressure (psi)"))


def test_the_form_is_the_one_that_fits(fit):
    chosen = fit(PLAIN)
    assert chosen.compressor["map"] == "chart"
    assert chosen.errors["head_max"] < 0.01 < 0.05 < fit(PLAIN, form="fan-law").errors["head_max"]
    by_fan_laws = np.vstack([POINTS[:6] * [ratio, ratio, ratio**2, 1] for ratio in (1, 1.2, 1.4)])
    assert fit(PLAIN, points=by_fan_laws).compressor["map"] == "fan-law"
    assert fit(PLAIN, degree=3).compressor["map"] == "fan-law"


def test_points_at_scattered_speeds_keep_the_fan_laws_and_say_so(fit):
    scattered = POINTS * np.column_stack([np.linspace(1, 1.05, 18), np.ones((18, 3))])
    fitted = fit(PLAIN, points=scattered)
    assert fitted.compressor["map"] == "fan-law" and "they make no chart" in fitted.warnings[-1]
