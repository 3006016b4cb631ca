"""Heat rates with their basis, and inches with a fraction."""

import pytest

from linepack.data import InputError, load_case


def efficiency(heat_rate):
    gas = {"gravity": 0.6, "lower_heating_value": "45 MJ/kg", "higher_heating_value": "50 MJ/kg"}
    driver = {"model": "constant-efficiency", "efficiency": heat_rate}
    case = load_case("pataveh-mixed", {"gas": gas | {"compressibility": 0.9}, "drivers.m": driver})
    return case.drivers["m"].efficiency


@pytest.mark.parametrize("written", ["7200 Btu/hp-hr LHV", "7200 Btu/hp-hr (LHV)", "8000 Btu/hp-hr HHV"])
def test_a_heat_rate_may_name_its_heating_value(written):
    assert efficiency(written) == pytest.approx(2544.43 / 7200, rel=1e-5)


def diameter(written):
    name = load_case("looped-network").pipes[0].id
    return load_case("looped-network", {f"pipes.{name}.diameter": written}).pipes[0].diameter


@pytest.mark.parametrize(
    ("written", "inches"),
    [('12-3/4"', 12.75), ("12 3/4 in", 12.75), ("12¾″", 12.75), ("8 ⅝ inch", 8.625), ('3/4"', 0.75)],
)
def test_inches_with_a_fraction(written, inches):
    assert diameter(written) == pytest.approx(0.0254 * inches)


def test_two_sizes_are_no_fraction():
    with pytest.raises(InputError, match="diameter"):
        diameter('24/32"')
