"""Ipopt, through cyipopt or through the copy in CasADi's wheel. Integers are treated as continuous."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import casadi
import numpy as np

from linepack.solvers.adapters.symbolic import NO_FILE, Symbolic, call_by_shape
from linepack.solvers.kernel.program import TOLERANCE, Point, Program

_OPTIONS = {
    "sb": "yes",
    "tol": 1e-8,
    "constr_viol_tol": TOLERANCE / 100,
    "acceptable_constr_viol_tol": TOLERANCE / 10,
    "acceptable_dual_inf_tol": 1e-4,  # by default, a point far from stationary may pass as "acceptable"
    "acceptable_compl_inf_tol": 1e-6,
    "bound_relax_factor": 1e-10,
    "mu_strategy": "adaptive",
    "max_iter": 500,
}
_SMALL = 200  # rows; up to this many, setting Ipopt up takes longer than solving
_ENOUGH, _AMPLE = 1.0, 10.0  # s for such a solve: what it may need, and the limit of a set-up that is shared


class Answer(NamedTuple):
    """The point at which Ipopt stopped, and why it stopped."""

    converged: bool
    status: str  # Ipopt's own words
    point: Point


def preferred_interface() -> str:
    """Name the way to Ipopt: cyipopt if it loads, and otherwise CasADi."""
    try:
        import cyipopt  # noqa: F401
    except (ImportError, OSError):
        return "casadi"
    return "cyipopt"


def version(interface: str) -> str:
    """Return the version of the Ipopt behind an interface."""
    if interface == "cyipopt":
        import cyipopt

        return ".".join(map(str, cyipopt.IPOPT_VERSION))
    return bundled_version("IPOPT", "IpoptConfig.h")


@cache
def bundled_version(prefix: str, header: str) -> str:
    """Read the version of a solver in CasADi's wheel, which only its C header states."""
    for path in (Path(casadi.__file__).parent / "include").glob(f"coin*/{header}"):
        if found := re.search(rf'define\s+{prefix}_VERSION\s+"([^"]+)"', path.read_text(errors="replace")):
            return found[1]
    return f"in CasADi {casadi.__version__}"


@cache
def load() -> None:
    """Load the library now, so that each child process need not."""
    casadi.has_nlpsol("ipopt")


def solve_ipopt(
    program: Program,
    start: Point,
    *,
    time_limit: float,
    interface: str = "casadi",
    options: Mapping[str, Any] | None = None,
    log: bool = False,
) -> Answer:
    """Look for a local optimum from `start`, with any free integers relaxed."""
    if not program.used:
        return Answer(True, "nothing left to decide", program.rounded(start))
    limits = {"max_wall_time": min(max(time_limit, 1e-3), 1e9), "print_level": 5 if log else 0}
    through = _through_cyipopt if interface == "cyipopt" else _through_casadi
    converged, status, values = through(program, start, {**_OPTIONS, **limits, **(options or {})})
    return Answer(converged, status, program.expand(values, start))


def _through_casadi(program: Program, start: Point, options: dict[str, Any]) -> tuple[bool, str, Any]:
    if len(program.rows) <= _SMALL and options["max_wall_time"] >= _ENOUGH:
        solver, found = call_by_shape(program, start, options | {"max_wall_time": _AMPLE})
    else:
        symbolic = Symbolic(program)
        solver = symbolic.solver("ipopt", {"ipopt": options})
        found = symbolic.call(solver, start)
    status = solver.stats()["return_status"]
    converged = status in ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found")
    return converged, status.replace("_", " ").lower(), found["x"].full().ravel()


def _through_cyipopt(program: Program, start: Point, options: dict[str, Any]) -> tuple[bool, str, Any]:
    import cyipopt

    symbolic = Symbolic(program)
    problem = cyipopt.Problem(
        n=len(symbolic.lower),
        m=len(symbolic.row_lower),
        problem_obj=_Callbacks(symbolic),
        lb=symbolic.lower,
        ub=symbolic.upper,
        cl=symbolic.row_lower,
        cu=symbolic.row_upper,
    )
    if cyipopt.IPOPT_VERSION < (3, 14):
        options["max_cpu_time"] = options.pop("max_wall_time")
    for name, setting in (NO_FILE | options).items():
        problem.add_option(name, setting)
    values, info = problem.solve(program.clipped(start)[program.used])
    status = info["status_msg"].decode().split(".")[0].lower()
    return info["status"] in (0, 1, 6), status, values


class _Callbacks:
    """The methods that cyipopt calls."""

    def __init__(self, symbolic: Symbolic) -> None:
        x, cost, rows = symbolic.x, symbolic.cost, symbolic.rows
        multipliers, weight = casadi.SX.sym("multipliers", rows.numel()), casadi.SX.sym("weight")
        jacobian = casadi.jacobian(rows, x)
        hessian = casadi.tril(casadi.hessian(weight * cost + casadi.dot(multipliers, rows), x)[0])
        cost_at = _Buffered([x], casadi.densify(cost))
        self.objective = lambda values: cost_at(values)[0]
        self.gradient = _Buffered([x], casadi.densify(casadi.gradient(cost, x)))
        self.constraints = _Buffered([x], casadi.densify(rows))
        self.jacobian = _Buffered([x], jacobian)
        self.hessian = _Buffered([x, multipliers, weight], hessian)
        self.jacobianstructure = lambda: _positions(jacobian)
        self.hessianstructure = lambda: _positions(hessian)


def _positions(matrix: Any) -> tuple[Any, ...]:
    return tuple(np.array(indices, dtype=int) for indices in matrix.sparsity().get_triplet())


class _Buffered:
    """The nonzeros of an expression. CasADi's buffers skip its slow conversions from and to NumPy."""

    def __init__(self, inputs: list[Any], output: Any) -> None:
        self._function = casadi.Function("part", inputs, [output])
        self._inputs = [np.zeros(symbol.numel()) for symbol in inputs]
        self._output = np.zeros(output.nnz())
        self._buffer, self._evaluate = self._function.buffer()
        for position, array in enumerate(self._inputs):
            self._buffer.set_arg(position, array.data)
        self._buffer.set_res(0, self._output.data)

    def __call__(self, *arguments: Any) -> Point:
        for array, argument in zip(self._inputs, arguments, strict=True):
            array[:] = argument
        self._evaluate()
        return self._output.copy()
