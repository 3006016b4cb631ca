"""`sweep`: many scenarios, by one method or several."""

import json
import math
import os
import queue
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import cloudpickle

from linepack.data import Case, InputError, Result, Study
from linepack.data.errors import check_count
from linepack.data.readers.named_files import without_folders
from linepack.data.readers.overrides import as_written
from linepack.data.readers.scenarios.outages import outage_axis
from linepack.data.readers.scenarios.plan import Source, StudyPlan, plan_study
from linepack.data.readers.scenarios.scenario import MOST_SCENARIOS, GridAxis
from linepack.data.results.journal import Entry
from linepack.models import Laws
from linepack.solvers.methods import about, prepare, require_methods
from linepack.solvers.runtime.options import Options
from linepack.solvers.studies.comparing import Trial, judge, plan_trials
from linepack.solvers.studies.solving import Interrupted, Progress
from linepack.solvers.studies.starting import Start, start_values
from linepack.solvers.studies.sweeping.front import Front
from linepack.solvers.studies.sweeping.inputs import is_parameter
from linepack.solvers.studies.sweeping.pools import DaskPool, LocalPool, Pool, usable_cores
from linepack.solvers.studies.sweeping.progress import ProgressCounter
from linepack.solvers.studies.sweeping.record import as_json, make_record
from linepack.solvers.studies.sweeping.saving import FolderStore, MemoryStore
from linepack.solvers.studies.sweeping.scenario import Job, Saved, Task, fault_of
from linepack.solvers.studies.sweeping.worker import Outcome

MOST_WORKERS = 1024
_QUEUED_PER_WORKER = 4
_TICK, _RECOUNT = 0.2, 2.0  # s between progress reports, and between counts of a cluster's workers


class MissingSolverError(InputError):
    """A method's solver is not installed, so every scenario would fail alike."""


