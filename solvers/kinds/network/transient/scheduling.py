"""What `global` does with a transient case: a verified schedule, its saving, and a proof if it is small."""

import math
from typing import Any

from linepack.data.display import Display, format_number
from linepack.data.kinds.network.transient.section import case_at, time_of
from linepack.models.kinds.network.transient.schedule import total_name, total_unit
from linepack.models.objective import is_edited
from linepack.solvers.adapters import ipopt
from linepack.solvers.bounding.search import search as branch_and_bound
from linepack.solvers.kinds.network.transient.search import Search
from linepack.solvers.kinds.network.transient.steady_hours import (
    Hour,
    as_schedule,
    aside,
    startups,
    steady_hours,
)
from linepack.solvers.run import Run

_STEADY_SHARE, _PROOF_SHARE = 0.4, 0.25  # of the time left
_LARGEST_PROVED = 400  # variables


def schedule(run: Run) -> None:
    run.name_solver("ipopt", ipopt.version("casadi"), interface="casadi")
    search, hours = Search(run), []
    search.from_routes(search.switches.preferred_routes())
    if search.switches.groups:
        hours = steady_hours(run, search.switches, _STEADY_SHARE * run.time_left())
    if any(hour.cost < math.inf for hour in hours):
        counts, routes = as_schedule(run, search.switches, hours)
        search.from_routes(routes, counts)
        search.from_counts(counts, routes)
    search.improve()
    if run.best is None or len(run.problem.program.used) <= _LARGEST_PROVED:
        _try_to_prove(run)
    if run.best is not None and search.switches.groups:
        _report_saving(run, search, hours)
    if run.best is not None and run.best_bound == -math.inf:
        run.say("The search is local, so no bound is claimed; the method scip gives a valid but weak one.")
    elif run.best is None and run.best_bound < math.inf:
        run.say("No schedule was found, which does not prove that there is none.")
        explain(run)


def _try_to_prove(run: Run) -> None:
    def pass_on(report: tuple[Any, ...]) -> None:
        if report[0] == "point":
            run.offer(report[1])
        elif report[0] == "bound":
            run.prove(report[1])

    own = aside(run, run.problem, _PROOF_SHARE * run.time_left(), pass_on)
    if run.best is not None:
        own.offer(run.best)
    run.progress("branch and bound")
    branch_and_bound(own, run.problem.program, run.best)


def explain(run: Run) -> None:
    """The commonest reason for having no schedule: the start itself breaks a limit."""
    from linepack.data import InputError
    from linepack.solvers.kinds.network.simulation import simulate

    case = run.problem.model.case
    if time_of(case).start is None and all(
        station.id in case_at(case, 0).controls.arcs for station in case.stations
    ):
        try:
            start = simulate(case_at(case, 0), None, None)
        except InputError:  # the controls leave something to the optimiser
            return
        if not start.solved:
            run.say(f"The steady state of [controls], from which it starts, is not allowed. {start.message}")


def _report_saving(run: Run, search: Search, hours: list[Hour]) -> None:
    case, display = run.problem.model.case, Display(run.problem.model.case)
    if hours and (last := hours[-1]).bound == math.inf:
        begin, end = (display.text("time_s", t) for t in (last.end - last.seconds, last.end))
        run.say(f"No schedule of steady states exists: it is proven that none meets {begin} to {end}.")
        return
    if is_edited(run.problem.model):
        run.say("The objective was edited, so the saving over steady states is not worked out.")
        return
    if (missing := len(search.switches.periods) - sum(hour.cost < math.inf for hour in hours)) > 0:
        run.say(
            f"The saving over steady states is unknown: for {missing} periods none was found in the time."
        )
        return
    starts, startup_cost = startups(case, search.switches, hours)
    ours, theirs = run.best_cost * run.problem.cost_size, sum(hour.cost for hour in hours) + startup_cost
    bound, proven = sum(hour.bound for hour in hours), sum(hour.proven for hour in hours)
    share = (theirs - ours) / abs(theirs) if theirs else math.nan
    run.add_row(
        "saving",
        {
            "scheduled_cost": ours,
            "steady_cost": theirs,
            "saving": theirs - ours,
            "saving_share": share,
            "steady_starts": starts,
            "steady_startup_cost": startup_cost,
            "steady_running_bound": bound if math.isfinite(bound) else math.nan,
            "periods": len(hours),
            "periods_proven": proven,
        },
    )
    column = display.objective(total_name(case), total_unit(case))
    amount, whole = (
        f"{format_number(column.shown(cost))} {column.unit}" for cost in (abs(theirs - ours), theirs)
    )
    verb = "saves {} over" if ours <= theirs else "costs {} more than"
    percent = f" ({abs(share):.1%})" if theirs else ""
    unproven = (
        f"; {len(hours) - proven} of them are the best found, not proven" if proven < len(hours) else ""
    )
    run.say(
        f"The schedule {verb.format(amount + percent)} optimising each period as a steady state, "
        f"which takes {whole} with its {starts} starts{unproven}."
    )
