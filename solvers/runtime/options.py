"""The options that every method shares."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from linepack.data.errors import InputError, suggest

DEFAULT_TIME_LIMIT = 120.0
FORMULATIONS = ("strengthened", "plain")
# A point may break constraints by the verification tolerance, and so undercut a true bound by a little.
ROUNDING_ALLOWANCE = 1e-5
_ROUNDING = 1e-9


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
    threads: int = 1  # cores for one solve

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

    def _require(self, name: str, kind: type, low: float, high: float, wanted: str) -> None:
        given = getattr(self, name)
        if isinstance(given, bool) or not isinstance(given, kind) or not low <= getattr(self, name) <= high:
            raise InputError(f"{name}: should be {wanted}, not {given!r}")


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
