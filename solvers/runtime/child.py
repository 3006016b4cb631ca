"""Running a task in a child process that cannot outlive its deadline or its parent."""

import ctypes
import os
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from linepack.solvers.runtime.processes import LOST, Channel, Child

Send = Callable[[Any], None]
Task = Callable[[Send], None]

GRACE = 2.0  # s between asking a solver to stop and killing it
_POLL = 0.1  # s

# A fork starts in milliseconds with the model in place. Elsewhere it is missing or unsafe.
CAN_FORK = sys.platform == "linux"

_set_ups: list[Callable[[], object]] = []  # that this process has done
_set_ups_of_forks: Counter[Callable[[], object]] = Counter()


@dataclass
class Ending:
    """How a task ended."""

    finished: bool = False  # the task returned
    overran: bool = False
    interrupted: bool = False
    exit_code: int | None = None  # negative for a signal


def run_in_child(task: Task, deadline: float, log: Path, receive: Send, tick: Callable[[], None]) -> Ending:
    """Run `task(send)`, and pass all that it sends to `receive`. It logs to `log`, in a scratch folder.

    Past the deadline or on Ctrl-C the child gets SIGINT and a short grace. Then its process group is killed.
    """
    ending, set_ups = Ending(), list[Callable[[], object]]()
    child = Child(partial(_report, task), log.parent, fork=CAN_FORK, log=log)

    def listen(until: float) -> None:
        while not ending.finished and (left := until - time.monotonic()) > 0:
            if child.channel.poll(min(left, _POLL)):
                try:
                    ending.finished, message = child.channel.recv()
                except LOST as error:
                    raise EOFError from error
                (set_ups.extend if ending.finished else receive)(message)
            tick()

    try:
        try:
            listen(deadline)
            ending.overran = not ending.finished
        except KeyboardInterrupt:
            ending.interrupted = True
        if not ending.finished:
            child.interrupt()
            listen(time.monotonic() + GRACE)
        elif CAN_FORK:
            _adopt(set_ups)
    except KeyboardInterrupt:
        ending.interrupted = True
    except EOFError:
        pass  # the child died; its exit code tells how
    finally:
        ending.exit_code = child.end()
    return ending


def run_here(task: Task, deadline: float, receive: Send) -> Ending:
    """Run the task in a process that is itself a watched child. An alarm kills that if the task hangs."""
    handler = signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, min(max(deadline - time.monotonic(), 0) + GRACE, 1e8))
    try:
        task(receive)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
    return Ending(finished=True)


def repeat_in_parent(set_up: Callable[[], object]) -> None:
    """Note a slow set-up that this process has done, and that later forks had better inherit."""
    _set_ups.append(set_up)


def _adopt(set_ups: list[Callable[[], object]]) -> None:
    """Do what a second fork has had to do. A program that solves only once does not pay twice."""
    _set_ups_of_forks.update(set_ups)
    for set_up in set_ups:
        if _set_ups_of_forks[set_up] == 2:
            set_up()


def _report(task: Task, channel: Channel) -> None:
    """Run in the child. Each message says whether it is the last, which holds the set-ups."""
    _set_ups.clear()
    try:
        task(lambda message: channel.send((False, message)))
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)  # the solvers' C buffers
    channel.send((True, _set_ups))
