"""The laws that a user may replace from Python."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Laws:
    """Replacements for the laws that a case file names. Pass them to `build_model`.

    `compressors` and `drivers` map a name in the case file to a function `(block, spec, site)` that fills a
    Pyomo block in place of the built-in one.
    """

    compressors: Mapping[str, Callable[..., None]] = field(default_factory=dict)
    drivers: Mapping[str, Callable[..., None]] = field(default_factory=dict)
