"""An `--out` folder, which tracks linepack's files and replaces one run by another atomically.

The folder lists its own files, each with a digest, so a file that somebody has changed is theirs. A run is
written into a draft inside the folder, and moved out of that once it is whole. The earlier run's files go
first. If a kill cuts the move short, whoever opens the folder next completes it.
"""

import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from fnmatch import translate
from pathlib import Path
from typing import Any, Self

from linepack.data.errors import InputError
from linepack.data.writers.files import uninterrupted, write_text, writing
from linepack.data.writers.folders.locking import LOCK_FILE, locked, remove_if_empty
from linepack.data.writers.folders.recognising import (
    CASE_FILE,
    DAYS_FILE,
    JOURNAL_FILE,
    RECORDS,
    RUNS_FILE,
    STUDY_FILE,
    WORKBOOK_FILE,
    Kind,
    looks_own,
    unlisted_files,
)

LIST_FILE = ".linepack-files"
_DRAFT, _OUTDATED = ".linepack-draft", ".linepack-outdated"
_RESUMED = {STUDY_FILE: "sweep", DAYS_FILE: "roll"}
_JOURNALS = (JOURNAL_FILE, RUNS_FILE, DAYS_FILE)
_GROWING = ""  # in place of a digest

Keep = Callable[[str], bool]


