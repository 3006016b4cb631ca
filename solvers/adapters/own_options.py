"""Checking a user's options for a solver before the run. The solver itself judges each, on a tiny problem."""

import contextlib
import io
import re
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

from linepack.data.errors import InputError, suggest


def assumes_convexity(settings: Mapping[str, Any]) -> bool:
    """Return whether SCIP is told that the model is convex, after which its bound proves nothing."""
    return str(settings.get("constraints/nonlinear/assumeconvex")).lower() in ("true", "1")


def _check_scip(settings: Mapping[str, Any]) -> None:
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    defaults = scip.getParams()
    for name, value in settings.items():
        if name not in defaults:
            raise InputError(f"option scip.{name}: SCIP has no such parameter; {suggest(name, defaults)}")
        try:
            if type(defaults[name]) is not float and type(defaults[name])(value) != value:
                raise ValueError("of another type")  # which PySCIPOpt would round or coerce
            scip.setParam(name, value)
        except (ValueError, TypeError, OverflowError):
            raise InputError(
                f"option scip.{name}: SCIP does not take {value!r}; its default is {defaults[name]!r}"
            ) from None


def _check_coin(solver: str, settings: Mapping[str, Any]) -> None:
    for name, value in settings.items():
        if cause := _refusal(solver, name, value):
            raise InputError(f"option {solver}.{name}: {cause}")


@cache
def _refusal(solver: str, name: str, value: Any) -> str:
    """Return why Ipopt or Bonmin, as CasADi has them, would not take an option, or else nothing."""
    import casadi

    x, said = casadi.SX.sym("x"), io.StringIO()
    try:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            ready = casadi.nlpsol("check", solver, {"x": x, "f": x**2}, {solver: {name: value}})
            if solver == "bonmin":  # which reads its options only as it starts
                ready(lbx=0, ubx=1)
    except RuntimeError as error:
        if re.search("No such .* option", str(error)):
            return f"{solver.capitalize()} has no such option"
        advice = " ".join(said.getvalue().split())[:300]
        return f"{solver.capitalize()} does not take {value!r}. {advice}".strip()
    return ""


SOLVER_CHECKS: dict[str, Callable[[Mapping[str, Any]], None]] = {
    "scip": _check_scip,
    "ipopt": partial(_check_coin, "ipopt"),
    "bonmin": partial(_check_coin, "bonmin"),
}
