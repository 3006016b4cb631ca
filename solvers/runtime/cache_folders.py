"""The folders in which machine code may be kept between runs, and which of them can be trusted."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_ROOM = 2**21  # bytes; more than the code takes


class CacheFolders:
    """The places for the machine code of the modules in the folder `source`."""

    def __init__(self, source: Path) -> None:
        self._source = source

    @property
    def preferred(self) -> list[Path]:
        """The folder that LINEPACK_CACHE names, or else one beside the source and one in the user's home."""
        if chosen := os.environ.get("LINEPACK_CACHE"):
            return [Path(chosen).absolute()]
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - never raises
        return [self._source / "__pycache__", *([Path(home, "linepack")] if Path(home).is_absolute() else [])]

    def holding(self, name: str) -> list[Path]:
        """List the trusted folders that have a file of this name."""
        folders = (*self.preferred, *_private_folder(create=False))
        return [each for each in folders if os.access(each / name, os.R_OK) and self.trusts(each)]

    def writable(self) -> Path | None:
        """Return the first trusted folder that can be written, and create it if need be."""
        usable = (folder for folder in self.preferred if is_writable(folder) and self.trusts(folder))
        return next(usable, None) or next(iter(_private_folder(create=True)), None)

    def trusts(self, path: Path) -> bool:
        """Tell whether no other user can write there, and so have this one run any code.

        Whoever can write beside the source can do that already.
        """
        if sys.platform == "win32" or path.is_relative_to(self._source):
            return True
        found = path.stat()
        return found.st_uid in (os.getuid(), 0) and not found.st_mode & 0o022

    def trusts_all(self, folder: Path) -> bool:
        """Tell whether the folder and all that it holds can be trusted."""
        return all(map(self.trusts, (folder, *folder.rglob("*"))))

    def lack(self) -> str:
        """Say why no code can be kept, such as a full disk. The text is empty if nothing is wrong."""
        usable = self.writable()
        for folder in [usable] if usable else self.preferred:
            try:
                with tempfile.TemporaryFile(dir=folder) as probe:
                    probe.write(os.urandom(_ROOM))
            except OSError as error:
                full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
                cause = "the disk is full" if full else error.strerror
                return f"{folder} cannot hold them: {cause}. LINEPACK_CACHE can name another folder."
        return "" if usable else "No folder that is yours alone can hold them; name one in LINEPACK_CACHE."


def is_writable(folder: Path) -> bool:
    """Tell whether files can be made in the folder, and create it if need be."""
    try:
        folder.mkdir(0o755, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@contextmanager
def writable_copy(folder: Path) -> Iterator[Path]:
    """Yield the folder, or a passing copy if it is read-only. Numba reads no cache that it cannot write."""
    if is_writable(folder):
        yield folder
        return
    with tempfile.TemporaryDirectory(prefix="linepack-") as copy:
        for file in folder.glob("*/*"):
            Path(copy, file.parent.name).mkdir(exist_ok=True)
            shutil.copyfile(file, Path(copy, file.parent.name, file.name))
        yield Path(copy)


def _private_folder(*, create: bool) -> list[Path]:
    """Return the last resort. Others can write among the temporary files, so it must be the user's alone."""
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir(), f"linepack-cache-{os.getuid()}")
        if create:
            folder.mkdir(mode=0o700, exist_ok=True)
        if (found := folder.lstat()).st_uid == os.getuid() and not found.st_mode & 0o077:
            return [folder]
    return []
