"""A process that solves one scenario after another, and is replaced if it dies."""

import gc
import pickle
import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from linepack.data import InputError
from linepack.solvers.runtime import blas
from linepack.solvers.runtime.processes import LOST, Channel, Child, describe_exit
from linepack.solvers.studies.sweeping.scenario import Saved, ScenarioSolver, Task

_ATTEMPTS = 2
_SOLVER_LOST = "The solver's process "  # how `solve` begins to tell of a crash or a kill


class Outcome(NamedTuple):
    """The results of one scenario, or the way in which its process was lost."""

    results: list[Saved]
    lost: str = ""  # how a process ended before its time


class Worker:
    """The parent's handle on a worker. A fork starts at once, but needs a parent without threads."""

    def __init__(self, *, fork: bool = False) -> None:
        self._child: Child | None = None
        self._closed, self._job = False, b""  # the job that the process holds
        if fork:
            self._start(fork=True)

    def solve(self, job: bytes, task: Task) -> Outcome:
        """Solve a scenario of the pickled `Job`. If its process is lost, it is tried once more."""
        for _ in range(_ATTEMPTS):
            if not (outcome := self._attempt(job, task)).lost or self._closed:
                break
            task = replace(task, isolated=True)
        return outcome

    def close(self) -> None:
        """Kill the process for good. Another thread may call this, to end a solve."""
        self._closed = True
        if child := self._child:
            child.kill()

    def clean_up(self) -> int | None:
        """End the process, remove its files, and return its exit code."""
        child, self._child = self._child, None
        if child is None:
            return None
        code = child.end()
        shutil.rmtree(self._scratch, ignore_errors=True)
        return code

    def _attempt(self, job: bytes, task: Task) -> Outcome:
        channel = (self._child or self._start(fork=False)).channel
        if self._closed:
            return Outcome([], "The worker was stopped.")
        try:
            channel.send((None if job == self._job else job, task))
            self._job = job
            reply = channel.recv()
        except LOST:
            return Outcome([], f"The worker's process {describe_exit(self.clean_up())}.")
        if isinstance(reply, str):
            self._job = b""
            raise InputError(reply)
        return Outcome(reply, next((r["message"] for r in reply if _SOLVER_LOST in r["message"]), ""))

    def _start(self, *, fork: bool) -> Child:
        self._job = b""
        try:
            self._scratch = Path(tempfile.mkdtemp(prefix="linepack-"))  # a killed worker leaves it
            self._child = Child(partial(_serve, self._scratch), self._scratch, fork=fork)
        except OSError as error:
            raise InputError(f"a worker cannot be started: {error.strerror}") from error
        return self._child


def _serve(scratch: Path, channel: Channel) -> None:
    tempfile.tempdir = str(scratch)
    blas.use_one_thread()
    solver: Any = None
    with suppress(*LOST):
        while True:
            job, task = channel.recv()
            try:
                solver = _new_solver(job) if job else solver
            except Exception as error:
                channel.send(f"a worker cannot load the study: {type(error).__name__}: {error}")
            else:
                channel.send(_reply(solver, task))
    shutil.rmtree(scratch, ignore_errors=True)


def _new_solver(job: bytes) -> ScenarioSolver:
    solver = ScenarioSolver(pickle.loads(job))
    gc.unfreeze()  # an earlier study's model may go
    gc.freeze()  # or the collector would walk through the libraries' objects every few scenarios
    return solver


def _reply(solver: ScenarioSolver, task: Task) -> list[Saved] | str:
    """Return the results, or else the reason why the whole study must stop."""
    try:
        return solver.solve(task)
    except (OSError, MemoryError) as error:  # the machine's fault, not the scenario's
        return f"a worker cannot go on: {error or 'out of memory'}"
    except Exception as error:
        return task.without_result("unknown", f"The scenario raised {type(error).__name__}: {error}")
