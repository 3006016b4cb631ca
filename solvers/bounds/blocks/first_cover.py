"""A running block's first cover. What was proved for the very same equations is used again."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.bounds.enclosures.cover import Cover
from linepack.solvers.kernel.program import margin_within

_MOST_REMEMBERED = 32

_remembered: dict[Any, Cover] = {}  # the latest last


def first_cover(switch: Switch, tolerance: float, in_time: Callable[[], object]) -> Cover | None:
    """Make a block's first cover, which the caller may split further. Return None if the block suits none."""
    key = switch.running, tuple(switch.inputs), tolerance
    if (cover := _remembered.pop(key, None)) is None:
        if (cover := switch.cover(in_time, tolerance, margin_within(tolerance))) is None:
            return None
        cover.sharpen_for(tolerance)
        if not in_time():  # it may be coarser than it would have been
            return cover
    _remembered[key] = cover
    if len(_remembered) > _MOST_REMEMBERED:
        del _remembered[next(iter(_remembered))]
    return replace(cover, in_time=in_time)
