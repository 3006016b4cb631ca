"""Counting the entries of a file before it is parsed, which for one beyond the limits would take minutes."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from linepack.data.errors import InputError
from linepack.data.schema.limits import MOST_ARCS, MOST_LINES, MOST_NODES, MOST_SCENARIOS

_LIMITS = {"nodes": MOST_NODES, "arcs": MOST_ARCS, "scenarios": MOST_SCENARIOS}
_SMALL = 2**18  # characters; the schema refuses a shorter file as quickly, and says more

_TOML_LIST = re.compile(r"\n[ \t]*+(?:\[\[ *+([^\]\n ]++) *+\]\]|(\w++) *+= *+\[)")
_INLINE_TABLE = re.compile(r"(?:[\s,]++|#.*+)*+\{(?:[^{}]++|\{[^{}]*+\})*+\}")
_MATRIX = re.compile(r"mgc\.(\w++) *+= *+\[")
_MATRIX_ROW = re.compile(r"(?:[\s;]++|%.*+)*+(?:[^\]'%;\n]++|'[^'\n]*+')++")
_MATGAS_ARCS = re.compile(r"(?:ne_|short_|loss_)?(?:pipe|compressor|resistor)|regulator|valve")
_XML_NODE = re.compile(rb"<(?:source|sink|innode)\s")
_XML_ARC = re.compile(rb"<(?:pipe|shortPipe|resistor|valve|controlValve|compressorStation)\s")


def check_toml_size(path: object, text: str) -> None:
    if len(text) <= _SMALL:
        return
    from linepack.data.kinds.network.arcs import ARC_LISTS

    counts = Counter[str]()
    for found in _TOML_LIST.finditer(f"\n{text}"):
        name = found[1] or found[2]
        name = "arcs" if name in ARC_LISTS else name
        if most := _LIMITS.get(name) or (MOST_LINES if name.endswith(".lines") else 0):
            counts[name] += 1 if found[1] else _count(_run(_INLINE_TABLE, text, found.end() - 1), most)
            _check(path, name, counts[name], most)


def check_matgas_size(path: Path, text: str) -> None:
    counts = Counter[str]()
    for found in _MATRIX.finditer(text):
        name = "nodes" if found[1] == "junction" else "arcs" if _MATGAS_ARCS.fullmatch(found[1]) else ""
        if name:
            counts[name] += _count(_run(_MATRIX_ROW, text, found.end()), _LIMITS[name])
            _check(f"{path}: mgc.{found[1]}", name, counts[name], _LIMITS[name])


def check_gaslib_size(path: Path, content: bytes) -> None:
    for name, element in (("nodes", _XML_NODE), ("arcs", _XML_ARC)):
        _check(path, name, _count(element.finditer(content), _LIMITS[name]), _LIMITS[name])


def _run(entry: re.Pattern[str], text: str, position: int) -> Iterator[re.Match[str]]:
    """Yield the consecutive matches of an entry, from this position on."""
    while found := entry.match(text, position):
        position = found.end()
        yield found


def _count(entries: Iterator[Any], most: int) -> int:
    return sum(1 for _ in islice(entries, most + 1))


def _check(place: object, name: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(f"{place}: {name}: more than the limit of {most:,}")
