"""Reading text files however an editor saved them, and writing files whole or not at all."""

import codecs
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from linepack.data.errors import InputError

GUESSED_CODE_PAGE = "cp1252"  # numbers and keys are ASCII in every Windows code page
_QUICKLY_PARSED = 16 * 2**20  # bytes
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_UNSURE_WORD = re.compile(r"\w{0,20}[^\x00-\x7f°²³µ]\w{0,20}")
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
    except ValueError as error:
        raise InputError(f"{str(path)!r}: not the name of a file") from error
    if too_large or len(content) > most_bytes:
        raise InputError(f"{path}: larger than the limit of {most_bytes / 2**20:g} MiB")
    return content


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text, with Unix line ends and ordinary spaces."""
    content = read_bytes(path, most_bytes)
    text = decode(str(path), content).replace("\xa0", " ")
    if encoding_of(content) == GUESSED_CODE_PAGE and (word := _UNSURE_WORD.search(re.sub("#.*", "", text))):
        logging.getLogger("linepack").warning(
            f"Warning: {path}: not UTF-8, so read as Western European text, as in {word[0]!r}. "
            "If that is wrong, save the file as UTF-8"
        )
    return text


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


def decode(source: str, content: bytes, encoding: str | None = None) -> str:
    chosen = encoding or encoding_of(content)
    try:
        guessed = encoding is None and chosen == GUESSED_CODE_PAGE
        text = _decode_by_guess(content) if guessed else content.decode(chosen)
    except LookupError as error:
        raise InputError(f"{source}: '{encoding}' is not an encoding, such as cp1251") from error
    except UnicodeError as error:
        place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
        raise InputError(f"{source}: not valid {chosen} text{place}; save it as UTF-8") from error
    if "\0" in text:
        raise InputError(f"{source}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").lstrip("\ufeff")


def _decode_by_guess(content: bytes) -> str:
    """UTF-8 with a few stray bytes, as two editors leave it, or else the code page."""
    text = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) < 2 * strays:
        return content.decode(GUESSED_CODE_PAGE, "replace")  # other code pages use bytes that it lacks
    return _STRAY_BYTE.sub(
        lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode(GUESSED_CODE_PAGE, "replace"), text
    )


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
