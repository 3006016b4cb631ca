"""One trial: draw the edits, solve, and judge."""

import math
import os
import time
import traceback
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from linepack.data import InputError, Result
from linepack.solvers import solve

from .base import Dice
from .draft import Draft, Edit, PairedDraft
from .effects import EFFECTS, contradiction, endless_gain, hidden_well
from .families import FAMILIES, PairedFamily, base_for, dice_for
from .idioms import IDIOMS, logical_rule
from .judging import REFUSAL, TRACEBACK, best_known, has_crashed, judge
from .neutral import NEUTRAL, earlier_start, tally_by_machine
from .wrappers import WRAPPERS, logic_made_linear

_METHODS = ["global"] * 22 + ["scip", "scip", "ipopt"]
_GROUPS = NEUTRAL, NEUTRAL, EFFECTS, EFFECTS, IDIOMS
_OTHER_METHODS_LIMIT = 1.0  # s; SCIP seldom finishes a case as it is written


@dataclass(kw_only=True)
class Record:
    """A line of a run's file. `cost` and `known` are the objective, negated if it is maximised."""

    family: str
    seed: int
    edits: list[str]
    method: str
    truth: str
    known: float | None
    status: str = "none"
    cost: float | None = None
    gap: float | None = None
    tight: bool = False  # the best known point is within ten gaps of the answer
    message: str = ""
    faults: dict[str, str] = field(default_factory=dict)
    wall: float = 0.0
    cpu: float = 0.0  # of the solves, their child processes included


def drawn(family: str, seed: int, without: Collection[str] = ()) -> tuple[Draft, list[str], str]:
    """Return the edited model, the names of its edits, and the method to solve it with."""
    dice = dice_for(family, seed, 1)
    if isinstance(settings := FAMILIES[family], PairedFamily):
        pair = settings.draw(dice_for(family, seed // settings.seeds_per_base), dice, without)
        return PairedDraft(pair.model, pair.reference), pair.edits, "global"
    method, edits = dice.pick(_METHODS), _edits(dice)
    draft, names = Draft(base_for(family, seed)), []
    for position, edit in enumerate(edits):
        if edit.__name__ not in without and (draft.points.count or edit in WRAPPERS):
            edit(draft, dice_for(family, seed, 2 + position))
            draft.drop_infeasible_points()
            draft.exact &= edit in NEUTRAL or edit in WRAPPERS
            names.append(edit.__name__)
    return draft, names, method


def _edits(dice: Dice) -> list[Edit]:
    def sometimes(probability: float, *choices: Edit) -> list[Edit]:
        return [dice.pick(choices)] if dice.chance(probability) else []

    edits = sometimes(0.2, earlier_start) + sometimes(0.15, tally_by_machine)
    edits += [dice.pick(dice.pick(_GROUPS)) for _ in range(dice.pick([1, 1, 1, 2, 2, 3]))]
    edits += sometimes(0.15, hidden_well) + sometimes(0.3 * (logical_rule in edits), logic_made_linear)
    return edits + sometimes(0.08, contradiction, contradiction, endless_gain) + sometimes(0.2, *WRAPPERS)


def run_trial(family: str, seed: int, patience: float = 1.0, without: Collection[str] = ()) -> Record:
    """Run one trial. `patience` multiplies the time limit, and `without` names edits to leave out."""
    draft, edits, method = drawn(family, seed, without)
    known, settings = math.inf if isinstance(draft, PairedDraft) else best_known(draft), FAMILIES[family]
    record = Record(
        family=family,
        seed=seed,
        edits=edits,
        method=method,
        truth=draft.truth,
        known=known if math.isfinite(known) else None,
    )
    limit = patience * (settings.time_limit if method == "global" else _OTHER_METHODS_LIMIT)
    subject = draft.model if draft.subject is None else draft.subject
    began, cpu_before = time.monotonic(), cpu_seconds()
    try:
        result = solve(subject, method, time_limit=limit, gap=settings.gap)
        if isinstance(draft, PairedDraft):
            known = _learn(draft, draft.reference(limit, settings.gap), record)
    except InputError as error:
        record.faults[REFUSAL] = str(error)
        return record
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        record.faults[TRACEBACK] = (
            f"{type(error).__name__} in {Path(frame.filename).name}:{frame.lineno}: {error}"
        )
        return record
    finally:
        record.wall, record.cpu = round(time.monotonic() - began, 3), round(cpu_seconds() - cpu_before, 3)
    record.status, record.gap, record.message = result.status, result.gap, result.message
    record.faults |= dict(judge(draft, result, settings.gap, known))
    if result.objective is not None:
        record.cost = int(draft.objective.sense) * result.objective
        record.tight = abs(record.cost - known) <= 10 * settings.gap * max(abs(record.cost), draft.scale)
    return record


def _learn(draft: PairedDraft, reference: Result, record: Record) -> float:
    """Return the cost of the reference's point, and take its bound as the draft's floor."""
    sense = int(draft.objective.sense)
    if has_crashed(reference):
        record.faults[TRACEBACK] = f"the reference: {reference.message}"
    if reference.status == "infeasible":
        draft.truth = record.truth = "infeasible"
    if reference.bound is not None:
        draft.floor = sense * reference.bound
    record.known = None if reference.objective is None else sense * reference.objective
    return math.inf if record.known is None else record.known


def shrunk(record: Record, patience: float, without: list[str]) -> tuple[Record, list[str]]:
    """Drop each edit that the fault does not need. Return the smaller trial and the dropped edits."""
    for name in dict.fromkeys(record.edits):
        smaller = run_trial(record.family, record.seed, patience, [*without, name])
        if smaller.faults.keys() & record.faults.keys():
            record, without = smaller, [*without, name]
    return record, without


def cpu_seconds() -> float:
    return sum(os.times()[:4])
