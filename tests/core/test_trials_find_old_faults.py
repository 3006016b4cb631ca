"""The generator must find each kind of false proof, once that fault is put back."""

import pytest
from core import old_faults

from linepack.scripts.benchmarks.edits.trial import run_trial

FALSE_CLAIMS = {"false status", "invalid bound", "infeasible point"}


@pytest.mark.parametrize(
    ("fault", "family", "seeds"),
    [
        (old_faults.nan_limits_drop_a_node, "network", [58, 318]),
        (old_faults.the_gap_is_judged_in_the_solvers_scale, "station", [474, 566]),
        (old_faults.steps_overflow, "station", [5, 156]),
        (old_faults.a_variable_exponent_needs_a_positive_base, "minlp", [212, 242]),
        (old_faults.points_are_verified_in_the_solvers_scale, "minlp", [139, 1926]),
    ],
)
def test_a_trial_shows_the_fault_only_while_it_is_there(fault, family, seeds):
    with pytest.MonkeyPatch.context() as patches:
        fault(patches.setattr)
        showing = (seed for seed in seeds if FALSE_CLAIMS & run_trial(family, seed, 3).faults.keys())
        seed = next(showing, None)
    assert seed is not None
    assert run_trial(family, seed).faults == {}
