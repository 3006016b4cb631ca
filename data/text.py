"""Reading text files however an editor saved them, and writing files whole or not at all."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from linepack.data.errors import InputError

GUESSED_CODE_PAGE = "cp1252"  # numbers and keys are ASCII in every Windows code page
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > most_bytes
            content = b"" if too_large else file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if too_large or len(content) > most_bytes:
        raise InputError(f"{path}: larger than the limit of {most_bytes / 2**20:g} MiB")
    return content


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text, with Unix line ends."""
    return decode(str(path), read_bytes(path, most_bytes))


def decode(source: str, content: bytes, encoding: str | None = None) -> str:
    chosen = encoding or encoding_of(content)
    guessed = encoding is None and chosen == GUESSED_CODE_PAGE  # other code pages use bytes that it lacks
    try:
        text = content.decode(chosen, "replace" if guessed else "strict")
    except LookupError as error:
        raise InputError(f"{source}: '{encoding}' is not an encoding, such as cp1251") from error
    except UnicodeError as error:
        place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
        raise InputError(f"{source}: not valid {chosen} text{place}; save it as UTF-8") from error
    if "\0" in text:
        raise InputError(f"{source}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").lstrip("\ufeff")


def encoding_of(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[0::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return GUESSED_CODE_PAGE
    return "utf-8"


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
