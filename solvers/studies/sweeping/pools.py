"""Where scenarios run: in processes on this machine, or on a Dask cluster."""

import contextlib
import logging
import os
import pickle
import queue
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from linepack.data import InputError
from linepack.solvers.runtime.child import CAN_FORK
from linepack.solvers.studies.sweeping.scenario import Task
from linepack.solvers.studies.sweeping.worker import Outcome, Worker

_CONNECT_WITHIN = 10  # s


class Pool(Protocol):
    """Workers that solve the scenarios of one study."""

    def size(self) -> int:
        """Return how many scenarios can run at once, as of now."""

    def submit(self, task: Task) -> Any:
        """Queue a scenario, and return a future that has `add_done_callback`."""

    def outcome(self, future: Any) -> Outcome:
        """Return what a future that is done has found."""

    def close(self) -> None:
        """Stop what still runs, and release the workers."""


def usable_cores() -> int:
    """Count the cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalPool:
    """A pool of processes on this machine. Its threads only wait, each for one process."""

    def __init__(self, job: bytes, workers: int) -> None:
        self._job = job
        self._workers = [Worker(fork=CAN_FORK) for _ in range(workers)]  # before there are any threads
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(workers)

    def size(self) -> int:
        return len(self._workers)

    def submit(self, task: Task) -> Any:
        return self._threads.submit(self._solve, task)

    def outcome(self, future: Any) -> Outcome:
        return future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.close()
        self._threads.shutdown()
        for worker in self._workers:
            worker.clean_up()

    def _solve(self, task: Task) -> Outcome:
        worker = self._idle.get()
        try:
            return worker.solve(self._job, task)
        finally:
            self._idle.put(worker)


class DaskPool:
    """A pool on a Dask cluster, which hands the scenarios of a lost worker to the others."""

    def __init__(self, job: bytes, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError("scheduler: Dask is not installed; pip install 'linepack[dask]'") from error
        self._distributed, self._own = distributed, isinstance(scheduler, str)
        self._client, self._address = scheduler, scheduler if self._own else "of the client"
        if self._own:
            try:
                if not scheduler.strip():  # which would have Dask start a cluster of its own
                    raise ValueError("the address is empty")
                self._client = distributed.Client(scheduler, timeout=_CONNECT_WITHIN, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"scheduler: no Dask scheduler answers at '{scheduler}': {error}") from error
            # We report a lost scheduler ourselves, without the client's tracebacks.
            logging.getLogger("distributed.client").addFilter(_is_critical)
        # A task rather than scattered data, so that Dask can make it again when its worker is lost.
        self._job = self._client.submit(bytes, job, key=f"linepack-job-{uuid.uuid4().hex}")

    def size(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except Exception as error:
            raise self._lost(error) from error

    def submit(self, task: Task) -> Any:
        try:
            key = f"linepack-scenario-{uuid.uuid4().hex}"
            # Pickled, or Dask would search all of a large case for futures.
            return self._client.submit(_solve_for_dask, self._job, pickle.dumps(task), key=key)
        except Exception as error:
            raise self._lost(error) from error

    def outcome(self, future: Any) -> Outcome:
        try:
            return future.result()
        except self._distributed.KilledWorker:
            return Outcome([], "Every Dask worker that took this scenario died.")
        except InputError:
            raise
        except Exception as error:
            raise self._lost(error) from error

    def close(self) -> None:
        if self._own:
            with contextlib.suppress(Exception):
                self._client.close()
            logging.getLogger("distributed.client").removeFilter(_is_critical)

    def _lost(self, error: Exception) -> InputError:
        cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(".")
        return InputError(f"scheduler {self._address}: the cluster failed: {cause}")


def _is_critical(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.CRITICAL


_by_thread: dict[int, Worker] = {}


def _solve_for_dask(job: bytes, task: bytes) -> Outcome:
    """Dask runs tasks in threads, where Pyomo and forking are unsafe. So each thread has a process."""
    return _by_thread.setdefault(threading.get_ident(), Worker()).solve(job, pickle.loads(task))
