"""The `Plot` type, the style of all plots, and the escaping of users' text in them.

Printing a result imports its kind's module of plots, so those import matplotlib only as they draw.
"""

from __future__ import annotations

import io
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from linepack.data.writers.files import write_bytes
from linepack.data.writers.folders import saving_file
from linepack.reports.drawing.fonts import add_fonts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#f0e442")
LIMIT, MUTED = "#b2182b", "#6b7280"
MOST_PANELS = 12

_STYLE: Any = {
    "text.parse_math": False,  # $x$ in a name is not a formula
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "grid.color": "#e5e7eb",
    "font.size": 9,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",
    "svg.hashsalt": "linepack",
}
_MISSING_GLYPH = r"Glyph (\d+) .* missing"
_NOT_DRAWABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Plot(NamedTuple):
    """A plot is a matplotlib figure with a title. `name` names its file, so it never holds users' text."""

    name: str
    title: str
    figure: Figure
    for_print: bool = False  # a report saves it as SVG and PDF too

    def render(self, file_type: str = "png") -> bytes:
        """Return the picture as the contents of a file of this type: "png", "svg" or "pdf"."""
        with plot_style(), warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", _MISSING_GLYPH)
            image = self._drawn(file_type)
            missing = (re.match(_MISSING_GLYPH, str(warning.message)) for warning in caught)
            letters = frozenset(chr(int(glyph[1])) for glyph in missing if glyph)
            if letters and file_type != "svg":  # whose reader chooses the fonts
                add_fonts(self.figure, letters)
                image = self._drawn(file_type)
        return image

    def vector_files(self) -> dict[str, bytes]:
        """Return the vector copies that a report saves once it has the PNG, by their names in its folder."""
        if not self.for_print:
            return {}
        self.figure.set_layout_engine("none")  # the PNG has laid it out, which is half the time of drawing
        return {f"plots/{self.name}.{kind}": self.render(kind) for kind in ("svg", "pdf")}

    def _drawn(self, file_type: str) -> bytes:
        file, undated = io.BytesIO(), {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_type)
        self.figure.savefig(file, format=file_type, dpi=130, metadata=undated)
        return file.getvalue()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the picture, of the type that the name's ending gives. It replaces only an earlier plot."""
        with saving_file(path) as file:
            write_bytes(file, self.render(Path(path).suffix[1:].lower() or "png"))

    def _repr_png_(self) -> bytes:
        return self.render()


@contextmanager
def plot_style() -> Iterator[None]:
    """Apply linepack's plot style within this context, leaving the user's own settings alone."""
    import matplotlib as mpl

    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout not applied|Matplotlib curr")
        yield


def blank_figure(width: float, height: float) -> Figure:
    """Return an empty figure of this size in inches, with constrained layout."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def panels(count: int = 1, columns: int = 2, height: float = 3.6, **shared: Any) -> tuple[Figure, list[Any]]:
    """Return a figure and its `count` axes. `height` is one row's in inches; `shared` goes to subplots."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = blank_figure(7.5 if columns == 1 else 10, height * rows)
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def label(text: object, longest: int = 48) -> str:
    """Shorten and escape users' text for a title, a tick or a legend."""
    shown = _NOT_DRAWABLE.sub("?", str(text))
    shown = shown if len(shown) <= longest else shown[: longest - 1] + "…"
    return f" {shown}" if shown.startswith("_") else shown  # a legend would leave it out
