"""A network through time at given controls, as a result."""

from collections.abc import Callable, Mapping
from importlib.metadata import version

import pandas as pd

from linepack.data import InputError, Result
from linepack.data.errors import FieldError
from linepack.data.kinds.network import NetworkCase
from linepack.data.results.display import Display
from linepack.models.kinds.network.transient.horizon import moments_of
from linepack.models.kinds.network.transient.results import History, Instant
from linepack.models.kinds.network.transient.schedule import total_name, total_unit
from linepack.solvers.simulation.physics.network.plan import Plan
from linepack.solvers.simulation.transient.beginning import StoppedError, begin
from linepack.solvers.simulation.transient.cutting import SHORTEST, as_one, cut_warnings, shortest_first
from linepack.solvers.simulation.transient.endings import contradiction, diagnosis, surging
from linepack.solvers.simulation.transient.equations import StepOutcome
from linepack.solvers.simulation.transient.limits import Watch
from linepack.solvers.simulation.transient.periodic import from_periodic_start
from linepack.solvers.simulation.transient.plans import Operation
from linepack.solvers.simulation.transient.stepper import Stepper

Progress = Callable[[str], None] | None


def simulate(case: NetworkCase, controls: Result | None, progress: Progress) -> Result:
    """Step the model's own equations through time, at the case's controls or a result's."""
    started = from_periodic_start(case, controls)
    history, watch, stop, residual = History(started), Watch(case), "", 0.0
    cut: list[float] = []
    try:
        residual = _Simulation(started, Operation(case, controls), history, watch, cut).run(progress)
    except FieldError as error:
        raise InputError(f"{case._source}: {error.field}: {error}") from None
    except StoppedError as error:
        stop = str(error)
    except KeyboardInterrupt:
        stop = "Interrupted by Ctrl-C."
    if stop and (totals := history.rows["totals"]):
        stop += f" The tables hold the steps up to {Display(case).text('time_s', totals[-1]['time_s'])}."
    tables, broken = history.tables(), watch.rows()
    total = None if stop else history.running_cost + tables["summary"][0]["startup_cost"]
    return Result(
        case=case.name,
        solved_case=case,
        method="simulate",
        status="unknown" if stop or broken else "feasible",
        objective=total,
        objective_name=total_name(case),
        objective_unit=total_unit(case),
        max_violation=None if stop or broken else max(residual, watch.largest_excess),
        running=" ".join(dict.fromkeys(row["id"] for row in tables["units"] if row["on"])),
        solver={"name": "linepack", "version": version("linepack")},
        message=f"{stop} {watch.message()}".strip(),
        warnings=[*case.notes, *history.warnings(), *cut_warnings(case, cut)],
        tables={name: pd.DataFrame(rows) for name, rows in (tables | {"violations": broken}).items()},
    )


class _Simulation:
    def __init__(
        self, case: NetworkCase, operation: Operation, history: History, watch: Watch, cut: list[float]
    ) -> None:
        """`cut` collects the ends of the steps that had to be taken in parts."""
        self._case, self._operation, self._history, self._watch = case, operation, history, watch
        self._moments, self._display = moments_of(case), Display(case)
        self._stepper = Stepper(case, list(self._moments.values()))
        self._residual, self._cut, self._shortest_first = 0.0, cut, shortest_first(case)

    def run(self, progress: Progress) -> float:
        """Return the largest residual of any step."""
        first, *times = self._moments
        steady_plan, anchors = begin(self._case, self._operation, self._stepper)
        # Bad controls show now, not after the steps before them.
        plans = [self._plan(t, anchors) for t in times]
        if steady_plan:
            self._advance(first, steady_plan, steady=True)
        else:
            self._history.record(self._stepper.model, 0, first, self._case)
        for number, (t, plan) in enumerate(zip(times, plans, strict=True), start=1):
            if progress:
                progress(f"step {number} of {len(times)}")
            self._advance(t, plan)
        return self._residual

    def _plan(self, t: float, anchors: Mapping[str, float]) -> Plan:
        try:
            return self._operation.plan(t, self._moments[t], anchors)
        except FieldError as error:
            raise FieldError(error.field, f"at {self._display.text('time_s', t)}: {error}") from None

    def _advance(self, t: float, plan: Plan, *, steady: bool = False) -> None:
        stepper, moment, when = self._stepper, self._moments[t], self._display.text("time_s", t)
        before = stepper.mark()
        outcome = stepper.advance(plan, moment, steady=steady)
        surge = surging(stepper) if outcome.converged else None
        if outcome.converged and not surge:
            self._history.add(t, self._accept(t, plan, outcome))
            return
        if fault := None if outcome.converged else contradiction(moment, plan):
            raise StoppedError(f"In the step to {when}, {fault}.")
        whole = stepper.mark()
        stepper.return_to(before)
        done, cause = (0.0, "") if steady else self._in_parts(t, plan)
        if done == 1:
            return
        if surge:
            stepper.return_to(whole)
            self._watch.check(t, stepper.end * bool(t), stepper.network, stepper.settled or plan, moment)
            raise StoppedError(
                f"The unit '{surge.name}' crosses surge at {when}: "
                f"its flow is {-surge.margin:.2%} below the surge flow."
            )
        if not done:
            stepper.return_to(whole)
            raise StoppedError(
                f"The step to {when} failed at {diagnosis(stepper, outcome, self._pressures())}."
            )
        reached = self._display.text("time_s", t - (1 - done) * stepper.end)
        raise StoppedError(f"The step to {when} failed at {cause}. Shorter steps get as far as {reached}.")

    def _in_parts(self, t: float, plan: Plan) -> tuple[float, str]:
        """Take the step in shorter ones, and return the share of it that they cover and what ends them."""
        stepper, parts, done, share, cause = self._stepper, [], 0.0, 0.5, ""
        while done < 1 and share >= (SHORTEST if done else self._shortest_first):
            before = stepper.mark()
            outcome = stepper.advance(plan, self._moments[t], share)
            if outcome.converged and not surging(stepper):
                parts.append((share, self._accept(t, plan, outcome, share)))
                done += share
                share = min(share * (1 if cause else 2), 1 - done)
                cause = ""
            else:
                cause = diagnosis(stepper, outcome, self._pressures())
                stepper.return_to(before)
                share /= 2
        if done == 1:
            self._history.add(t, as_one(parts))
            self._cut.append(t)
        return done, cause

    def _accept(self, t: float, plan: Plan, outcome: StepOutcome, share: float = 1.0) -> Instant:
        stepper, moment = self._stepper, self._moments[t]
        self._watch.check(t, share * stepper.end * bool(t), stepper.network, stepper.settled or plan, moment)
        self._residual = max(self._residual, outcome.residual)
        return self._history.read(stepper.model, stepper.end, moment)

    def _pressures(self) -> dict[str, float]:
        """Return the nodes' pressures at the end of the last whole step."""
        return {
            row["id"]: row["pressure_Pa"] for row in self._history.rows["nodes"][-len(self._case.nodes) :]
        }
