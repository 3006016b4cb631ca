"""Many trials, in several processes, with a file that lets a run go on where it stopped."""

import json
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict
from itertools import groupby
from pathlib import Path

from linepack.data import InputError

from .families import FAMILIES
from .trial import Record, run_trial

Trials = list[tuple[str, int]]

_LEAST_BATCH = 25


def run(
    trials: Trials, workers: int = 1, patience: float = 1.0, file: Path | None = None
) -> Iterator[Record]:
    """Yield each trial's record: first those that the file holds, then the others as they end."""
    saved = _saved(file) if file and file.exists() else {}
    yield from (saved[trial] for trial in trials if trial in saved)
    batches = _batches([trial for trial in trials if trial not in saved])
    if workers == 1:
        for batch in batches:
            yield from _run_batch(batch, patience, file)
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        for future in as_completed([pool.submit(_listed, batch, patience, file) for batch in batches]):
            yield from future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _batches(trials: Trials) -> list[Trials]:
    """Batch the trials by base, with the families in turn, so that a run cut short has some of each."""

    def key(trial: tuple[str, int]) -> tuple[str, int]:
        return trial[0], trial[1] // max(FAMILIES[trial[0]].seeds_per_base, _LEAST_BATCH)

    batches = [list(batch) for _, batch in groupby(trials, key)]
    first = min((seed for _, seed in trials), default=0)
    return sorted(batches, key=lambda batch: (batch[0][1] - first) / FAMILIES[batch[0][0]].share)


def _run_batch(batch: Trials, patience: float, file: Path | None) -> Iterator[Record]:
    for family, seed in batch:
        record = run_trial(family, seed, patience)
        if file:
            with file.open("ab", buffering=0) as lines:  # one write a line, so that workers' lines do not mix
                lines.write(json.dumps(asdict(record)).encode() + b"\n")
        yield record


def _listed(batch: Trials, patience: float, file: Path | None) -> list[Record]:
    return list(_run_batch(batch, patience, file))


def _saved(file: Path) -> dict[tuple[str, int], Record]:
    *lines, unfinished = file.read_bytes().split(b"\n")
    try:
        records = [Record(**json.loads(line)) for line in lines]
        if not b'{"family"'.startswith(unfinished[:9]):
            raise ValueError("its last line is not a trial's")
    except (ValueError, TypeError) as error:
        raise InputError(f"{file}: not a file of trials: {error}") from error
    if unfinished:  # the run was killed as it wrote
        with file.open("r+b") as opened:
            opened.truncate(file.stat().st_size - len(unfinished))
    return {(record.family, record.seed): record for record in records}
