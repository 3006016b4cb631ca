"""The work of `global` on a transient case: a verified schedule, a bound, and its saving."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain

from linepack.data.kinds.network.transient.section import time_of
from linepack.models.objective import is_edited
from linepack.solvers.adapters import ipopt
from linepack.solvers.bounds import plan
from linepack.solvers.bounds.plan import SCHEDULING
from linepack.solvers.bounds.splitting.views import briefly
from linepack.solvers.bounds.strategies import Friction, ScipOnSchedule
from linepack.solvers.heuristics.first_solution import first_solution
from linepack.solvers.heuristics.schedules.search import ScheduleSearch
from linepack.solvers.kernel.fbbt.box import least_conceivable
from linepack.solvers.kernel.program import Point
from linepack.solvers.kinds.network.no_schedule import NoSchedule
from linepack.solvers.kinds.network.saving import report_saving, without_steady_state
from linepack.solvers.kinds.network.steady_hours import SteadyHours
from linepack.solvers.runtime.run import PRESOLVE, Run

_FIRST_PROOFS, _LAST_PROOF = 0.15, 0.6  # of the time left, to prove that there is no schedule
_WITH_SAVING = 1.5  # times the bound's seconds: with the steady states too


def with_replay(run: Run, method: Callable[[Run], None]) -> None:
    """Run any method, and count its schedule only once it has held in its replay."""
    if not time_of(run.problem.model.case).schedule.hold_in_replay:
        method(run)
        return
    run.doubt(
        "the schedule was not replayed, so it may break limits between the ends of its steps. "
        "With time.schedule.hold_in_replay = false it counts without that"
    )
    if run.method == "global" and run.options.formulation != "plain":  # it holds its own as it goes
        method(run)
        return
    with run.within_share(SCHEDULING.before_replay):
        method(run)
        if not run.time_left():
            run.out_of_time()
    if run.best is not None:
        search = ScheduleSearch(run, hold=True)
        with run.within_share(SCHEDULING.holding):
            search.adopt(run.best)
            is_late = not run.time_left()
        search.report(is_late=is_late)


def schedule(run: Run) -> None:
    """Find a schedule that holds and improve it, bound its cost, and report its saving."""
    run.name_solver("ipopt", ipopt.version("casadi"), interface="casadi")
    search = ScheduleSearch(run, hold=time_of(run.problem.model.case).schedule.hold_in_replay)
    steady, failure = SteadyHours(run, search.switches), NoSchedule(run, search)
    with run.within_share(SCHEDULING.holding):
        starts = steady.starts(search.layout, SCHEDULING.steady_states)
        later = steady.later_starts(search.layout, SCHEDULING.steady_states, lambda: search.best)
        find_schedule(run, search, chain(starts, later), partial(failure.prove, _FIRST_PROOFS), starts)
        is_late = not run.time_left()
    time_left = run.share_of_time(_improving_share(run))
    # Where the mean's stations could not do the day, a search from them may end far from the best routes.
    peak = steady.peak(search.layout, SCHEDULING.steady_states) if search.is_improvised else ()
    search.improve(time_left, chain(starts, peak))
    if search.best and not run.closed and time_left() and (start := next(later, None)) is not None:
        search.improve(time_left, [start])
    if (least := least_conceivable(run.problem.program)) >= run.best_cost - 1e-9:
        with run.credited_to(PRESOLVE):
            run.prove(least)
    if not run.closed:
        plan.prove(run, only=ScipOnSchedule)
    if run.best is None and not run.closed:
        first_solution(briefly(run, SCHEDULING.last_resort * run.time_left()))
    if run.best is None:
        failure.prove(_LAST_PROOF, thorough=True)
        failure.explain(without_steady_state(run, steady.hours()))
        return
    if search.best is None or run.best_cost < search.best.cost:
        search.adopt(run.best)
    search.report(is_late=is_late)
    if not run.closed and run.time_left():
        plan.prove(run, only=Friction)
    # Steady states keep no account of a field's inventory, so they are no fair baseline beside one.
    if search.switches.groups and search.best and not run.problem.model.case.storages:
        steady.find(run.share_of_time(SCHEDULING.steady_proofs))
        if not is_edited(run.problem.model):
            steady.prove(run.share_of_time(SCHEDULING.steady_proofs))
        report_saving(run, search.switches, steady.hours(), search.best.cost)


def _improving_share(run: Run) -> float:
    """Return the local search's share of the time. It makes room for the bound, if that leaves it enough."""
    from linepack.solvers.bounds.horizon.proof import usual_seconds

    rest = 1 - _WITH_SAVING * usual_seconds(run.problem) / max(run.time_left(), 1e-9)
    return rest if SCHEDULING.least_improving <= rest < SCHEDULING.improving else SCHEDULING.improving


def find_schedule(
    run: Run,
    search: ScheduleSearch,
    starts: Iterable[Point],
    refute: Callable[..., None] = lambda **_: None,
    others: Iterable[Point] = (),
) -> None:
    """Try a given schedule, these starts and the model's own values, until there is a schedule.

    After each that gives none it calls `refute`, which may prove that there is none: once, with SCIP.
    `others` are starts that may better a first schedule before it is made to hold.
    """
    if run.best is not None:
        search.adopt(run.best)
    for number, start in enumerate(() if search.best else chain(starts, [run.problem.start])):
        for attempt in (search.keeping, search.along):
            if not search.best:
                attempt(start)
                search.secure(others)
        if run.best is None:
            refute(with_scip=number == 1 or (not number and start is run.problem.start))
        if search.best or run.closed or not run.time_left():
            return