def sweep(
    case: Source | Sequence[Source],
    scenarios: Any = None,
    *,
    vary: Mapping[str, Any] | None = None,
    one_at_a_time: bool = False,
    outages: int | None = None,
    pareto: str | tuple[str, int] | None = None,
    method: str | Iterable[str] = "global",
    seeds: int | None = None,
    start: Start | None = None,
    edit: Callable[..., object] | None = None,
    laws: Laws | None = None,
    overrides: Mapping[str, Any] | None = None,
    nomination: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | Literal[False] | None = None,
    **options: Any,
) -> Study:
    """Solve a case, or each of several, in many scenarios.

    `scenarios` is a DataFrame, a CSV or XLSX file, or a folder of GasLib nominations. `vary` maps a path to
    a list of values or to "FROM:TO:COUNT". All combinations are solved, unless the inputs are varied
    `one_at_a_time`. `method` may list several, and with `seeds` each that draws at random runs that many
    times. `edit(model, scenario)` changes each model first.
    `outages` multiplies the scenarios by the case intact and with every so many units out.
    `pareto`, as "co2:5", multiplies them by so many points of the trade-off against that objective.

    With `out`, results are saved as they finish, and the same call resumes. `workers` is the number of
    local processes, by default one for each core; `scheduler` is a Dask address or `Client` to use instead.
    `progress` gets a line of text in place of the progress bar; False shows nothing.
    The other options are those of `solve`. Ctrl-C raises `Interrupted` with the study so far.
    """
    methods = options.pop("methods", method)  # as `compare` spells it
    methods = tuple(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    given = {name: value for name, value in options.items() if value is not None}
    settings = Options(start=start_values(start), **given)
    _check_arguments(methods, edit, workers, scheduler)
    sources: list[Any] = list(case) if isinstance(case, list | tuple) else [case]
    if not all(isinstance(source, Case | str | os.PathLike | Mapping) for source in sources):
        raise InputError("sweep takes a case, its name or its file; to change each model, pass `edit`")
    front = None if pareto is None else Front.parse(pareto)

    def further(cases: list[Case], paths: list[str]) -> list[GridAxis]:
        units_out = [] if outages is None else [outage_axis(cases, outages, paths, edited=edit is not None)]
        return units_out + ([front.axis] if front else [])

    plan = plan_study(
        sources,
        scenarios,
        vary or {},
        overrides={path: as_written(value) for path, value in (overrides or {}).items()},
        nomination=nomination,
        singly=one_at_a_time,
        is_parameter=partial(is_parameter, methods=methods, edited=edit is not None),
        encoding=encoding,
        further=further,
        repeated=seeds is not None,
    )
    for one in plan.cases.values():
        require_methods(methods, settings, one)
        front = front and front.checked(one)
    shares = _shares(plan, plan_trials(methods, settings, seeds, list(plan.cases.values())))
    if scheduler is None:
        _prepare_methods(methods, plan)
    cases = {
        name: (plan.documents[name], Path(one._source).name, one._migration_notes)
        for name, one in plan.cases.items()
    }
    job = Job(cases, methods, settings, edit, laws, front)
    packed, record = _pack(job), make_record(plan, job, seeds and int(seeds))

    store = MemoryStore(record) if out is None else FolderStore(record, out, plan, len(plan) * len(shares))
    with store:
        resumed, interrupted = sum(map(store.is_settled, range(len(plan)))), False
        try:
            if left := (len(plan) - resumed) * len(shares):
                size = min(workers or usable_cores(), left)
                pool = LocalPool(packed, size) if scheduler is None else DaskPool(packed, scheduler)
                counter = ProgressCounter(len(plan) * len(shares), resumed * len(shares), progress)
                with closing(pool), closing(counter):
                    _solve_all(plan, shares, pool, store, counter)
        except KeyboardInterrupt:
            interrupted = True
        except InputError as error:
            if out is None:
                raise
            raise InputError(f"{error}. What had finished is kept, and the same command resumes") from error
        study = store.finish()
    study.resumed, study.warnings, study.cases = resumed, [*plan.warnings, *store.warnings], plan.cases
    if interrupted:
        raise Interrupted(study)
    return study


def _check_arguments(methods: tuple[str, ...], edit: object, workers: Any, scheduler: Any) -> None:
    if not methods:
        raise InputError("method: name at least one")
    if edit is not None and not callable(edit):
        raise InputError(f"edit: should be a function (model, scenario), not {type(edit).__name__}")
    if workers is not None and scheduler is not None:
        raise InputError("workers: counts local processes; with a scheduler, its cluster has the workers")
    if workers is not None:
        check_count("workers", workers, MOST_WORKERS)


def _shares(plan: StudyPlan, trials: list[Trial]) -> list[list[Trial]]:
    """Share a scenario's runs out among tasks. With seeds each is its own, so that workers can share them."""
    if trials[0].seed is None:
        return [trials]
    if "seed" in plan.headings:
        raise InputError("seeds: the scenarios set `seed` already; leave one of them out")
    if (count := len(plan) * len(trials)) > MOST_SCENARIOS:
        raise InputError(f"seeds: the study has {count:,} runs, more than the limit of {MOST_SCENARIOS:,}")
    return [[trial] for trial in trials]


def _prepare_methods(methods: tuple[str, ...], plan: StudyPlan) -> None:
    for method in methods:
        if not (found := about(method)).available:
            raise MissingSolverError(f"method: '{method}' cannot run. {found.note}")
        for case in plan.cases.values():
            prepare(method, case.kind)


def _pack(job: Job) -> bytes:
    try:
        return cloudpickle.dumps(job)
    except Exception as error:
        raise InputError(
            f"edit and laws are sent to other processes, but cannot be pickled: {error}"
        ) from error


def _solve_all(
    plan: StudyPlan, shares: list[list[Trial]], pool: Pool, store: MemoryStore, counter: ProgressCounter
) -> None:
    """Solve the unfinished scenarios, submitting only a few tasks at a time so that memory stays bounded."""
    waiting = _tasks(plan, shares, store)
    running: dict[Any, tuple[int, Task]] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    gathered: dict[int, dict[int, Outcome]] = {}  # the shares of the scenarios that are under way
    size, counted = pool.size(), time.monotonic()

    def save(place: int, task: Task, outcome: Outcome, *, resumed: bool = False) -> None:
        outcome = outcome._replace(results=outcome.results or task.without_result("unknown", outcome.lost))
        if not (resumed or outcome.lost):
            store.add_run(place, outcome.results)
        number, share = divmod(place, len(shares))
        own = gathered.setdefault(number, {})
        own[share] = outcome
        if len(own) == len(shares):
            store.add(_entry(plan, number, task, [one for _, one in sorted(gathered.pop(number).items())]))
        counter.count(outcome.results, resumed=resumed)
        counter.report(size)

    while True:
        while len(running) < _QUEUED_PER_WORKER * max(size, 1) and (queued := next(waiting, None)):
            place, task = queued
            if task.scenario.fault:
                save(place, task, Outcome(task.without_result("invalid", task.scenario.fault)))
            elif results := store.saved_run(place):
                save(place, task, Outcome(results), resumed=True)
            else:
                future = pool.submit(task)
                running[future] = queued
                future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=_TICK)
        except queue.Empty:
            counter.report(size)
        else:
            save(*running.pop(future), pool.outcome(future))
        if time.monotonic() > counted + _RECOUNT:
            size, counted = pool.size(), time.monotonic()


