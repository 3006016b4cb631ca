"""Starting a fresh interpreter that cannot outlive this one, where the system offers nothing for that."""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from typing import Any

_LIFELINE = "LINEPACK_LIFELINE"

# A thread in the child would not do, since a solver may hold the interpreter's lock for hours.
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


class Spawned(subprocess.Popen[bytes]):
    """It leads a group of processes. If this one dies first, a watchdog kills them and removes `scratch`."""

    def __init__(self, code: str, arguments: list[str], scratch: str, **streams: Any) -> None:
        self._watchdog = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _WATCH, scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        line = lifeline()
        inherited = {"OPENBLAS_NUM_THREADS": "1", **os.environ, _LIFELINE: f"{os.getpid()} {line}"}
        try:
            super().__init__(
                [sys.executable, "-c", code, *arguments, *map(str, sys.path)],
                env=inherited,
                pass_fds=() if line is None else (line,),
                start_new_session=True,
                **streams,
            )
        except OSError:
            self._dismiss()
            raise
        assert self._watchdog.stdin is not None
        self._watchdog.stdin.write(b"%d" % self.pid)

    def end(self) -> int:
        """Wait for the process, which has been killed or has left, and return its exit code."""
        self._dismiss()
        return self.wait()

    def _dismiss(self) -> None:
        self._watchdog.kill()
        self._watchdog.communicate()


@cache
def lifeline() -> int | None:
    """A pipe for a process that may outlive the user's program, unless that is killed.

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
