"""The machine code of one folder of loops: where it is kept, having it built, and loading it."""

import ctypes
import errno
import hashlib
import importlib
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

from linepack.solvers.adapters import SolverError
from linepack.solvers.runtime.spawning import lifeline

_BUILD = f"""
import os, sys, threading
if os.name == "posix":  # the standard input is the lifeline
    threading.Thread(target=lambda: os.read(0, 1) or os._exit(1), daemon=True).start()
sys.path[:] = sys.argv[2:]
from {__package__}.building import build
build(sys.argv[1])
"""
_ROOM = 2**20  # bytes; more than the code takes
_DIGEST = hashlib.sha256().digest_size
_POLL = 0.05  # s


class Library:
    def __init__(self, package: str) -> None:
        self.package, self.source = package, Path(importlib.import_module(package).__path__[0])
        self._engine: Any = None
        self._entries: dict[str, Callable[[int], int]] = {}
        self._builder: subprocess.Popen[bytes] | None = None
        self._obstacle = ""  # why no builder could start

    @cached_property
    def name(self) -> str:
        """It differs for every source, compiler and processor."""
        digest = hashlib.sha256(repr((version("llvmlite"), _processor())).encode())
        for path in (*sorted(self.source.glob("*.py")), *sorted(Path(__file__).parent.glob("*.py"))):
            digest.update(path.read_bytes())
        return f"linepack-{self.source.name}-{digest.hexdigest()[:16]}"

    @property
    def folders(self) -> list[Path]:
        """Where the code may be kept."""
        if chosen := os.environ.get("LINEPACK_CACHE"):
            return [Path(chosen)]
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - never raises
        return [self.source / "__pycache__", *([Path(home, "linepack")] if Path(home).is_absolute() else [])]

    def writable_folders(self) -> list[Path]:
        usable = [folder for folder in self.folders if _is_writable(folder) and self._trusts(folder)]
        return usable or _private_folder(create=True)

    def load(self) -> bool:
        """False if it has not been built."""
        for folder in () if self._engine else (*self.folders, *_private_folder(create=False)):
            with suppress(OSError):
                if not (self._trusts(folder) and self._trusts(folder / self.name)):
                    continue
                kept = (folder / self.name).read_bytes()
                if hashlib.sha256(kept[_DIGEST:]).digest() == kept[:_DIGEST]:
                    self.adopt(kept[_DIGEST:])
                    break
        return self._engine is not None

    def _trusts(self, path: Path) -> bool:
        """Whoever can write there could have this user run any code. Beside the source they can already."""
        if sys.platform == "win32" or path.is_relative_to(self.source):
            return True
        found = path.stat()
        return found.st_uid in (os.getuid(), 0) and not found.st_mode & 0o022

    def adopt(self, code: bytes) -> None:
        from llvmlite import binding

        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        self._engine, self._code = engine, code

    def save(self, code: bytes) -> None:
        for folder in self.writable_folders():
            draft = folder / f"{self.name}.{os.getpid()}"
            with suppress(OSError):
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                draft.chmod(0o644)
                draft.replace(folder / self.name)
            draft.unlink(missing_ok=True)

    def is_building(self) -> bool:
        """Start the build, unless some process has. False once it has ended, well or not.

        The builder outlives a short solve, or no run of short solves would ever get the code.
        It does not outlive a program that is killed.
        """
        if self._builder is not None:
            return self._builder.poll() is None
        if self.load() or not (folders := self.writable_folders()):
            return False
        try:
            with (folders[-1] / f"{self.name}.log").open("ab") as log:
                if _locked(log) and not self.load():  # the builder inherits the lock with its output
                    log.truncate(0)
                    command = [sys.executable, "-c", _BUILD, self.package, *map(str, sys.path)]
                    line = subprocess.DEVNULL if lifeline() is None else lifeline()
                    self._builder = subprocess.Popen(
                        command, stdin=line, stdout=log, stderr=log, start_new_session=True
                    )
        except OSError as error:
            self._obstacle = f"{error.filename or folders[-1]}: {error.strerror}"
            return False
        return True

    def wait(self, in_time: Callable[[], object] = lambda: True) -> bool:
        """Whether it is loaded, after building it if need be."""
        while not self.load() and self.is_building() and in_time():
            time.sleep(_POLL)
        return self.load()

    @property
    def failure(self) -> str:
        """For a result, which holds no path of this machine."""
        return "The loops could not be compiled; `linepack solvers --compile` says why."

    def require(self) -> None:
        for folder in self.folders if not self.load() else ():
            if _is_writable(folder) and not self._trusts(folder):
                logging.getLogger("linepack").warning(
                    f"Warning: others may write to {folder}, so it is not used"
                )
        if not self.wait():
            raise SolverError(f"The loops could not be compiled. {self._cause()}")

    def _cause(self) -> str:
        folders = self.writable_folders()
        for folder in folders or self.folders:
            try:
                with tempfile.TemporaryFile(dir=folder) as probe:
                    probe.write(os.urandom(_ROOM))
            except OSError as error:
                full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
                cause = "the disk is full" if full else error.strerror
                return f"{folder} cannot hold them: {cause}. LINEPACK_CACHE can name another folder."
        if not folders:
            return "No folder that is yours alone can hold them; name one in LINEPACK_CACHE."
        return self._obstacle or f"{folders[-1] / self.name}.log says why."

    def entry(self, name: str) -> Callable[[int], int]:
        if name not in self._entries:
            self.require()
            address = self._engine.get_function_address(f"linepack_{name}")
            self._entries[name] = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(address)
        return self._entries[name]


@cache
def library_of(package: str) -> Library:
    return Library(package)


@cache
def _processor() -> tuple[str, str, str]:
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def target_machine() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    triple, name, features = _processor()
    target = binding.Target.from_triple(triple)
    placing = "static" if target.name.startswith("x86") else "pic" if "ppc" in target.name else "default"
    return target.create_target_machine(name, features, 3, placing, "jitdefault", jit=True)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(0o755, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_folder(*, create: bool) -> list[Path]:
    """The last resort. Others can write among the temporary files, so it must be the user's alone."""
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir(), f"linepack-cache-{os.getuid()}")
        if create:
            folder.mkdir(mode=0o700, exist_ok=True)
        if (found := folder.lstat()).st_uid == os.getuid() and not found.st_mode & 0o077:
            return [folder]
    return []


def _locked(file: IO[bytes]) -> bool:
    """False if another process holds the lock. Where there are no locks, each process builds for itself."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        pass
    return True
