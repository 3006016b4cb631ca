"""The marginal of a supply whose gas is in the blend, and of one whose gas is not yet."""

import pytest
from blending.blend_builders import line

from linepack.solvers import solve
from linepack.solvers.explain.marginals.inputs import inputs_of


def marginals(hydrogen):
    table = solve(line(f"{hydrogen} kg/s"), "ipopt", marginals=True).tables["marginals"]
    return table.set_index("path")["marginal"]


def test_a_gas_has_a_marginal_only_once_it_is_in_the_blend():
    low, high = (solve(line(f"{flow} kg/s"), "ipopt").objective for flow in (0.09, 0.11))
    assert marginals(0.1)["nodes.mix.supply"] == pytest.approx((high - low) / 0.02, rel=1e-2)
    assert "nodes.mix.supply" not in marginals(0)


def test_what_a_case_has_worked_out_is_no_input():
    case = line()
    before = inputs_of(case)
    assert case.node_by_id and inputs_of(case) == before
