"""The terminal: plain-text tables and a progress line. Users' text is never read as markup."""

import re
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_WIDTH_OF_A_FILE = 160
_QUIET_START = 0.5  # s before progress shows
_REDRAW = 0.08  # s


def console(*, stderr: bool = False) -> Console:
    terminal = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not terminal.is_terminal:
        terminal.width = _WIDTH_OF_A_FILE
    return terminal


def plain(text: object, style: str = "") -> Text:
    return text if isinstance(text, Text) else Text(_CONTROL_CHARACTERS.sub("?", str(text)), style=style)


def say(text: object = "", style: str = "", *, stderr: bool = False) -> None:
    """Print one line of text, which is never read as markup."""
    console(stderr=stderr).print(plain(text, style), soft_wrap=True)


def print_table(
    title: str, headings: Sequence[str], rows: Iterable[Iterable[object]], numeric: Collection[int] = ()
) -> None:
    """Print a table. Columns that do not fit the terminal go on in a further one, so no number is cut."""
    cells = [[plain(cell) for cell in row] for row in rows]
    terminal = console()
    widths = []
    for position, heading in enumerate(headings):
        texts = [row[position].plain for row in cells]
        unbroken = texts if position in numeric else [word for text in texts for word in text.split()]
        widths.append(2 + max(map(len, [*heading.split(), *unbroken]), default=0))
    say()
    if title:
        say(title, "bold")
    for positions in _fitting_groups(widths, terminal.width):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for position in positions:
            is_number = position in numeric
            table.add_column(
                plain(headings[position]),
                justify="right" if is_number else "left",
                no_wrap=is_number,
                overflow="fold",
            )
        for row in cells:
            table.add_row(*(row[position] for position in positions))
        terminal.print(table)


def _fitting_groups(widths: list[int], room: int) -> list[list[int]]:
    groups = [[0]]
    for position in range(1, len(widths)):
        if len(groups[-1]) > 1 and sum(widths[p] for p in groups[-1]) + widths[position] > room:
            groups.append([0])
        groups[-1].append(position)
    return groups


@contextmanager
def progress_line(label: str) -> Iterator[Callable[[str], None]]:
    """Yield a callback that shows progress on standard error, with a bar for text such as "3 of 20".

    It is drawn only when called: a thread would make forking unsafe.
    """
    began, spinner, terminal = time.monotonic(), Spinner("dots"), console(stderr=True)
    if not terminal.is_terminal:
        yield lambda text: None
        return
    with Live(
        console=terminal, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
    ) as live:
        next_drawing = began + _QUIET_START

        def show(text: str) -> None:
            nonlocal next_drawing
            if (now := time.monotonic()) > next_drawing:
                next_drawing = now + _REDRAW
                spinner.update(text=plain(f"{label}, {now - began:.0f} s: {text}"))
                live.update(_with_bar(spinner, text), refresh=True)

        yield show


def _with_bar(spinner: Spinner, text: str) -> RenderableType:
    count = re.search(r"(\d[\d,]*) of (\d[\d,]*)", text)
    if not count:
        return spinner
    done, total = (int(number.replace(",", "")) for number in count.groups())
    return Group(spinner, ProgressBar(total, done, width=60))
