"""Reading text files however an editor saved them, and writing files whole or not at all."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import charset_normalizer

from linepack.data.errors import InputError

UNICODE = ("ascii", "utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be")
# A few names cannot tell one code page from another. Numbers and keys are the same in all.
USUAL = (*UNICODE, "cp1252", "latin_1")
# Where it is set, each file is read from the disk once, and from here after that.
HELD: ContextVar[dict[Path, bytes]] = ContextVar("held")
_QUICKLY_PARSED = 16 * 2**20  # bytes


def read_bytes(path: Path, most_bytes: int) -> bytes:
    held = HELD.get({})
    if path.absolute() in held:
        return held[path.absolute()]
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > most_bytes
            content = b"" if too_large else file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{str(path)!r}: not the name of a file") from error
    if too_large or len(content) > most_bytes:
        raise InputError(f"{path}: larger than the limit of {most_bytes / 2**20:g} MiB")
    return held.setdefault(path.absolute(), content)


def read_text(path: Path, most_bytes: int) -> str:
    return decode(path, read_bytes(path, most_bytes))


def decode(source: str | Path, content: bytes, encodings: Sequence[str] = USUAL) -> str:
    """The text, with Unix line ends and ordinary spaces. No threshold rejects it for being unlike prose."""
    found = charset_normalizer.from_bytes(content, cp_isolation=[*encodings], threshold=float("inf")).best()
    if found is None:
        raise InputError(f"{source}: not text in the encoding '{encodings[0]}'; save it as UTF-8")
    if "\0" in (text := str(found)):
        raise InputError(f"{source}: not a text file")
    unsure = encodings == USUAL and found.encoding not in UNICODE
    if unsure and (word := re.search(r"\w{0,20}[^\0-\x7f\xa0°²³µ]\w{0,20}", re.sub("#.*", "", text))):
        logging.getLogger("linepack").warning(
            f"Warning: {source}: not UTF-8, so read as Western European text, as in {word[0]!r}. "
            "If that is wrong, save the file as UTF-8"
        )
    return re.sub("\r\n?", "\n", text).replace("\xa0", " ").rstrip("\x1a").lstrip("\ufeff")


def check_saved(path: Path, what: str) -> None:
    """Refuse a large file at once unless it starts and ends as a saved result does."""
    try:
        if path.stat().st_size <= _QUICKLY_PARSED:
            return
        with path.open("rb") as file:
            start = file.read(400)
            file.seek(-400, os.SEEK_END)
            end = file.read()
    except OSError:
        return  # reading it will say why
    start, end = (re.sub(rb"[\s\0]", b"", part) for part in (start, end))
    if not (re.match(rb'\W{0,4}\{"format":\d+,"', start) and re.search(rb"[]}]}$", end)):
        raise InputError(f"{path}: not a linepack {what}, or one that was cut short")


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that replaces the file in one step, so that a kill or a full disk leaves the old one whole."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
