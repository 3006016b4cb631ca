"""Reading text files however an editor saved them."""

import logging
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path

import charset_normalizer

from linepack.data.errors import InputError

# Tables are too unlike prose for charset-normalizer's own ranking, so of those that fit the first is taken.
_RANKS = {"ascii": 0, "utf_8": 0, "cp1252": 1, "latin_1": 2}
USUAL = (*_RANKS, "utf_16", "utf_32", "utf_16_le", "utf_16_be")
# Where it is set, each file is read from the disk once, and from here after that.
HELD: ContextVar[dict[Path, bytes]] = ContextVar("held")


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """Return a file's contents, or raise `InputError` if it is unreadable or too large."""
    if path.absolute() in (held := HELD.get({})):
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
    """Return a file's text, in whichever of the usual encodings it was saved."""
    return decode(path, read_bytes(path, most_bytes))


def decode(source: str | Path, content: bytes, encodings: Sequence[str] = USUAL) -> str:
    """Decode a file's bytes into text with Unix line ends and ordinary spaces."""
    matches = charset_normalizer.from_bytes(content, cp_isolation=[*encodings], threshold=float("inf"))
    found = min(matches, key=lambda one: ("\0" in str(one), _RANKS.get(one.encoding, 3)), default=None)
    if found is None or "\0" in (text := str(found)):
        raise InputError(f"{source}: not a text file" + f" in '{encodings[0]}'" * (encodings != USUAL))
    if encodings == USUAL and _RANKS.get(found.encoding):
        cause = "not UTF-8, so read as Western European text; if names look wrong, save it as UTF-8"
        logging.getLogger("linepack").warning(f"Warning: {source}: {cause}")
    return re.sub("\r\n?", "\n", text).replace("\xa0", " ").rstrip("\x1a").lstrip("\ufeff")


def check_saved(path: Path, what: str) -> None:
    """Refuse a file of over 16 MiB at once unless it starts and ends as a saved result does."""
    if not os.path.isfile(path):  # noqa: PTH113 - reading it will say why, and a pipe must stay unread
        return
    with suppress(OSError), path.open("rb") as file:
        start = re.sub(rb"[\s\0]", b"", file.read(400))
        is_large, end = file.seek(-400, os.SEEK_END) > 2**24, re.sub(rb"[\s\0]", b"", file.read())
        if is_large and not (re.match(rb'\W{0,4}\{"format":\d+,"', start) and end.endswith((b"]}", b"}}"))):
            raise InputError(f"{path}: not a linepack {what}, or one that was cut short")
