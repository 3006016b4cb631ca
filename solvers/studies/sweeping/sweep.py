"""`sweep`: many scenarios, by one method or several."""

import json
import os
import queue
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import cloudpickle

from linepack.data import Case, InputError, Study
from linepack.data.readers.named_files import without_folders
from linepack.data.readers.overrides import as_written
from linepack.data.readers.scenarios.plan import Source, StudyPlan, plan_study
from linepack.data.results.journal import Entry
from linepack.models import Laws
from linepack.solvers.methods import about, prepare, require_method, require_strategy
from linepack.solvers.runtime.options import Options
from linepack.solvers.studies.solving import Interrupted, Progress
from linepack.solvers.studies.sweeping.pools import DaskPool, LocalPool, Pool, usable_cores
from linepack.solvers.studies.sweeping.progress import ProgressCounter
from linepack.solvers.studies.sweeping.record import as_json, make_record
from linepack.solvers.studies.sweeping.saving import FolderStore, MemoryStore
from linepack.solvers.studies.sweeping.scenario import Job, Task, fault_of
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
    method: str | Iterable[str] = "global",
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
    `one_at_a_time`. `method` may list several. `edit(model, scenario)` changes each model first.

    With `out`, results are saved as they finish, and the same call resumes. `workers` is the number of
    local processes, by default one for each core; `scheduler` is a Dask address or `Client` to use instead.
    `progress` gets a line of text in place of the progress bar; False shows nothing.
    The other options are those of `solve`. Ctrl-C raises `Interrupted` with the study so far.
    """
    methods = options.pop("methods", method)  # as `compare` spells it
    methods = tuple(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    settings = Options(**{name: value for name, value in options.items() if value is not None})
    _check_arguments(methods, edit, workers, scheduler)
    sources: list[Any] = list(case) if isinstance(case, list | tuple) else [case]
    if not all(isinstance(source, Case | str | os.PathLike) for source in sources):
        raise InputError("sweep takes a case, its name or its file; to change each model, pass `edit`")
    plan = plan_study(
        sources,
        scenarios,
        vary or {},
        overrides={path: as_written(value) for path, value in (overrides or {}).items()},
        nomination=nomination,
        singly=one_at_a_time,
        parameters=edit is not None,
        encoding=encoding,
    )
    for one in plan.cases.values():
        require_strategy(settings.strategy, methods, one)
    _prepare_methods(methods, plan, locally=scheduler is None)
    cases = {
        name: (plan.documents[name], Path(one._source).name, one._migration_notes)
        for name, one in plan.cases.items()
    }
    job = Job(cases, methods, settings, edit, laws)
    packed, record = _pack(job), make_record(plan, job)

    store = MemoryStore(record) if out is None else FolderStore(record, out, plan)
    with store:
        resumed, interrupted = sum(map(store.is_settled, range(len(plan)))), False
        try:
            if left := len(plan) - resumed:
                size = min(workers or usable_cores(), left)
                pool = LocalPool(packed, size) if scheduler is None else DaskPool(packed, scheduler)
                with closing(pool), closing(ProgressCounter(len(plan), resumed, progress)) as counter:
                    _solve_all(plan, job, pool, store, counter)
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
    if workers is not None and not (isinstance(workers, Integral) and 1 <= int(workers) <= MOST_WORKERS):
        raise InputError(f"workers: should be a whole number from 1 to {MOST_WORKERS}, not {workers!r}")


def _prepare_methods(methods: tuple[str, ...], plan: StudyPlan, *, locally: bool) -> None:
    for method in methods:
        for case in plan.cases.values():
            require_method(method, case)
        if locally:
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


def _solve_all(plan: StudyPlan, job: Job, pool: Pool, store: MemoryStore, counter: ProgressCounter) -> None:
    """Solve the unfinished scenarios, submitting only a few at a time so that memory stays bounded."""
    waiting: Iterator[int] = (number for number in range(len(plan)) if not store.is_settled(number))
    running: dict[Any, tuple[int, Task]] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    size, counted = pool.size(), time.monotonic()

    def save(number: int, task: Task, outcome: Outcome) -> None:
        entry = _entry(plan, job, number, task, outcome)
        store.add(entry)
        counter.count(entry)
        counter.report(size)

    while True:
        while len(running) < _QUEUED_PER_WORKER * max(size, 1) and (number := next(waiting, -1)) >= 0:
            if (task := _task(plan, number)).scenario.fault:
                save(number, task, Outcome(job.without_result("invalid", task.scenario.fault)))
            else:
                future = pool.submit(task)
                running[future] = number, task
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


def _entry(plan: StudyPlan, job: Job, number: int, task: Task, outcome: Outcome) -> Entry:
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
        **({"lost": True} if outcome.lost else {}),
        "results": outcome.results or job.without_result("unknown", outcome.lost),
    }
