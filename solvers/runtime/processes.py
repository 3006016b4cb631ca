"""Starting and ending child processes. None of them outlives a program that is killed.

A `Child` runs a Python task, in a fork or in a fresh interpreter, and exchanges messages with its parent.
`run_program` runs an executable, and `start_detached` a task that may outlast the program.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import traceback
import warnings
from collections.abc import Callable
from concurrent import futures
from contextlib import nullcontext, suppress
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import IO, Any, NoReturn, Protocol

from linepack.data import InputError
from linepack.solvers.runtime import blas
from linepack.solvers.runtime.lifelines import Watchdog, die_with_parent, kill_group, lifeline, with_lifeline

Detached = subprocess.Popen[bytes]

# With the parent's import path, the child finds the modules that hold a user's rules and laws.
_SERVE = f"""
import os, sys
messages = os.dup(1)
os.dup2(2, 1)
sys.path[:] = sys.argv[2:]
from {__name__} import _serve_spawned
_serve_spawned(sys.argv[1], messages)
"""
_WORK = """
import os, pickle, sys, threading
if os.name == "posix":  # the standard input is the lifeline
    threading.Thread(target=lambda: os.read(0, 1) or os._exit(1), daemon=True).start()
sys.path[:] = sys.argv[2:]
pickle.loads(bytes.fromhex(sys.argv[1]))()
"""
_POLL = 0.05  # s
LOST = (OSError, EOFError, pickle.UnpicklingError)  # what a channel raises once its other end has died


class Channel(Protocol):
    """One end of a two-way connection for Python objects, as `multiprocessing.Pipe` gives it."""

    def send(self, message: Any, /) -> None:
        """Send a message to the other end."""

    def poll(self, seconds: float, /) -> bool:
        """Wait for at most this long, and tell whether `recv` would return or raise at once."""

    def recv(self) -> Any:
        """Wait for the next message, and return it."""

    def close(self) -> None:
        """Close this end."""


class Child:
    """A process that runs `task(channel)`. It leads a group of processes, which ends with it.

    What it prints goes to `log`, or else to standard error. Only a process without threads may ask for a
    fork. Without one the task is pickled into the folder `scratch`, which is removed if the parent is killed.
    """

    channel: Channel

    def __init__(
        self, task: Callable[[Channel], None], scratch: Path, *, fork: bool, log: Path | None = None
    ) -> None:
        self._spawned: tuple[subprocess.Popen[bytes], Watchdog] | None = None
        with log.open("ab") if log else nullcontext() as output:
            self.pid = self._fork(task, output) if fork else self._spawn(task, scratch, output)

    def interrupt(self) -> None:
        """Send it a Ctrl-C, but not its group: a solver's program ends at a second one."""
        if os.name == "posix":
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGINT)

    def kill(self) -> None:
        """Kill it and its group. Any thread may call this."""
        if os.name == "posix" or (self._spawned and self._spawned[0].poll() is None):
            kill_group(self.pid)

    def end(self) -> int | None:
        """Kill it, wait for it, and return its exit code, which is negative for a signal."""
        self.kill()
        with suppress(OSError):
            self.channel.close()
        if self._spawned:
            self._spawned[1].dismiss()
            return self._spawned[0].wait()
        with suppress(ChildProcessError):  # the host program may reap children itself
            return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return None

    def _fork(self, task: Callable[[Channel], None], output: IO[bytes] | None) -> int:
        (self.channel, other_end), parent, _ = Pipe(), os.getpid(), lifeline()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # BLAS's idle threads draw it
            pid = os.fork()
        if pid == 0:
            _serve(lambda: task(other_end) if _settle_fork(parent, output) else None)
        with suppress(OSError):
            os.setpgid(pid, pid)  # as the child does: either may get there first
        other_end.close()
        return pid

    def _spawn(self, task: Callable[[Channel], None], scratch: Path, output: IO[bytes] | None) -> int:
        from linepack.solvers.runtime.packing import pack

        with (task_file := scratch / "task.pickle").open("wb") as file:
            try:
                pack(task, file)
            except (pickle.PicklingError, TypeError, ValueError, RuntimeError) as error:
                raise InputError(
                    f"on this system the model goes to another process, but it cannot be pickled: {error}; "
                    "keep open files, locks and the like off the model and out of its rules"
                ) from error
        watchdog, pipe = Watchdog(scratch), subprocess.PIPE
        try:
            inherited = with_lifeline({blas.THREADS: "1", **os.environ})
            process = _python(_SERVE, str(task_file), stdin=pipe, stdout=pipe, stderr=output, **inherited)
        except OSError:
            watchdog.dismiss()
            raise
        watchdog.watch(process.pid)
        assert process.stdout and process.stdin
        self._spawned, self.channel = (process, watchdog), _Streams(process.stdout, process.stdin)
        return process.pid


