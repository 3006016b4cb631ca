"""Explaining why a train cannot meet its duty, in the user's units."""

from collections.abc import Callable, Iterator
from itertools import islice

from linepack.data.kinds.intercooled_train import Stage, TrainCase
from linepack.data.results.display import Display
from linepack.models.as_built import as_built
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.physics.train import Suction, building_choices, greatest_ratio

Step = tuple[Stage, Suction]  # a built stage and the state at its inlet


def explain(run: Run) -> None:
    """Add to the run's message the pressure that the stages can reach, and the limits that hold them."""
    if (built := as_built(run.problem.model)) and built.loosened:  # the case's figures no longer tell
        run.say(f"With the edits to {built.loosened_parts()}, no choice of stages works.")
        return
    case, choices = run.problem.model.case, building_choices(run.problem.model)
    display, wanted = Display(case), case.duty.discharge_pressure
    highest = _extreme(case, choices, lambda stage, inlet: float(greatest_ratio(case, stage, inlet)), max)
    lowest = _extreme(case, choices, lambda stage, _: stage.min_ratio, min)
    if highest is None or lowest is None:
        run.say("No choice of stages works: none may be built, or one that must be cannot run.")
        for sentence in islice(_too_hot(case, display), 1):
            run.say(sentence)
    elif highest[0] < wanted:
        reach = display.text("pressure_Pa", highest[0])
        limits = "; ".join(_limit(case, *step) for step in highest[1])
        run.say(f"The stages reach {reach} at most, and the duty asks for {wanted.written()}: {limits}.")
    elif lowest[0] > wanted:
        reach = display.text("pressure_Pa", lowest[0])
        run.say(
            f"At their min_ratio the stages give {reach} or more, and the duty asks for {wanted.written()}."
        )
    else:
        run.say(
            f"{wanted.written()} is within the stages' reach, but no choice of them gives it exactly. "
            "The causes left are min_ratio, a cooler_temperature above the gas's, and edits to the model."
        )


def _extreme(
    case: TrainCase,
    choices: list[tuple[bool, bool]],
    ratio: Callable[[Stage, Suction], float],
    best: Callable[..., tuple[float, list[Step]]],
) -> tuple[float, list[Step]] | None:
    """Return the best discharge pressure over all choices of stages, and the stages that give it."""
    # Each way to arrive at the next stage: its suction pressure and temperature, and the stages so far.
    arrivals: list[tuple[float, float, list[Step]]] = [
        (case.duty.suction_pressure, case.duty.suction_temperature, [])
    ]
    endings: list[tuple[float, list[Step]]] = []
    for stage, (must, may) in zip(case.single_stages, choices, strict=True):
        ways = [
            (pressure * ratio(stage, (pressure, inlet)), [*steps, (stage, (pressure, inlet))])
            for pressure, inlet, steps in arrivals
            if may and pressure > 0 and greatest_ratio(case, stage, (pressure, inlet)) >= stage.min_ratio
        ]
        if must:
            arrivals, endings = [], []
        if ways:
            endings.append(best(ways, key=lambda way: way[0]))
            arrivals.append((endings[-1][0] - stage.drop, case.cooled_to(stage), endings[-1][1]))
    return best(endings, key=lambda way: way[0]) if endings else None


def _limit(case: TrainCase, stage: Stage, inlet: Suction) -> str:
    ratio, limit = float(greatest_ratio(case, stage, inlet)), stage.max_discharge_temperature
    cause = (
        f"max_discharge_temperature, {limit.written()}" if limit and ratio != stage.max_ratio else "max_ratio"
    )
    return f"{stage.id} is held to a ratio of {ratio:.4g} by its {cause}"


def _too_hot(case: TrainCase, display: Display) -> Iterator[str]:
    inlet = case.duty.suction_temperature
    for stage in case.single_stages:
        limit = stage.max_discharge_temperature
        if limit and greatest_ratio(case, stage, (case.duty.suction_pressure, inlet)) < stage.min_ratio:
            suction = display.text("temperature_K", inlet)
            yield f"From {suction}, {stage.id} is always above its limit of {limit.written()}."