def _tasks(plan: StudyPlan, shares: list[list[Trial]], store: MemoryStore) -> Iterator[tuple[int, Task]]:
    """Yield the tasks of the unfinished scenarios, each with its place among all of the study's."""
    for number in range(len(plan)):
        if not store.is_settled(number):
            task = _task(plan, number)
            for place, trials in enumerate(shares, start=number * len(shares)):
                yield place, replace(task, trials=trials)


def _task(plan: StudyPlan, number: int) -> Task:
    """Return a scenario's task, which names no file, so that a cluster needs no shared disk."""
    name, scenario = plan[number]
    try:
        document, changes = plan.resolved(number)
    except InputError as error:
        case = plan.cases[name]
        folders = [case._folder, Path(scenario.nomination).parent, *(path.parent for path in plan.files)]
        fault = without_folders(scenario.fault or fault_of(scenario, case, error), folders)
        return Task(name, replace(scenario, changes={}, fault=fault))
    return Task(name, replace(scenario, changes=changes), document)


def _entry(plan: StudyPlan, number: int, task: Task, outcomes: list[Outcome]) -> Entry:
    """Return a scenario's journal entry, with the `sections` in which it differs from its case."""
    scenario, base = task.scenario, plan.documents[task.case]
    own = task.document or base
    sections = {key: own.get(key) for key in base | own if own.get(key) != base.get(key)}
    setting = {"changes": scenario.changes} | ({"sections": sections} if sections else {})
    return {
        "scenario": number + 1,
        "name": scenario.name or task.case,
        "case": task.case,
        "inputs": scenario.inputs,
        **json.loads(json.dumps(setting, default=as_json), parse_constant=str),
        **({"lost": True} if any(outcome.lost for outcome in outcomes) else {}),
        "results": _judged([result for outcome in outcomes for result in outcome.results]),
    }


def _judged(runs: list[Saved]) -> list[Saved]:
    """Check a scenario's runs against each other, as `compare` does."""
    zero = max(run.pop("zero", 0.0) for run in runs)
    solved = [run for run in runs if "objective" in run] if len(runs) > 1 else []
    results = [Result.from_dict(run | {"tables": {}}) for run in solved]
    for run, result, gap in zip(solved, results, judge(results, zero).gaps, strict=True):
        if result.message != run["message"]:  # its claim is withdrawn
            run |= result.to_dict() | {"tables": run["tables"]}
            for row in run["tables"].get("progress", ()):
                row["bound"] = None
        run["gap_to_best_bound"] = gap if math.isfinite(gap) else None
    return runs
