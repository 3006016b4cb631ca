"""The table of operators. Each module here defines one as `OPERATOR`, and is found by being here."""

import importlib
import pkgutil
from collections.abc import Callable, Sequence
from functools import cache
from types import ModuleType
from typing import Any

from linepack.solvers.kernel.operators.power import Power
from linepack.solvers.kernel.univariate import Operator

OPERATORS: dict[str, Operator] = {
    operator.name: operator
    for module in pkgutil.iter_modules(__path__)
    for operator in [importlib.import_module(f"{__name__}.{module.name}").OPERATOR]
}
CODES = {name: code for code, name in enumerate(OPERATORS)}
_power = cache(Power)  # equal powers are one object, so that a tape can share them


def operator_of(node: Sequence[Any]) -> Operator:
    """Return the operator of a node that is a power or a function."""
    return _power(node[2]) if node[0] == Power.name else OPERATORS[node[0]]


@cache
def functions_of(library: ModuleType) -> dict[str, Callable[[Any], Any]]:
    """Return, by their names in nodes, the functions that `math`, CasADi, PySCIPOpt or Pyomo has."""
    return {name: found for name, operator in OPERATORS.items() if (found := operator.in_library(library))}


def _by_code(forms: Sequence[Callable[..., Any]], first: int = 0) -> Callable[..., Any]:
    """Join the forms into one function of a code and their arguments, as branches that Numba can compile."""
    half = len(forms) // 2
    only, middle = forms[0], first + half
    if not half:
        return lambda code, arguments: only(*arguments)
    below, above = _by_code(forms[:half], first), _by_code(forms[half:], middle)
    return lambda code, arguments: below(code, arguments) if code < middle else above(code, arguments)


# Each takes an operator's code, and a tuple of the arguments that `ScalarForms` lists.
scalar_image = _by_code([operator.scalar.image for operator in OPERATORS.values()])
scalar_preimage = _by_code([operator.scalar.preimage for operator in OPERATORS.values()])
scalar_tangent = _by_code([operator.scalar.tangent for operator in OPERATORS.values()])
