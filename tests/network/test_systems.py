"""First points of whole systems, against enumeration, the simulator and a proof."""

import time
from itertools import product
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.reports.kinds.network.profile import pressure_profile
from linepack.scripts.benchmarks.random_systems import prairie_duty, random_system, system_document
from linepack.scripts.benchmarks.system_edits import EDITS
from linepack.solvers import solve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.heuristics.first_solution import by_lineups
from linepack.solvers.heuristics.local import polish
from linepack.solvers.reference.network.methods import NetworkFitness
from linepack.solvers.runtime.options import Options
from linepack.solvers.runtime.run import Run
from linepack.solvers.studies.simulating import simulate

NO_LIMIT = 3600


def fresh_run(model):
    return Run("global", Problem(model), Options(), time.monotonic() + NO_LIMIT, Path(), lambda _: None)


def searched(model):
    """Return the objective of the search's best point, which the model then holds."""
    run = fresh_run(model)
    assert by_lineups(run)
    run.problem.load(run.best)
    return run.best_cost * run.problem.cost_size


@pytest.fixture(scope="module")
def prairie():
    return solve("prairie", "ipopt", time_limit=NO_LIMIT)


def test_ipopt_starts_near_the_proven_optimum_of_prairie_and_says_so(prairie):
    assert prairie.status == "local" and "started from linepack's search" in prairie.message
    assert 2.4540 < prairie.objective < 1.01 * 2.4565  # `global` proves 2.4565 kg/s to 1e-3
    replay = simulate("prairie", prairie)
    assert replay.objective == pytest.approx(prairie.objective, rel=1e-4)


def test_the_profile_names_idle_stations_and_deliveries(prairie):
    (plot,) = pressure_profile(prairie, load_case("prairie"))
    names = {text.get_text() for text in plot.figure.axes[0].texts}
    assert names >= {"Birch (bypassed)", "StoInj (closed)", "Alder", "TownA", "Plant", "Hub", "Metro", "X2"}


def test_no_lineup_of_a_small_system_is_much_better():
    model = build_model(random_system(5, 1))
    found, run = searched(model), fresh_run(model)
    station = model.station["S1"]
    for setting in product((0, 1), repeat=len(station.unit)):
        units = zip((unit.on for unit in station.unit.values()), setting, strict=True)
        polish(
            run,
            run.problem.point(
                [*units, (station.running, any(setting)), (station.bypassed, not any(setting))]
            ),
        )
    assert found <= 1.005 * run.best_cost * run.problem.cost_size < np.inf


def test_the_search_keeps_the_rows_of_a_user():
    model = build_model("prairie")
    model.station["Alder"].unit["T1"].on.fix(0)
    units = [unit for station in model.station.values() for unit in station.unit.values()]
    model.few = pyo.Constraint(expr=sum(unit.on for unit in units) <= 8)
    searched(model)
    assert sum(unit.on.value for unit in units) <= 8 and model.station["Alder"].unit["T3"].on.value == 1


def test_a_free_demand_rises_to_the_capacity():
    case = random_system(1, 3)
    asked = build_model(case).node["Metro"].demand.value
    most = searched(EDITS["throughput"](build_model(case), None))
    more = load_case(case, {"nodes.Metro.demand": f"{1.02 * most} kg/s"})
    assert most > 1.02 * asked and not by_lineups(fresh_run(build_model(more)))


@pytest.mark.parametrize("side", ["supply", "demand"])
def test_the_simulator_alone_gives_the_ga_a_feasible_founder(side):
    """The field withdraws in one system and is filled in the other."""
    fields = (
        (seed, next(n for n in system_document(seed, 4)["nodes"] if n["id"] == "Storage"))
        for seed in range(20)
    )
    search = NetworkFitness(
        build_model(random_system(next(s for s, n in fields if side in n), 4)), by_share=True
    )
    assert search.evaluate(search.space.founders(np.random.default_rng(0), 12))[1].min() == 0


def test_draws_are_seeded():
    assert system_document(3, 9) == system_document(3, 9) != system_document(4, 9)
    assert prairie_duty(1) == prairie_duty(1) != prairie_duty(2)
