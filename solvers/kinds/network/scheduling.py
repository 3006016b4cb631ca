"""The work of `global` on a transient case: a verified schedule, a bound, and its saving."""

import math
import time
from collections.abc import Callable

from linepack.data import InputError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import case_at, time_of
from linepack.models.objective import is_edited
from linepack.solvers.adapters import ipopt
from linepack.solvers.bounds import plan
from linepack.solvers.bounds.plan import SCHEDULING
from linepack.solvers.bounds.splitting.views import briefly
from linepack.solvers.bounds.strategies import Friction, ScipOnSchedule
from linepack.solvers.heuristics.first_solution import first_solution
from linepack.solvers.heuristics.schedules.holding import Holder
from linepack.solvers.heuristics.schedules.improving import ScheduleSearch
from linepack.solvers.heuristics.schedules.resolver import Resolver, Schedule
from linepack.solvers.kernel.fbbt.box import least_conceivable
from linepack.solvers.kinds.network.saving import report_saving, without_steady_state
from linepack.solvers.kinds.network.steady_hours import Hour, SteadyHours, as_schedule
from linepack.solvers.runtime.run import PRESOLVE, Run
from linepack.solvers.simulation.steady import simulate

_HOLDING_EFFORT = 1.5  # times what it took to make the first schedule hold; so much is kept for a better one


def with_replay(run: Run, method: Callable[[Run], None]) -> None:
    """Run any method, and count its schedule only once it has held in the finer simulation."""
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
        holder = Holder(run, Resolver(run, ()))
        holder.hold_best([Schedule(run.best, run.best_cost)], run.share_of_time(SCHEDULING.holding))
        holder.report()


def schedule(run: Run) -> None:
    """Find a schedule, make it hold in its replay, bound its cost, and report its saving."""
    run.name_solver("ipopt", ipopt.version("casadi"), interface="casadi")
    case, search = run.problem.model.case, ScheduleSearch(run)
    switches, steady = search.switches, SteadyHours(run, search.switches)
    holder = Holder(run, search.resolver) if time_of(case).schedule.hold_in_replay else None

    def hold() -> None:
        if holder and run.best is not None:
            schedules = [Schedule(run.best, run.best_cost), *search.found]
            holder.hold_best(schedules, run.share_of_time(SCHEDULING.holding))

    search.from_routes(switches.preferred_routes())
    start_fault = None if run.best is not None else _start_fault(case)
    began = time.monotonic()
    hold()  # so there is an answer whenever the time ends, and a measure of what holding takes
    kept = _HOLDING_EFFORT * (time.monotonic() - began)
    if holder and run.best is None:
        kept = (1 - SCHEDULING.before_replay) * min(run.time_left(), 1e9)
    with run.until(lambda: run.best is not None and time.monotonic() >= run.deadline - kept):
        _search_on(run, search, steady, kept * (run.best is not None), start_fault)
    if run.best is None:
        _explain(run, start_fault, steady.hours())
        return
    hold()
    cost = holder.chosen.cost if holder and holder.chosen else run.best_cost
    if holder:
        holder.report()
    if not run.closed and run.time_left():
        plan.prove(run, only=Friction)
    if switches.groups:
        if not is_edited(run.problem.model):
            steady.prove(run.share_of_time(SCHEDULING.steady_proofs))
        report_saving(run, switches, steady.hours(), cost)


def _search_on(
    run: Run, search: ScheduleSearch, steady: SteadyHours, kept: float, start_fault: str | None
) -> None:
    """Search on from the first rounding, and leave `kept` seconds unspent."""

    def clock(share: float) -> Callable[[], float]:
        time_left = run.share_of_time(share)
        return lambda: max(min(time_left(), run.time_left() - kept), 0.0)

    if search.switches.groups and not start_fault:
        steady.find(clock(SCHEDULING.steady_states * (2 if run.best is None else 1)))
    if any(hour.cost < math.inf for hour in steady.hours()) and run.time_left() > kept:
        counts, routes = as_schedule(run, search.switches, steady.hours())
        search.from_routes(routes, counts)
        search.from_counts(counts, routes)
    search.improve(clock(SCHEDULING.improving))
    if (least := least_conceivable(run.problem.program)) >= run.best_cost - 1e-9:
        with run.credited_to(PRESOLVE):
            run.prove(least)
    if not run.closed:
        plan.prove(run, only=ScipOnSchedule)
    if run.best is None and not run.closed and not start_fault:
        first_solution(briefly(run, SCHEDULING.last_resort * run.time_left()))
        search.improve(clock(SCHEDULING.improving))


def _start_fault(case: NetworkCase) -> str | None:
    """Return why the initial state breaks a limit, if it does: the commonest cause of no schedule."""
    moment = case_at(case, 0)
    if time_of(case).start or time_of(case).schedule.periodic:
        return None
    if any(station.id not in moment.controls.arcs for station in case.stations):
        return None
    try:
        start = simulate(moment, None, None)
    except InputError:  # the controls leave something to the optimiser
        return None
    return None if start.solved else start.message


def _explain(run: Run, start_fault: str | None, hours: list[Hour]) -> None:
    proven = run.best_bound == math.inf
    run.say("No schedule keeps every limit." if proven else "No schedule was found, which proves nothing.")
    if start_fault:
        run.say(f"The steady state of [controls], from which it starts, is not allowed. {start_fault}")
    elif period := without_steady_state(run, hours):
        run.say(f"No steady state meets {period}, so that period must draw on line pack.")
    elif run.problem.model.component("final_line_pack") is not None:
        run.say(
            'If the line pack at the end is the cause, time.schedule.keep_line_pack = "none" will show it; '
            '"total" lets gas end in other pipes than it began in.'
        )
