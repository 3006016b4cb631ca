"""Running a task in a child process that cannot outlive its deadline or its parent."""

import contextlib
import ctypes
import gc
import os
import pickle
import signal
import subprocess
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, NoReturn

from linepack.data import InputError
from linepack.solvers.runtime.spawning import Spawned, lifeline

Send = Callable[[Any], None]
Task = Callable[[Send], None]

GRACE = 2.0  # s between asking a solver to stop and killing it
_POLL = 0.1  # s
_SET_PARENT_DEATH_SIGNAL = 1  # Linux's PR_SET_PDEATHSIG
# With the parent's import path, the child finds the modules that hold a user's rules and laws.
_START = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import serve_spawned; serve_spawned()"

# A fork starts in milliseconds with the model in place. Elsewhere it is missing or unsafe.
CAN_FORK = sys.platform == "linux"


@dataclass
class Ending:
    finished: bool = False  # the task returned
    overran: bool = False
    interrupted: bool = False
    exit_code: int | None = None  # negative for a signal


def run_in_child(task: Task, deadline: float, log: Path, receive: Send, tick: Callable[[], None]) -> Ending:
    """Run `task(send)`, and pass all that it sends to `receive`. It logs to `log`, in a scratch folder.

    Past the deadline or on Ctrl-C the child gets SIGINT and a short grace. Then its process group is killed.
    """
    ending = Ending()
    child = _Forked(task, log) if CAN_FORK else _Spawned(task, log)

    def listen(until: float) -> None:
        while not ending.finished and (left := until - time.monotonic()) > 0:
            if child.poll(min(left, _POLL)):
                message = child.receive()
                ending.finished = message is None
                if message is not None:
                    receive(message)
            tick()

    try:
        try:
            listen(deadline)
            ending.overran = not ending.finished
        except KeyboardInterrupt:
            ending.interrupted = True
        if not ending.finished:
            child.ask_to_stop()
            listen(time.monotonic() + GRACE)
    except KeyboardInterrupt:
        ending.interrupted = True
    except (EOFError, pickle.UnpicklingError):
        pass  # the child died; its exit code tells how
    finally:
        ending.exit_code = child.kill()
    return ending


def run_here(task: Task, deadline: float, receive: Send) -> Ending:
    """For a process that is itself a watched child: an alarm kills it if the task hangs. It saves a fork."""
    handler = signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, min(max(deadline - time.monotonic(), 0) + GRACE, 1e8))
    try:
        task(receive)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
    return Ending(finished=True)


def die_with_parent() -> None:
    """Have Linux kill this process when its parent dies, even by SIGKILL."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)


def describe_exit(code: int | None) -> str:
    if code is not None and code < 0:
        return f"was killed by {signal.Signals(-code).name}"
    return f"exited with code {code}"


def _serve(task: Task, send: Send, leave: Callable[[int], NoReturn]) -> NoReturn:
    code = 1
    try:
        task(send)
        send(None)
        code = 0
    except BaseException:
        traceback.print_exc()
        sys.stderr.flush()
    finally:
        leave(code)


def _signal_group(leader: int, number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, number)


class _Forked:
    def __init__(self, task: Task, log: Path) -> None:
        reader, writer = Pipe(duplex=False)
        parent, _ = os.getpid(), lifeline()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # BLAS's idle threads draw it
            self._pid = os.fork()
        if self._pid == 0:
            _serve(lambda send: self._settle_and_run(task, send, parent, log), writer.send, os._exit)
        with contextlib.suppress(OSError):
            os.setpgid(self._pid, self._pid)  # as the child does: either may get there first
        writer.close()
        self._reader: Connection[Any, Any] = reader

    @staticmethod
    def _settle_and_run(task: Task, send: Send, parent: int, log: Path) -> None:
        gc.freeze()  # or the collector would copy the whole inherited heap, page by page
        os.setpgid(0, 0)
        die_with_parent()
        if os.getppid() != parent:
            return
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.set_wakeup_fd(-1)
        output = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        os.dup2(output, 1)
        os.dup2(output, 2)
        sys.stdout = sys.stderr = os.fdopen(output, "w", buffering=1, errors="replace")
        try:
            task(send)
        finally:
            ctypes.CDLL(None).fflush(None)  # the solvers' C buffers

    def poll(self, seconds: float) -> bool:
        return self._reader.poll(seconds)

    def receive(self) -> Any:
        try:
            return self._reader.recv()
        except OSError as error:  # cut off in the middle of a message
            raise EOFError from error

    def ask_to_stop(self) -> None:
        """Not its group: a solver's program ends at a second SIGINT, and its adapter sends it one."""
        with contextlib.suppress(ProcessLookupError):
            os.kill(self._pid, signal.SIGINT)

    def kill(self) -> int | None:
        _signal_group(self._pid, signal.SIGKILL)
        self._reader.close()
        try:
            return os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        except ChildProcessError:  # the host program reaps children itself
            return None


class _Spawned:
    """A fresh interpreter. The task and its messages pass through files, which every system can do."""

    def __init__(self, task: Task, log: Path) -> None:
        from linepack.solvers.runtime.packing import pack

        task_file, self._mail = log.with_name("task.pickle"), log.with_name("mail")
        with task_file.open("wb") as file:
            try:
                pack(task, file)
            except (pickle.PicklingError, TypeError, ValueError, RuntimeError) as error:
                raise InputError(
                    f"on this system the model goes to another process, but it cannot be pickled: {error}; "
                    "keep open files, locks and the like off the model and out of its rules"
                ) from error
        self._mail.mkdir()
        self._received = 0
        with log.open("ab") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            self._process = Spawned(_START, [str(task_file), str(self._mail)], str(log.parent), **streams)

    def poll(self, seconds: float) -> bool:
        if self._process.poll() is not None or (self._mail / str(self._received)).exists():
            return True
        time.sleep(seconds / 5)
        return False

    def receive(self) -> Any:
        letter = self._mail / str(self._received)
        if not letter.exists():
            raise EOFError
        self._received += 1
        return pickle.loads(letter.read_bytes())

    def ask_to_stop(self) -> None:
        if os.name == "posix":
            self._process.send_signal(signal.SIGINT)

    def kill(self) -> int | None:
        if os.name == "posix":
            _signal_group(self._process.pid, signal.SIGKILL)
        elif self._process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(self._process.pid)], capture_output=True)
        return self._process.end()


def serve_spawned() -> NoReturn:
    from linepack.solvers.runtime.packing import unpack

    task_file, mail = map(Path, sys.argv[1:3])
    numbers = iter(range(sys.maxsize))

    def send(message: Any) -> None:
        (mail / "draft").write_bytes(pickle.dumps(message))
        (mail / "draft").replace(mail / str(next(numbers)))

    def load_and_run(send: Send) -> None:
        with task_file.open("rb") as file:
            task = unpack(file)
        task(send)

    die_with_parent()
    _serve(load_and_run, send, sys.exit)
