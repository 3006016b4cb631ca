"""The laws that a user may replace from Python."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Laws:
    """Replacements for the laws that a case file names. Pass them to `build_model`.

    `compressors` and `drivers` map a name in the case file to a function `(block, spec, site)` that fills a
    Pyomo block in place of the built-in one. `compressibility` gives Z from a pressure and a temperature.

    The rest are for networks. `pipes` maps a pipe's id or a law's name to a function `(block, spec, setting)`
    that returns (p1² − p2²)/(Z T L), and `heat_loss` takes the same and returns the pipe's U π D L.
    `elements` maps an arc's id or type to a function `(block, spec, start, end, setting)` that fills its
    whole block. All values are SI.
    """

    compressors: Mapping[str, Callable[..., None]] = field(default_factory=dict)
    drivers: Mapping[str, Callable[..., None]] = field(default_factory=dict)
    compressibility: Callable[[Any, Any], Any] | None = None
    pipes: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    heat_loss: Callable[..., Any] | None = None
    elements: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
