"""Published figures beside ours, in the terminal."""

from collections.abc import Sequence
from itertools import groupby

from linepack.data.results.display import format_cell
from linepack.data.results.published import Figure
from linepack.reports.terminal.console import plain, print_table, say
from linepack.reports.terminal.results import status_text

_HEADINGS = ("case", "figure", "unit", "published", "ours", "off by", "allowed", "status", "role", "met")


def print_figures(figures: Sequence[Figure]) -> None:
    """Print a table for each source, with its published figures beside ours."""
    for source, members in groupby(figures, key=lambda figure: figure.source):
        group = list(members)
        print_table(source, _HEADINGS, map(_row, group), numeric=(3, 4, 5, 6))
        for figure in group:
            if figure.note:
                say(f"{figure.quantity}: {figure.note}")
    say("\nA calibration figure took part in fitting the case. Only a validation figure tests the model.")


def _row(figure: Figure) -> list[object]:
    return [
        figure.case,
        figure.quantity,
        figure.unit,
        format_cell(figure.published, digits=7),
        format_cell(figure.ours, digits=6),
        "" if figure.difference is None else f"{figure.difference:+z.2%}",
        "" if figure.tolerance is None else f"{100 * figure.tolerance:g}%",
        status_text(figure.status),
        figure.role,
        plain("NO", "bold red") if figure.met is False else format_cell(figure.met),
    ]
