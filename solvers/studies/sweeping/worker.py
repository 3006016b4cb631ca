"""A process that solves one scenario after another, and is replaced if it dies."""

import contextlib
import gc
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from typing import IO, Any, NamedTuple, NoReturn

from linepack.data import InputError
from linepack.solvers.runtime.child import describe_exit, die_with_parent
from linepack.solvers.runtime.spawning import Spawned, lifeline
from linepack.solvers.studies.sweeping.scenario import Saved, ScenarioSolver, Task

_ATTEMPTS = 2
_SOLVER_LOST = "The solver's process "  # how `solve` begins to tell of a crash or a kill
_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve_spawned; serve_spawned()"


class Outcome(NamedTuple):
    results: list[Saved]
    lost: str = ""  # how a process ended before its time


class Worker:
    """The parent's end. A forked worker starts at once; only a process without threads may ask for one."""

    def __init__(self, *, fork: bool = False) -> None:
        self._pid: int | None = None
        self._closed, self._job = False, b""  # the job that the process holds
        if fork:
            self._start(fork=True)

    def solve(self, job: bytes, task: Task) -> Outcome:
        """`job` is the pickled `Job`. A scenario whose process is lost is tried once more."""
        for _ in range(_ATTEMPTS):
            if not (outcome := self._attempt(job, task)).lost or self._closed:
                break
            task = replace(task, isolated=True)
        return outcome

    def close(self) -> None:
        """May be called from another thread, to end a solve."""
        self._closed = True
        self._kill()

    def clean_up(self) -> int | None:
        """Wait for the process to end, and return its exit code."""
        if self._pid is None:
            return None
        self._kill()
        pid, self._pid, code = self._pid, None, None
        for pipe in (self._tasks, self._replies):
            with contextlib.suppress(OSError):
                pipe.close()
        with contextlib.suppress(ChildProcessError):
            code = self._spawned.end() if self._spawned else os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        shutil.rmtree(self._scratch, ignore_errors=True)
        return code

    def _attempt(self, job: bytes, task: Task) -> Outcome:
        if self._pid is None:
            self._start(fork=False)
        if self._closed:
            return Outcome([], "The worker was stopped.")
        try:
            pickle.dump((None if job == self._job else job, task), self._tasks)
            self._tasks.flush()
            self._job = job
            reply = pickle.load(self._replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            return Outcome([], f"The worker's process {describe_exit(self.clean_up())}.")
        if isinstance(reply, str):
            self._job = b""
            raise InputError(reply)
        return Outcome(reply, next((r["message"] for r in reply if _SOLVER_LOST in r["message"]), ""))

    def _kill(self) -> None:
        if (pid := self._pid) is not None:
            with contextlib.suppress(OSError):
                os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    def _start(self, *, fork: bool) -> None:
        self._job = b""
        self._spawned: Spawned | None = None
        self._tasks: Any
        self._replies: Any
        try:
            self._scratch = tempfile.mkdtemp(
                prefix="linepack-"
            )  # ours to remove, since workers end by a kill
            self._pid = self._fork() if fork else self._spawn()
        except OSError as error:
            raise InputError(f"a worker cannot be started: {error.strerror}") from error

    def _spawn(self) -> int:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._spawned = Spawned(_START, [self._scratch], self._scratch, **pipes)
        self._tasks, self._replies = self._spawned.stdin, self._spawned.stdout
        return self._spawned.pid

    def _fork(self) -> int:
        (task_out, task_in), (reply_out, reply_in), parent = os.pipe(), os.pipe(), os.getpid()
        lifeline()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # BLAS's idle threads draw it
            pid = os.fork()
        if pid == 0:
            try:
                os.setsid()  # Ctrl-C is the parent's to handle
                die_with_parent()
                signal.signal(signal.SIGTERM, signal.SIG_DFL)
                if os.getppid() == parent:
                    _serve(os.fdopen(task_out, "rb"), os.fdopen(reply_in, "wb"), self._scratch)
            finally:
                os._exit(1)
        os.close(task_out)
        os.close(reply_in)
        self._tasks, self._replies = os.fdopen(task_in, "wb"), os.fdopen(reply_out, "rb")
        return pid


def serve_spawned() -> NoReturn:
    die_with_parent()
    _serve(sys.stdin.buffer, os.fdopen(os.dup(1), "wb"), sys.argv[1])


def _serve(tasks: IO[bytes], replies: IO[bytes], scratch: str) -> NoReturn:
    tempfile.tempdir = scratch
    os.dup2(2, 1)  # what an `edit` function prints must not get into the JSON on standard output
    sys.stdout = sys.stderr = os.fdopen(2, "w", buffering=1, errors="replace", closefd=False)
    solver: Any = None
    try:
        while True:
            job, task = pickle.load(tasks)
            try:
                solver = _new_solver(job) if job else solver
            except Exception as error:
                reply: list[Saved] | str = f"a worker cannot load the study: {type(error).__name__}: {error}"
            else:
                reply = _reply(solver, task)
            pickle.dump(reply, replies)
            replies.flush()
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)


def _new_solver(job: bytes) -> ScenarioSolver:
    solver = ScenarioSolver(pickle.loads(job))
    gc.unfreeze()  # an earlier study's model may go
    gc.freeze()  # or the collector would walk through the libraries' objects every few scenarios
    return solver


def _reply(solver: ScenarioSolver, task: Task) -> list[Saved] | str:
    """The results, or else why the whole study must stop."""
    try:
        return solver.solve(task)
    except (OSError, MemoryError) as error:  # the machine's fault, not the scenario's
        return f"a worker cannot go on: {error or 'out of memory'}"
    except Exception as error:
        return solver.job.without_result("unknown", f"The scenario raised {type(error).__name__}: {error}")
