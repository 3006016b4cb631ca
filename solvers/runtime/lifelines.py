"""The means by which a child process ends when its parent is killed, on each system."""

import atexit
import ctypes
import os
import signal
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_LIFELINE = "LINEPACK_LIFELINE"
_SET_PARENT_DEATH_SIGNAL = 1  # Linux's PR_SET_PDEATHSIG

_WATCH = """
import os, shutil, signal, subprocess, sys
for pid in sys.stdin.read().split():  # which returns once the parent is gone
    try:
        if os.name == "posix":
            os.killpg(int(pid), signal.SIGKILL)
        else:
            subprocess.run(["taskkill", "/F", "/T", "/PID", pid])
    finally:
        shutil.rmtree(sys.argv[1], ignore_errors=True)
"""


def die_with_parent() -> None:
    """Have Linux kill this process when its parent dies, even by SIGKILL."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)


def kill_group(leader: int) -> None:
    """Kill a process and those that it has started."""
    if os.name != "posix":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
        return
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


class Watchdog(subprocess.Popen[bytes]):
    """A small process that kills a group and removes its scratch folder, if this process dies first.

    A thread in the child would not do, since a solver may hold the interpreter's lock for hours.
    """

    def __init__(self, scratch: Path) -> None:
        command, silent = [sys.executable, "-I", "-S", "-c", _WATCH, str(scratch)], subprocess.DEVNULL
        super().__init__(
            command, stdin=subprocess.PIPE, stdout=silent, stderr=silent, bufsize=0, start_new_session=True
        )

    def watch(self, leader: int) -> None:
        """Name the leader of the group."""
        assert self.stdin is not None
        self.stdin.write(b"%d" % leader)

    def dismiss(self) -> None:
        """End the watchdog, which then does nothing."""
        self.kill()
        self.communicate()


@cache
def lifeline() -> int | None:
    """Return a pipe for a process that may outlive the user's program, unless that is killed.

    It gives a byte when the program ends in good order, and else nothing. Children share their parent's.
    """
    if os.name != "posix":
        return None
    parent, _, inherited = os.environ.pop(_LIFELINE, "").partition(" ")
    if parent == str(os.getppid()):
        return int(inherited)
    reader, writer = os.pipe()
    end = os.fdopen(writer, "wb", buffering=0)

    def release() -> None:
        with suppress(ValueError), end:  # a fork has closed it
            end.write(bytes(256))

    os.register_at_fork(after_in_child=end.close)
    atexit.register(release)
    return reader


def with_lifeline(environment: dict[str, str]) -> dict[str, Any]:
    """Return the options of `Popen` that give a fresh interpreter this environment and the lifeline."""
    line = lifeline()
    inherited = () if line is None else (line,)
    return {"env": environment | {_LIFELINE: f"{os.getpid()} {line}"}, "pass_fds": inherited}
