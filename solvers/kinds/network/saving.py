"""What a schedule saves over optimising each period as a steady state."""

import math

from linepack.data.kinds.network.transient.section import time_of
from linepack.data.results.display import Display, format_number
from linepack.models.kinds.network.transient.schedule import total_name, total_unit
from linepack.models.objective import is_edited
from linepack.solvers.heuristics.schedules.binaries import Switches
from linepack.solvers.kinds.network.steady_hours import Hour, startups
from linepack.solvers.runtime.run import Run


def without_steady_state(run: Run, hours: list[Hour]) -> str | None:
    """Return the first period that is proven to have none."""
    display = Display(run.problem.model.case)
    for hour in (hour for hour in hours if hour.bound == math.inf):
        return " to ".join(display.text("time_s", t) for t in (hour.end - hour.seconds, hour.end))
    return None


def report_saving(run: Run, switches: Switches, hours: list[Hour], cost: float) -> None:
    case, display = run.problem.model.case, Display(run.problem.model.case)
    section = time_of(case)
    if period := without_steady_state(run, hours):
        run.say(f"No schedule of steady states exists: it is proven that none meets {period}.")
        return
    if is_edited(run.problem.model):
        run.say("The objective was edited, so the saving over steady states is not worked out.")
        return
    if (
        missing := len(section.planned_times[1 :: section.steps_per_period])
        - sum(hour.cost < math.inf for hour in hours)
    ) > 0:
        run.say(
            f"The saving over steady states is unknown: for {missing} periods none was found in the time."
        )
        return
    starts, startup_cost = startups(case, switches, hours)
    ours, theirs = cost * run.problem.cost_size, sum(hour.cost for hour in hours) + startup_cost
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
        f"{format_number(column.shown(one))} {column.unit}" for one in (abs(theirs - ours), theirs)
    )
    verb = "saves {} over" if ours <= theirs else "costs {} more than"
    percent = f" ({abs(share):.1%})" if theirs else ""
    run.say(
        f"The schedule {verb.format(amount + percent)} optimising each period as a steady state, "
        f"which takes {whole} with its {starts} starts."
    )
    if ours > theirs:
        run.say("Those steady states owe nothing to the start, the final line pack, or run and rest times.")
    if proven < len(hours):
        run.say(f"Only {proven} of the {len(hours)} steady optima are proven, so the saving may be less.")
