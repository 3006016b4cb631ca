"""Fonts for the letters that matplotlib's own lacks, such as Chinese ones."""

from __future__ import annotations

import logging
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add_fonts(figure: Figure, letters: frozenset[str]) -> None:
    """Let the figure's text fall back on those of this machine's fonts that have the letters."""
    from matplotlib.text import Text

    families = _families(letters)
    for text in figure.findobj(Text):
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))


@cache
def _families(letters: frozenset[str]) -> list[str]:
    from matplotlib import font_manager

    families, missing = [], set(letters)
    for path in sorted(
        font_manager.findSystemFonts(), key=lambda path: ("regular" not in path.lower(), path)
    ):
        with suppress(OSError, RuntimeError, ValueError):  # it cannot draw some, such as those in colour
            font = font_manager.get_font(path)
            found = {letter for letter in missing if font.get_char_index(ord(letter))}
            if found and "lastresort" not in font.family_name.lower().replace(" ", ""):  # boxes by design
                font_manager.fontManager.addfont(path)  # its list may be older than the font
                families.append(font.family_name)
                missing -= found
        if not missing:
            return families
    logging.getLogger("linepack").warning(
        f"Warning: no installed font has {''.join(sorted(missing))[:20]!r}, so a plot shows boxes. "
        "Install one that has, such as Noto Sans CJK"
    )
    return families
