"""Matgas files, against the format's own pipe law."""

import math

import pytest

from linepack.data import InputError, load_case
from linepack.solvers import solve

# Invented: a pipe, and either a loop of it or a compressor behind it.
TEXT = """function mgc = spur
mgc.gas_specific_gravity = 0.6;
mgc.specific_heat_capacity_ratio = 1.4;  % no unit
mgc.temperature = 288;
mgc.sound_speed = 350;
mgc.units = 'si';
mgc.junction = [
1 0 6e6 6e6 1 1 'the field' 1 0 0
2 0 6e6 0 0 1 'a; b % c' 2 0 0
3 5e6 6e6 0 0 1 'town' 3 0 0
];
mgc.pipe = [
1 1 2 0.5 40000 0.01 0 6e6 1
2 1 2 0.9 40000 0.01 0 6e6 0
];
mgc.regulator = [ 1 2 3 0 1 0 900 1 ];
mgc.ne_pipe = [
1 1 2 0.4 40000 0.01 0 6e6 1 70
];
mgc.ne_compressor = [
1 2 3 1 1.6 1e100 -900 900 0 6e6 0 6e6 1 30 0 1
];
mgc.receipt = [ 1 1 0 900 0 1 1 ];
mgc.delivery = [ 1 3 0 900 DEMAND 0 1 ];
end
"""


def carried(diameter, outlet):
    area = math.pi / 4 * diameter**2
    return math.sqrt((6e6**2 - outlet**2) * diameter * area**2 / (0.01 * 40000 * 350**2))


@pytest.fixture
def written(tmp_path):
    def write(demand=10.0, old="", new=""):
        assert old in TEXT
        (path := tmp_path / "spur.m").write_text(TEXT.replace(old, new).replace("DEMAND", repr(demand)))
        return path

    return write


BOOSTED = 5e6 / 1.6


@pytest.mark.parametrize(
    ("limit", "below", "above"),
    [
        (carried(0.5, 5e6), 0, 30),
        (carried(0.5, BOOSTED), 30, 70),
        (carried(0.5, 5e6) + carried(0.4, 5e6), 70, 100),
        (carried(0.5, BOOSTED) + carried(0.4, BOOSTED), 100, None),
    ],
)
@pytest.mark.usefixtures("unexplained")
def test_the_design_changes_where_the_pipe_law_says(written, limit, below, above):
    for share, cost in ((0.999, below), (1.001, above)):
        result = solve(written(share * limit))
        expected = ("infeasible", None) if cost is None else ("optimal", pytest.approx(cost, abs=1e-6))
        assert (result.status, result.objective) == expected


@pytest.mark.parametrize(("directionality", "cost"), [(0, 30), (1, 70), (2, 70)])
def test_a_compressor_that_faces_the_other_way(written, directionality, cost):
    own = "1 2 3 1 1.6 1e100 -900 900 0 6e6 0 6e6 1 30 0 1"
    turned = f"1 3 2 1 1.6 1e100 -900 900 0 6e6 0 6e6 1 30 0 {directionality}"
    assert solve(written(1.1 * carried(0.5, 5e6), own, turned)).objective == pytest.approx(cost)


def test_a_data_table_adds_its_columns(written):
    more = "%column_names% flow_max\nmgc.pipe_data = [\n8\n8\n];\nend"
    # The loop takes 36% of the flow off the pipe, which may now carry 8 kg/s.
    few, more_than_the_pipe, too_many = (solve(written(flow, "\nend", f"\n{more}")) for flow in (7, 12, 13))
    assert (few.objective, more_than_the_pipe.objective) == pytest.approx((0, 70), abs=1e-6)
    assert too_many.status == "infeasible"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("'si'", "'usc'", "mgc.units: 'usc' is not supported"),
        ("\nend", "\nmgc.is_per_unit = 1;", "mgc.is_per_unit: values per unit"),
        ("\nend", "\nmgc.well = [ 1 2 3 ];", "mgc.well: this table is not supported"),
        ("1 1 2 0.5 40000", "1 1 9 0.5 40000", "line 13: mgc.pipe.to_junction: there is no junction 9"),
        ("1 1 2 0.5 40000", "1 1 2 wide 40000", "mgc.pipe.diameter: 'wide' is not a number"),
        ("2 1 2 0.9", "1 1 2 0.9", "mgc.pipe.id: 1 is used twice"),
        ("2 1 2 0.9", "2 1 2", "this row has 8 values, and the first has 9"),
        ("3 1 1.6", "3 0.5 1.6", "c_ratio_min: a ratio below 1"),
    ],
)
def test_what_cannot_be_taken_is_refused_by_name(written, old, new, message):
    with pytest.raises(InputError, match=f"spur.m: .*{message}"):
        load_case(written(10.0, old, new))
