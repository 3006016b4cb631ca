"""Letting one run at a time write to a folder."""

import errno
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from linepack.data.errors import InputError

LOCK_FILE = ".linepack-lock"

# The system's locks belong to a process, so that a forked solver holds none. This tells its threads apart.
_holders: dict[tuple[int, Path], int] = {}


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Create the folder and lock it for this context. Yield False if this thread holds the lock already."""
    key, thread = (os.getpid(), folder.resolve()), threading.get_ident()
    if _holders.get(key) == thread:
        yield False
        return
    if _holders.setdefault(key, thread) != thread:
        raise _busy(folder)
    with ExitStack() as stack:
        stack.callback(_holders.pop, key)
        if not os.path.lexists(folder):
            stack.callback(remove_if_empty, folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context((folder / LOCK_FILE).open("ab"))
        except OSError as error:
            raise InputError(f"{folder}: cannot be written as a folder: {error.strerror}") from error
        if not _takes(file, folder / LOCK_FILE):
            raise _busy(folder)
        try:
            yield True
        finally:
            if sys.platform == "win32":  # it removes no open file
                file.close()
            with suppress(OSError):
                (folder / LOCK_FILE).unlink()


def remove_if_empty(folder: Path) -> None:
    """Remove a folder if it exists and is empty."""
    with suppress(OSError):
        folder.rmdir()


def _takes(file: IO[bytes], path: Path) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return os.path.samestat(os.fstat(file.fileno()), path.stat())  # its last holder may just have left
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN, errno.ENOENT)  # else the disk has no locks


def _busy(folder: Path) -> InputError:
    return InputError(f"{folder}: another run is writing to this folder; wait for it, or choose another")
