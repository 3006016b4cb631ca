"""The bound on a schedule: its relaxation must hold every schedule, good or bad."""

import math
from dataclasses import replace

import numpy as np
import pytest
from transient.transient_builders import scheduled, searcher, short_day, soil

from linepack.models import build_model
from linepack.solvers.bounds.horizon.balance import Balance
from linepack.solvers.bounds.horizon.proof import bound_schedule
from linepack.solvers.bounds.horizon.relaxation import ScheduleRelaxation
from linepack.solvers.bounds.horizon.units import Units
from linepack.solvers.heuristics.local import solve_with_fixed
from linepack.solvers.runtime.run import Run

VARIANTS = {
    "as bundled": {},
    "periodic, by fuel": {
        "objective": "fuel",
        "time.schedule": {"periodic": True},
        "pipe_defaults.law": "colebrook-white",
        "gas.compressibility": 0.9,
    },
    "short steps, by power": {
        "objective": "power",
        "time.schedule": {"keep_line_pack": "none"},
        "time.step": "30 min",
        "pipe_defaults.law": "panhandle-b",
        "gas.compressibility": "papay",
        "withdraw_fuel": False,
    },
}


def other_schedules(run, rng):
    """With the same units running, and a random objective in place of the cost."""
    program = run.problem.program
    fixed = {index: run.best[index] for index in program.free_integers}
    flows = [
        run.problem.index(flow) for pipe in run.problem.model.pipe.values() for flow in pipe.flow.values()
    ]
    for _ in range(2):
        other = Run(
            "global", run.problem.rescaled(run.problem.scales, run.best), run.options, math.inf, None, print
        )
        terms = tuple((float(rng.normal()), ("var", index)) for index in flows)
        other.problem.program = replace(program, objective=("sum", 0.0, terms))
        point = solve_with_fixed(other, fixed, run.best).point
        if program.violation(point) < 1e-7:
            yield point


@pytest.mark.parametrize("variant", VARIANTS)
def test_no_cut_removes_a_schedule(variant):
    run = scheduled(build_model(short_day([125, 165, 150], VARIANTS[variant])))
    problem = run.problem
    relaxation = ScheduleRelaxation(problem, problem.program)
    units = Units(relaxation, lambda: True)
    assert Balance(relaxation, units.work).add(lambda: True)
    for _ in range(12):
        bound, point = relaxation.minimise(60)
        units.separate(point)
        relaxation.cut_off(point)
    assert bound < run.best_cost
    schedules = [run.best, *other_schedules(run, np.random.default_rng(1))]
    assert len(schedules) > 1
    for schedule in schedules:
        relaxation._limits[: len(schedule)] = zip(schedule - 1e-6, schedule + 1e-6, strict=True)
        for _ in range(40):
            _, point = relaxation.minimise(60)
            assert point is not None
            if not relaxation.cut_off(point):
                break


def test_the_bound_is_a_fair_share_of_the_cost():
    run = scheduled(build_model(short_day([125, *[185] * 7], {"time.schedule.periodic": True})))
    bound_schedule(run, lambda: 60.0)
    assert 0.3 * run.best_cost < run.best_bound < run.best_cost


@pytest.mark.parametrize(
    ("overrides", "edit", "words"),
    [
        (soil(2), lambda model: None, "level, isothermal"),
        ({"nodes.town.height": "100 m"}, lambda model: None, "level, isothermal"),
        (
            {},
            lambda model: model.at[3600].pipe["lower"].momentum.deactivate(),
            "momentum[0] is changed or gone",
        ),
    ],
)
def test_where_its_laws_do_not_hold_there_is_no_bound(overrides, edit, words):
    model = build_model(short_day([125, 165], overrides))
    edit(model)
    run, reports = searcher(model)[0], []
    run._send = reports.append
    bound_schedule(run, lambda: 60.0)
    assert run.best_bound == -math.inf and words in reports[0][1]