def start_detached(work: Callable[[], object], log: Path) -> Detached | None:
    """Run `work` in a fresh interpreter that outlives this program, unless the program is killed.

    Returns None, and starts nothing, while another such process writes to the same `log`.
    """
    with log.open("ab") as output:
        try:
            import fcntl

            fcntl.flock(output, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the process inherits it with its output
        except BlockingIOError:
            return None
        except (ImportError, OSError):  # where there are no locks, each program starts its own
            pass
        output.truncate(0)
        line = subprocess.DEVNULL if lifeline() is None else lifeline()
        return _python(_WORK, pickle.dumps(work).hex(), stdin=line, stdout=output, stderr=output, umask=0o022)


def run_program(command: list[str], log: Path, in_time: Callable[[], object]) -> tuple[str, bool]:
    """Run an executable in the folder of `log`, and send it a Ctrl-C once `in_time()` fails.

    It stays in this process's group. Returns how it ended, in words, and whether it was interrupted.
    """
    with (
        log.open("wb") as output,
        subprocess.Popen(
            command,
            cwd=log.parent,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            preexec_fn=die_with_parent if sys.platform == "linux" else None,
        ) as process,
    ):
        while True:
            with suppress(subprocess.TimeoutExpired):
                return describe_exit(process.wait(_POLL)), False
            if not in_time():
                break
        if os.name == "posix":
            process.send_signal(signal.SIGINT)  # the only one: at a second, a solver exits without its point
        return describe_exit(process.wait()), True


def describe_exit(code: int | None) -> str:
    """Say how a process ended, in words that follow its name."""
    if code is not None and code < 0:
        return f"was killed by {signal.Signals(-code).name}"
    return f"exited with code {code}"


def _python(code: str, argument: str, **options: Any) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-c", code, argument, *map(str, sys.path)]
    return subprocess.Popen(command, start_new_session=True, **options)


def _settle_fork(parent: int, output: IO[bytes] | None) -> bool:
    """Part a fork from its parent's terminal and handlers. Returns False if the parent is gone already."""
    gc.freeze()  # or the collector would copy the whole inherited heap, page by page
    gc.set_threshold(50_000)  # a solve makes many objects and little garbage
    os.setpgid(0, 0)  # Ctrl-C is the parent's to handle
    die_with_parent()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for number in (signal.SIGTTIN, signal.SIGTTOU):  # or using the terminal would stop this background job
        signal.signal(number, signal.SIG_IGN)
    signal.set_wakeup_fd(-1)
    if output:
        os.dup2(output.fileno(), 2)
    os.dup2(2, 1)  # what it prints must not get into the JSON on standard output
    sys.stdout = sys.stderr = os.fdopen(2, "w", buffering=1, errors="replace", closefd=False)
    return os.getppid() == parent


def _serve_spawned(task_file: str, messages: int) -> NoReturn:
    from linepack.solvers.runtime.packing import unpack

    def load_and_run() -> None:
        with Path(task_file).open("rb") as file:
            task = unpack(file)
        task(_Streams(sys.stdin.buffer, os.fdopen(messages, "wb")))

    die_with_parent()
    sys.stdout = sys.stderr
    _serve(load_and_run)


def _serve(work: Callable[[], object]) -> NoReturn:
    code = 1
    try:
        work()
        code = 0
    except BaseException:
        traceback.print_exc()
        sys.stderr.flush()
    finally:
        os._exit(code)


class _Streams:
    """A channel over standard streams. A thread does the waiting, since Windows cannot poll them."""

    def __init__(self, reader: IO[bytes], writer: IO[bytes]) -> None:
        self._reader, self._writer = reader, writer
        self._thread = futures.ThreadPoolExecutor(1)
        self._next: futures.Future[Any] | None = None

    def send(self, message: Any) -> None:
        self._writer.write(pickle.dumps(message))
        self._writer.flush()

    def poll(self, seconds: float) -> bool:
        self._next = self._next or self._thread.submit(pickle.load, self._reader)
        return bool(futures.wait([self._next], seconds).done)

    def recv(self) -> Any:
        arrived, self._next = self._next, None
        return arrived.result() if arrived else pickle.load(self._reader)

    def close(self) -> None:
        self._thread.shutdown()
        self._reader.close()
        self._writer.close()
