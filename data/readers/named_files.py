"""The files that a case names. Each is read once, and the case keeps its contents."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from linepack.data.files import HELD

Files = dict[Path, bytes]

_NAMES_A_FILE = re.compile(r"^sheets\b|\.(?:efficiency_)?file$")


@contextmanager
def holding(files: Files) -> Iterator[Files]:
    """Cache file contents within this context: these files are not read again, and others join them."""
    token = HELD.set(files)
    try:
        yield files
    finally:
        HELD.reset(token)


def file_names(item: Any, path: str = "") -> Iterator[str]:
    """Yield the names of the files that a document, or a set of overrides, refers to."""
    if isinstance(item, Mapping):
        for key, value in item.items():
            yield from file_names(value, f"{path}.{str(key).strip()}".lstrip("."))
    elif isinstance(item, list | tuple):
        for member in item:
            yield from file_names(member, path)
    elif isinstance(item, str | os.PathLike) and _NAMES_A_FILE.search(path):
        yield os.fspath(item)


def without_those_named(files: Files, overrides: Mapping[str, Any] | None, folder: Path) -> Files:
    """Drop the cached files that the overrides name, so that those are read afresh."""
    names = [own for name in file_names(overrides) for own in (name, name.partition("#")[0])]
    named = {(folder / os.path.expanduser(name)).absolute() for name in names}  # noqa: PTH111 - never raises
    return {path: content for path, content in files.items() if not named & {path, path.parent}}


def without_folders(text: str, folders: Iterable[Path] = ()) -> str:
    """Strip these folders, and those of the cached files, from a message that will be saved."""
    known = (
        one for one in (*folders, *(path.parent for path in HELD.get({}))) if one.is_absolute() and one.name
    )
    for folder in sorted(set(map(str, known)), key=len, reverse=True):
        text = text.replace(folder + os.sep, "")
    return text
