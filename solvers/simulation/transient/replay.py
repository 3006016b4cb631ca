"""A schedule in the simulator, at steps that are as short as its changes need.

After each new setting or jump in a series, it takes two steps of half a minute. From there the second-order
backward difference formula goes on, at steps that grow while the state bends little.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from linepack.data import InputError
from linepack.data.errors import FieldError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import case_at, time_of, values_at
from linepack.data.results.display import Display
from linepack.models.kinds.network.transient.schedule import cost_rate
from linepack.models.variables import value
from linepack.solvers.kernel.program import Point
from linepack.solvers.simulation.physics.network.plan import Plan
from linepack.solvers.simulation.transient.beginning import StoppedError, begin
from linepack.solvers.simulation.transient.endings import diagnosis
from linepack.solvers.simulation.transient.limits import Watch
from linepack.solvers.simulation.transient.periodic import from_periodic_start
from linepack.solvers.simulation.transient.plans import Operation
from linepack.solvers.simulation.transient.stepper import Mark, Stepper

# s. A jump in flow gives a pressure wave that grows without limit as the step shrinks, so none is shorter.
SHORTEST = 30.0
_PRESSURE_BEND, _FLOW_BEND = 1e-3, 2e-2  # of the greatest: how far a step may leave the line of the last two
_MOST_GROWTH, _REJECTED = 3.0, 6.0


class Sample(NamedTuple):
    """The state at the end of one of a replay's steps."""

    time: float
    seconds: float  # the length of that step
    end: float  # of the schedule's step in which it lies
    point: Point  # of the stepper
    plan: Plan
    moment: NetworkCase


class Trace(NamedTuple):
    """The course of a replay."""

    samples: list[Sample]
    stop: str  # why it did not reach the end
    operation: Operation


class Judgement(NamedTuple):
    """What the case's own limits say of a replay."""

    flaw: str  # empty if the schedule holds
    tables: dict[str, pd.DataFrame]


class Replayer:
    """Replays any number of schedules of one case."""

    def __init__(self, case: NetworkCase) -> None:
        self._case, self._section = case, time_of(case)
        self.stepper = Stepper(case, [case_at(case, t) for t in self._section.times])
        self.anchors: dict[str, float] = {}

    def follow(
        self, operation: Operation, in_time: Callable[[], object] = lambda: True, *, coarse: bool = False
    ) -> Trace:
        """Simulate a schedule, past any limit that it breaks. `coarse` takes only its own steps."""
        samples, stop, case = [], "", self._case
        try:
            plan, self.anchors = begin(from_periodic_start(case, operation.result), operation, self.stepper)
            if plan:
                samples.append(self._step(0.0, 0.0, 0.0, plan, case_at(case, 0), None))
            for first, end in pairwise(self._section.times):
                if not in_time():
                    raise StoppedError("The time ran out.")
                for span in pairwise([first, *(() if coarse else self._section.jumps(first, end)), end]):
                    samples += self._cross(operation, *span, end, math.inf if coarse else SHORTEST)
        except FieldError as error:
            raise InputError(f"{case._source}: {error.field}: {error}") from None
        except StoppedError as error:
            stop = str(error)
        return Trace(samples, stop, operation)

    def _cross(
        self, operation: Operation, time: float, last: float, end: float, shortest: float
    ) -> Iterator[Sample]:
        """Yield the steps through a span of time in which nothing jumps."""
        stepper, length, values = self.stepper, shortest, None
        earlier: list[tuple[Point, float]] = []  # the point before each step, and that step's length
        while time < last:
            # Two even steps are better than a long one and a sliver.
            length = (
                (last - time) / max(math.ceil((last - time) / length - 1e-6), 1)
                if 2 * length > last - time
                else length
            )
            reached = last if length > (last - time) * (1 - 1e-9) else time + length
            if values != (values := [one for _, one in values_at(self._section, reached, length)]):
                moment = case_at(self._case, reached, length)
                plan = operation.plan(end, moment, self.anchors)
            mark = stepper.mark()
            try:  # the point before the first step belongs to other settings
                sample = self._step(reached, length, end, plan, moment, earlier[-1] if earlier[1:] else None)
                bend = self._bend(earlier[-1], mark.point, sample) if earlier[1:] else 1.0
            except StoppedError:
                if length <= shortest:
                    raise
                bend = math.inf
            if bend > _REJECTED and length > shortest:
                stepper.return_to(mark)
                length = max(length / 2, shortest)
                continue
            yield sample
            earlier.append((mark.point, length))
            time, length = reached, max(length * min(max(bend, 1e-9) ** -0.5, _MOST_GROWTH), shortest)

    def _step(
        self,
        time: float,
        length: float,
        end: float,
        plan: Plan,
        moment: NetworkCase,
        last: tuple[Point, float] | None,
    ) -> Sample:
        """Take a step: by implicit Euler, or of second order given the point before the last and its step."""
        stepper, share, before = self.stepper, length / self.stepper.end, self.stepper.mark().point
        pressures = {name: node.pressure.value for name, node in stepper.network.node.items()}
        if last:
            # The formula is implicit Euler over part of the step, from a point further along the last one.
            ratio = length / last[1]
            before += ratio**2 / (1 + 2 * ratio) * (before - last[0])
            share *= (1 + ratio) / (1 + 2 * ratio)
        outcome = stepper.advance(plan, moment, share if time else 1.0, steady=not time, before=before)
        if not outcome.converged:
            when = Display(self._case).text("time_s", time)
            raise StoppedError(f"The step to {when} failed at {diagnosis(stepper, outcome, pressures)}.")
        return Sample(time, length, end, stepper.mark().point, stepper.settled or plan, moment)

    def _bend(self, earlier: tuple[Point, float], last: Point, sample: Sample) -> float:
        """Return how far a step leaves the line of the two points before it, over what is allowed."""
        astray = np.abs(sample.point - last - (last - earlier[0]) * sample.seconds / earlier[1])
        sizes, bends = self.stepper.problem.sizes, [0.0]
        for places, allowed in ((self.stepper.pressures, _PRESSURE_BEND), (self.stepper.flows, _FLOW_BEND)):
            greatest = np.abs(last * sizes)[places].max(initial=1.0)
            bends.append((astray * sizes)[places].max(initial=0.0) / greatest / allowed)
        return max(bends)

    def judge(self, trace: Trace) -> Judgement:
        """Test each sample against the case's limits, as `simulate` does."""
        watch, result, stepper = Watch(self._case), trace.operation.result, self.stepper
        cost = float(result.tables["summary"]["startup_cost"].item()) if result else 0.0
        for sample in trace.samples:
            stepper.return_to(Mark(sample.point, sample.plan))
            watch.check(sample.time, sample.seconds, stepper.network, sample.plan, sample.moment)
            cost += sample.seconds * value(cost_rate(stepper.network, sample.moment))
        broken = watch.rows()
        shares = (row["excess"] / row["limit"] for row in broken if row["quantity"] == "pressure_Pa")
        row = {
            "step_s": min((sample.seconds for sample in trace.samples if sample.time), default=math.nan),
            "steps": sum(sample.time > 0 for sample in trace.samples),
            "finished": not trace.stop,
            "objective": None if trace.stop else cost,
            "pressure_excess_share": max(shares, default=0.0),
        }
        faults = f"{trace.stop} {watch.message()}".strip()
        flaw = faults and f"between the ends of its steps the schedule does not hold. {faults}"
        return Judgement(flaw, {"replay": pd.DataFrame([row]), "violations": pd.DataFrame(broken)})
