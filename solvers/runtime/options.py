"""The options that every method shares."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from numbers import Integral, Real
from typing import Any

from linepack.data.errors import InputError, suggest

DEFAULT_TIME_LIMIT = 120.0
FORMULATIONS = ("strengthened", "plain")
# A point may break constraints by the verification tolerance, and so undercut a true bound by a little.
ROUNDING_ALLOWANCE = 1e-5
_ROUNDING = 1e-9
_OPTION_NAME = re.compile(r"\w[\w./:-]*")

Setting = bool | int | float | str


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of one solve, checked when they are made."""

    time_limit: float = DEFAULT_TIME_LIMIT  # s
    gap: float = 1e-4
    seed: int = 0
    starts: int = 1
    formulation: str | None = None  # None: strengthened for `global`, plain for the others
    strategy: str | None = None  # of `global`; None: each that suits the model, in the plan's order
    preset: str | None = None  # of the GA; None: the one that suits the kind of case
    log: bool = False
    explains: bool = True  # whether to look for the cause of an infeasibility
    threads: int = 1  # cores for one solve
    options: Mapping[str, Mapping[str, Setting]] = field(default_factory=dict)  # each method's own, by name
    start: Mapping[str, float] = field(default_factory=dict)  # the first point, by the variables' names
    within: Mapping[str, float] = field(default_factory=dict)  # limits on other objectives, in SI

    def __post_init__(self) -> None:
        self._require("time_limit", Real, 1e-9, math.inf, "a number of seconds above 0")
        self._require("gap", Real, 0, 1, "a fraction from 0 to 1")
        self._require("seed", Integral, 0, 2**31 - 1, "a whole number from 0 to 2147483647")
        self._require("starts", Integral, 1, 10**6, "a whole number from 1 to 1000000")
        self._require("threads", Integral, 1, 1024, "a whole number from 1 to 1024")
        if self.formulation not in (None, *FORMULATIONS):
            hint = suggest(str(self.formulation), FORMULATIONS)
            raise InputError(f"formulation: '{self.formulation}' is unknown; {hint}")
        if self.strategy is not None and self.formulation == "plain":
            raise InputError("strategy: the plain formulation goes to SCIP as it is; leave one of them out")
        limits = self.within.values() if isinstance(self.within, Mapping) else [None]
        if not all(isinstance(limit, Real) and math.isfinite(limit) for limit in limits):
            raise InputError(f'within: should give limits in SI, as {{"co2": 8.5}}, not {self.within!r}')
        object.__setattr__(self, "within", {name: float(limit) for name, limit in self.within.items()})
        object.__setattr__(self, "options", _plain_options(self.options))

    def for_method(self, method: str) -> "Options":
        """Return the options of one method's run, without those that concern only others."""
        family, _, variant = method.partition(":")
        own = {
            name: value for key in option_keys(method) for name, value in self.options.get(key, {}).items()
        }
        return replace(
            self,
            strategy=self.strategy if method == "global" else None,
            preset=(variant or self.preset) if family == "ga" else None,
            options={option_keys(method)[0] if family == "ga" else method: own} if own else {},
        )

    @property
    def own(self) -> Mapping[str, Setting]:
        """The one method's own options, once `for_method` has picked them out."""
        return next(iter(self.options.values()), {})

    def keywords(self) -> dict[str, Any]:
        """Return all that bears on the answer, as keywords of `solve` that JSON can hold."""
        given = {
            name: _plain(value) for name, value in asdict(self).items() if name not in ("log", "explains")
        }
        given["time_limit"] = min(self.time_limit, 1e9) + 0.0  # JSON has no infinity
        return {name: value for name, value in given.items() if value != {}}

    def _require(self, name: str, kind: type, low: float, high: float, wanted: str) -> None:
        given = getattr(self, name)
        if isinstance(given, bool) or not isinstance(given, kind) or not low <= getattr(self, name) <= high:
            raise InputError(f"{name}: should be {wanted}, not {given!r}")


def option_keys(method: str) -> list[str]:
    """Return the names under which a method finds its own options. A later one overrides an earlier one."""
    family, _, variant = method.partition(":")
    return list(dict.fromkeys([variant if family == "pyomo" else family, method]))


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value  # NumPy's numbers


def _plain_options(options: object) -> dict[str, dict[str, Setting]]:
    if not (isinstance(options, Mapping) and all(isinstance(own, Mapping) for own in options.values())):
        example = '{"ga": {"population": 50}}'
        raise InputError(f"options: should give each method's own by its name, as {example}, not {options!r}")
    plain = {str(key): {name: _plain(value) for name, value in own.items()} for key, own in options.items()}
    for key, own in plain.items():
        for name, value in own.items():
            if not (isinstance(name, str) and _OPTION_NAME.fullmatch(name)):
                raise InputError(f"option {key}.{name}: this is not the name of an option")
            is_text = isinstance(value, str) and value.isprintable() and value
            if not (is_text or (isinstance(value, int | float) and abs(value) < math.inf)):
                raise InputError(f"option {key}.{name}: should be a finite number or a word, not {value!r}")
    return plain


def relative_gap(cost: float, bound: float, zero: float = 0.0) -> float:
    """Return the gap between a cost and its lower bound, in any one unit.

    An optimum of zero has no relative gap, so there it is closed once both are within `zero` of it.
    """
    if math.isinf(cost) or math.isinf(bound):
        return 0.0 if bound == math.inf else math.inf
    difference = cost - bound
    if difference <= _ROUNDING * abs(cost) or (-zero <= bound <= 0 and cost <= zero):
        return 0.0
    return difference / (abs(cost) or abs(bound))


def refutes(cost: float, bound: float, zero: float) -> bool:
    """Return whether a verified cost is below a claimed lower bound by more than tolerances explain."""
    return cost + ROUNDING_ALLOWANCE * abs(cost) + zero < bound
