"""The part of MATLAB's syntax that a matgas file uses: numbers, words and matrices assigned to `mgc`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from linepack.data.errors import InputError

_TOKEN = re.compile(r"""'(?:[^']|'')*'|"[^"]*"|%.*|\.\.\..*|[=;\[\]{}]|[^\s,=;\[\]{}%]+""")
_NAMES = "%column_names%"
_PASSED_OVER = ("function", "end", "endfunction", "return")


class MatrixRow(NamedTuple):
    line: int
    texts: list[str]


@dataclass
class Assignment:
    """One assignment in a matgas file. A single value is held as one row of one cell."""

    line: int
    is_matrix: bool
    column_names: list[str] = field(default_factory=list)
    comment: list[str] = field(default_factory=list)  # the words of the comment line above it
    rows: list[MatrixRow] = field(default_factory=list)


def assignments_in(text: str, source: str) -> dict[str, Assignment]:
    """Parse the text into its assignments, by the name assigned to, such as `mgc.pipe`."""
    found: dict[str, Assignment] = {}
    lines = _lines(text)
    names: list[str] = []
    comment: list[str] = []
    for number, tokens, remark in lines:
        if not tokens and remark.startswith(_NAMES):
            names = _words(remark.removeprefix(_NAMES))
        elif not tokens and remark:
            comment = _words(remark.lstrip("%"))
        while tokens and tokens[0] not in _PASSED_OVER:
            if len(tokens) < 3 or tokens[1] != "=":
                shown = " ".join(tokens)[:60]
                raise InputError(
                    f"{source}: line {number}: '{shown}' is no assignment, such as mgc.units = 'si'"
                )
            name, _, *tokens = tokens
            if name in found:
                raise InputError(f"{source}: line {number}: {name} is set on line {found[name].line} already")
            entry = found[name] = Assignment(number, tokens[0] in "[{", names, comment)
            if entry.is_matrix:
                number, tokens = _read_matrix(entry, tokens[1:], lines, f"{source}: line {number}: {name}")
            else:
                end = tokens.index(";") if ";" in tokens else len(tokens)
                entry.rows, tokens = (
                    [MatrixRow(number, [" ".join(map(_unquoted, tokens[:end]))])],
                    tokens[end:],
                )
            tokens, names, comment = tokens[tokens[:1] == [";"] :], [], []
    return found


Line = tuple[int, list[str], str]  # its number, its tokens and its comment


def _lines(text: str) -> Iterator[Line]:
    """Yield the tokenised lines, joining those that end in `...` and skipping `%{ %}` comments."""
    begun: list[str] = []
    hidden = False
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1):
        if line.strip() in ("%{", "%}") or hidden:
            hidden = line.strip() != "%}"
            continue
        tokens = begun + _TOKEN.findall(line)
        remark = tokens.pop() if tokens and tokens[-1].startswith(("%", "...")) else ""
        begun = tokens if remark.startswith("...") else []
        if not begun:
            yield number, tokens, remark


def _read_matrix(
    entry: Assignment, tokens: list[str], lines: Iterator[Line], place: str
) -> tuple[int, list[str]]:
    """Read a matrix's rows. Return the number and the remaining tokens of the line that closes it."""
    number = entry.line
    while "=" not in (inside := tokens[: _closing(tokens)]):
        cells: list[str] = []
        for token in [*inside, ";"]:
            if token != ";":
                cells.append(_unquoted(token))
            elif cells:
                entry.rows.append(MatrixRow(number, cells))
                cells = []
        if len(inside) < len(tokens):
            return number, tokens[len(inside) + 1 :]
        if (line := next(lines, None)) is None:
            break
        number, tokens, _ = line
    raise InputError(f"{place}: its closing ] is missing")


def _closing(tokens: list[str]) -> int:
    return next((place for place, token in enumerate(tokens) if token in "]}"), len(tokens))


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _unquoted(token: str) -> str:
    return token[1:-1] if len(token) > 1 and token[0] in "'\"" and token[-1] == token[0] else token
