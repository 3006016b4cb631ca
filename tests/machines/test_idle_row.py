"""A turbine's table that begins with no load at no efficiency."""

import pytest

from linepack.data import InputError, load_case

ROWS = [{"load": f"{load} MW", "efficiency": share} for load, share in ((4, 0.2), (12, 0.314), (20, 0.355))]


def turbine(rows):
    keys = {
        "model": "derated-turbine",
        "rated_power": "20 MW",
        "rated_efficiency": 0.355,
        "derating": "0 %/K",
    }
    return load_case("pataveh-mixed", {"drivers.m": keys | {"part_load": rows}}).drivers["m"]


@pytest.mark.parametrize(("load", "efficiency"), [("0 MW", 0), (0.0, "0 %"), ("0%", 0.0)])
def test_the_row_is_passed_over(load, efficiency):
    assert turbine([{"load": load, "efficiency": efficiency}, *ROWS]).part_load == turbine(ROWS).part_load


def test_no_efficiency_under_load_is_refused():
    with pytest.raises(InputError, match=r"part_load\.0\.efficiency"):
        turbine([{"load": "0.5 MW", "efficiency": 0}, *ROWS])
