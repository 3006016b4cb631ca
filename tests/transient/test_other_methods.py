"""Methods and commands that were made for steady cases, on a transient one."""

import pytest
from transient.transient_builders import one_pipe, short_day

from linepack.data import InputError
from linepack.models import build_model
from linepack.solvers import compare, simulate, solve, sweep
from linepack.solvers.studies.exporting import model_files

AMPLE = 600  # s; each method ends by itself
FEW_UNITS = {"stations.A.units.T.count": 2, "stations.B.units.T.unavailable": True}


@pytest.mark.parametrize("method", ["ipopt", "bonmin"])
def test_a_local_solver_finds_a_schedule_that_the_simulator_reproduces(method):
    case = short_day([125], FEW_UNITS)
    result = solve(case, method, starts=1, time_limit=AMPLE)
    assert (result.status, result.bound) == ("local", None)
    assert simulate(case, result).objective == pytest.approx(result.objective, rel=1e-5)


def test_compare_leaves_out_the_searches_of_steady_states():
    comparison = compare(one_pipe(), starts=1, time_limit=AMPLE)
    statuses = {method: result.status for method, result in comparison.results.items() if method != "couenne"}
    assert statuses == {"global": "optimal", "scip": "optimal", "bonmin": "local", "ipopt": "local"}


@pytest.mark.parametrize("method", ["ga", "sumt", "heuristic"])
def test_a_search_of_steady_states_is_refused_before_any_work(method):
    with pytest.raises(InputError, match=rf"'{method}' does not apply .* use global, scip, .*ipopt$"):
        compare(one_pipe(), ["global", method], progress=pytest.fail)


def test_a_sweep_schedules_each_scenario():
    study = sweep(one_pipe(), vary={"time.duration": ["1 h", "2 h"]}, workers=1, time_limit=AMPLE)
    assert study.table["status"].tolist() == ["optimal", "optimal"]
    assert [study.result(n).tables["totals"]["time_s"].max() for n in (1, 2)] == [3600, 7200]
    with pytest.raises(InputError, match="'ga' does not apply"):
        sweep(one_pipe(), vary={"time.duration": ["1 h"]}, method="ga")


def test_an_export_holds_every_step():
    columns = model_files(build_model(short_day([125, 150])), "nl")[".col"].split()
    assert {"at[3600.0]", "at[7200.0]"} <= {name.split(".node[")[0] for name in columns}