class OutFolder(ExitStack):
    """An `--out` folder, locked against other runs within `with`. Files are named as `plots/maps.png`."""

    def __init__(self, path: str | os.PathLike[str], kind: Kind = "result") -> None:
        super().__init__()
        self.path, self._kind = Path(path).expanduser(), kind
        self._draft = self.path / _DRAFT

    def __enter__(self) -> Self:
        with ExitStack() as opening:
            if opening.enter_context(locked(self.path)):
                self._settle()
            self.push(opening.pop_all())
        return self

    def own_files(self) -> dict[str, str]:
        """Return the digests of the files that are still as linepack left them, by name."""
        listed = self._lists().get(self._kind)
        if listed is None:
            found = {self._name(path) for path in unlisted_files(self.path, self._kind)}
            listed = {name: _GROWING if name in _JOURNALS else _digest(self.path / name) for name in found}
        return self._unchanged(listed)

    def check(self, names: Collection[str], inputs: Iterable[Path] = ()) -> None:
        """Refuse, before the work, a run that may write files of these names, or patterns of names."""
        own = self.own_files()
        for record, what in _RESUMED.items():
            if record in own and record not in names:
                raise InputError(f"{self.path}: holds a {what}, which would be lost; choose another folder")
        taken = self._matching(names)
        places = {self.path.resolve() / name: name for name in (*own, *taken)}
        for path in inputs:
            if name := places.get(path.resolve()):
                raise InputError(
                    f"{self.path}: holds {name}, which this run reads and would replace; "
                    "choose another folder"
                )
        self._refuse([name for name in taken if name not in own])

    def refuse_foreign(self, names: Collection[str]) -> None:
        own = self.own_files()
        self._refuse([name for name in self._matching(names) if name not in own])

    @contextmanager
    def saving(self, keep: Keep = _JOURNALS.__contains__, growing: Collection[str] = ()) -> Iterator[Path]:
        """Yield an empty draft folder, whose files then replace all of linepack's but those to `keep`.

        The `growing` ones will change in their place, so they are known by their contents.
        """
        with writing(self.path):
            self._draft.mkdir()
        try:
            yield self._draft
            with writing(self.path), uninterrupted():
                self._list_draft(keep, growing)
                self._settle()
        except InputError as error:
            raise InputError(str(error).replace(str(self._draft), str(self.path))) from error
        finally:
            if not (self._draft / LIST_FILE).exists():
                shutil.rmtree(self._draft, ignore_errors=True)

    def clear(self) -> None:
        """Remove linepack's files, but for a journal."""
        with self.saving():
            pass

    def _list_draft(self, keep: Keep, growing: Collection[str]) -> None:
        own = self.own_files()
        new = {name: _GROWING if name in growing else _digest(self._draft / name) for name in self._drafted()}
        if foreign := [name for name in new if name not in own and os.path.lexists(self.path / name)]:
            aside = Path(tempfile.mkdtemp(prefix="linepack-", dir=self.path))
            aside.rmdir()
            self._draft.rename(aside)
            raise InputError(f"{self.path}: {foreign[0]} is not linepack's, so this run is saved in {aside}")
        kept = {name: own[name] for name in own if name not in new and keep(name)}
        outdated = {name: own[name] for name in sorted(own, key=_is_record, reverse=True) if name not in kept}
        write_text(self._draft / _OUTDATED, json.dumps(outdated))
        write_text(self._draft / LIST_FILE, json.dumps(self._lists() | {self._kind: kept | new}, indent=1))

    def _settle(self) -> None:
        """Move a complete draft into place, or drop an incomplete one. The JSON records move last."""
        with writing(self.path):
            if (self._draft / LIST_FILE).exists():
                for name in self._unchanged(_read(self._draft / _OUTDATED)):
                    (self.path / name).unlink()
                (self._draft / _OUTDATED).unlink(missing_ok=True)
                for name in sorted(self._drafted(), key=_is_record):
                    if not os.path.lexists(self.path / name):
                        (self.path / name).parent.mkdir(exist_ok=True)
                        shutil.move(self._draft / name, self.path / name)
                (self._draft / LIST_FILE).replace(self.path / LIST_FILE)
                if not any(self._lists().values()):
                    (self.path / LIST_FILE).unlink()
                remove_if_empty(self.path / "plots")
            shutil.rmtree(self._draft, ignore_errors=True)

    def _drafted(self) -> list[str]:
        files = (path for path in self._draft.rglob("*") if path.is_file() and path.name != LIST_FILE)
        return sorted(path.relative_to(self._draft).as_posix() for path in files)

    def _lists(self) -> dict[str, dict[str, str]]:
        return {
            kind: files for kind, files in _read(self.path / LIST_FILE).items() if isinstance(files, dict)
        }

    def _unchanged(self, listed: dict[str, str]) -> dict[str, str]:
        """Return the listed files that lie in the folder and still match their digests."""
        present = {name for name in self._matching(["*", "plots/*"]) if name in listed}
        return {
            name: digest
            for name, digest in listed.items()
            if name in present
            and _is_plain_file(self.path / name)
            and (looks_own(self.path / name) if digest == _GROWING else _digest(self.path / name) == digest)
        }

    def _matching(self, patterns: Collection[str]) -> list[str]:
        """Return the files that match, allowing for case-blind disks and for a file named `plots`."""
        plots, matches = self.path / "plots", re.compile("|".join(map(translate, ["", *patterns]))).match
        found = [
            name
            for name in map(self._name, (*self.path.glob("*"), *plots.glob("*")))
            if matches(name) or (matches(name.lower()) and os.path.lexists(self.path / name.lower()))
        ]
        blocked = plots.is_file() and any(one.startswith("plots/") for one in patterns)
        return sorted(found + ["plots"] * blocked)

    def _name(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()

    def _refuse(self, foreign: list[str]) -> None:
        for name in foreign:
            changed = name in self._lists().get(self._kind, ())
            origin = "has been changed since linepack wrote it" if changed else "is not from an earlier run"
            raise InputError(
                f"{self.path}: holds {name}, which {origin} and would be overwritten; "
                "move it, or choose another folder"
            )


@contextmanager
def saving_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield the path at which to write a single file, which may replace only one of linepack's.

    In an `--out` folder, another result takes the earlier one's tables and plots with it.
    """
    path = Path(path).expanduser()
    in_run = any(os.path.lexists(path.with_name(name)) for name in (LIST_FILE, LOCK_FILE, CASE_FILE))
    if not (in_run and path.name in (*RECORDS, WORKBOOK_FILE)):
        refuse_foreign_file(path)
        yield path
        return
    with OutFolder(path.parent) as folder:
        folder.refuse_foreign([path.name])
        own = folder.own_files()

        def keep(name: str) -> bool:
            replaces_run = _is_record(path.name) and {CASE_FILE, path.name} <= own.keys()
            return name in _JOURNALS or not replaces_run or _digest(draft / path.name) == own[path.name]

        with folder.saving(keep) as draft:
            yield draft / path.name


def refuse_foreign_file(path: Path) -> None:
    """Raise `InputError` if the path holds a file that linepack did not write."""
    with writing(path):
        if path.is_file() and path.stat().st_size and not looks_own(path):
            raise InputError(f"{path}: exists, and is not from linepack; move it, or choose another name")


def saved_file(folder: Path, name: str) -> Path:
    """Return the path of a saved file, which is in the draft if a kill cut its move short."""
    drafted = folder / _DRAFT / name
    return drafted if drafted.with_name(LIST_FILE).exists() and drafted.exists() else folder / name


def _is_record(name: str) -> bool:
    return name.endswith(".json")


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _digest(path: Path) -> str:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return "unreadable"


def _read(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(path.read_bytes()))
    return {}
