"""linepack as a Pyomo solver, and Pyomo's solvers as methods."""

import json
import math

import pyomo.environ as pyo
import pytest
from pyomo.opt import Solution, SolverResults

from linepack.data import InputError
from linepack.solvers import solve
from linepack.solvers.adapters.executables import find_executable
from linepack.solvers.runtime.child import CAN_FORK

LEAST = -3.513905  # of x⁴ − 3x² + x, at x = −1.30084; the other valley is at 1.13090
needs_fork = pytest.mark.skipif(not CAN_FORK, reason="a spawned child does not know the fake solvers")


def two_valleys(sense=pyo.minimize):
    model = pyo.ConcreteModel()
    model.x, model.on = pyo.Var(bounds=(-2, 2), initialize=1), pyo.Var(domain=pyo.Binary, initialize=1)
    model.reach = pyo.Constraint(expr=model.x >= -4 * model.on)
    cost = model.x**4 - 3 * model.x**2 + model.x + model.on
    model.cost = pyo.Objective(expr=sense * cost, sense=sense)
    return model


@pytest.fixture
def fake():
    """Register a solver that ends as it is told to, at the point where it starts."""
    names = []

    def register(name, ending="optimal", bound=-math.inf, licensed=True):
        class Fake:
            def __init__(self, **_):
                self.options = {}

            def available(self, exception_flag):
                return True

            def license_is_valid(self):
                return licensed

            def solve(self, model, **_):
                results, solution = SolverResults(), Solution()
                results.solver.termination_condition = pyo.TerminationCondition(ending)
                results.problem.lower_bound = bound
                solution._cuid = False
                solution.variable.update({one.name: {"Value": one.value} for one in model.x.values()})
                results.solution.insert(solution)
                return results

        pyo.SolverFactory.register(name)(Fake)
        names.append(name)
        return f"pyomo:{name}"

    yield register
    for name in names:
        pyo.SolverFactory.unregister(name)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_solver_factory_gives_pyomos_results(sense):
    model, solver = two_valleys(sense), pyo.SolverFactory("linepack")
    solver.options["gap"] = 1e-6
    results = solver.solve(model, timelimit=100, symbolic_solver_labels=True)
    pyo.assert_optimal_termination(results)
    assert model.x.value == pytest.approx(-1.30084, abs=1e-3)
    low, high = results.problem.lower_bound, results.problem.upper_bound
    assert low <= high and [low, high] == pytest.approx([sense * (LEAST + 1)] * 2, rel=2e-6)
    assert (solver.result.options["gap"], solver.result.options["time_limit"]) == (1e-6, 100)


def test_solver_factory_loads_a_solution_only_when_told():
    model = two_valleys()
    with pyo.SolverFactory("linepack") as solver:
        results = solver.solve(model, load_solutions=False, warmstart=True)
    assert model.x.value == 1
    model.solutions.load_from(results)
    assert pyo.value(model.cost) == pytest.approx(LEAST + 1, rel=1e-4)


def test_solver_factory_tells_other_endings():
    model, solver = two_valleys(), pyo.SolverFactory("linepack")
    local = solver.solve(model, options={"method": "ipopt"})
    assert local.solver.termination_condition == pyo.TerminationCondition.locallyOptimal
    model.beyond = pyo.Constraint(expr=model.x**2 >= 5)
    assert solver.solve(model).solver.termination_condition == pyo.TerminationCondition.infeasible
    with pytest.raises(InputError, match="did you mean 'threads'"):
        solver.solve(model, options={"thread": 2})


@pytest.mark.skipif("scip_direct" not in pyo.SolverFactory, reason="this Pyomo has no scip_direct")
def test_scip_through_pyomo_proves_and_takes_options():
    result = solve(two_valleys(pyo.maximize), "pyomo:scip_direct")
    assert (result.status, result.solver["name"]) == ("optimal", "scip_direct")
    assert result.bound >= result.objective == pytest.approx(-LEAST - 1, rel=1e-4)
    convex = {"scip_direct": {"constraints/nonlinear/assumeconvex": True}}
    assert solve(two_valleys(), "pyomo:scip_direct", options=convex).bound is None
    refused = solve(two_valleys(), "pyomo:scip_direct", options={"pyomo:scip_direct": {"no/such": 1}})
    assert refused.status == "unknown" and "scip_direct failed" in refused.message


@pytest.mark.parametrize("name", ["ipopt", "bonmin"])
def test_a_real_local_solver_is_local(name):
    if not find_executable(name):
        pytest.skip(f"there is no {name} executable")
    result = solve("pataveh-mixed", f"pyomo:{name}")
    assert (result.status, result.bound) == ("local", None)
    assert result.objective == pytest.approx(3.739405, rel=1e-5)
    refused = solve("pataveh-mixed", f"pyomo:{name}", options={name: {"no_such_option": 1}})
    assert refused.status == "unknown" and "no_such_option" in refused.message


@needs_fork
def test_an_unknown_solver_proves_nothing(fake):
    result = solve(two_valleys(), fake("mine", bound=0.0))
    assert (result.status, result.bound) == ("local", None)
    assert solve(two_valleys(), fake("theirs", "infeasible")).status == "unknown"


@needs_fork
@pytest.mark.parametrize("ending", ["optimal", "infeasible"])
def test_a_global_solvers_false_claim_is_refuted(fake, ending):
    result = solve(two_valleys(), fake("baron_fake", ending))
    assert (result.status, result.bound) == ("feasible", None) and "Contradiction" in result.message


@needs_fork
@pytest.mark.parametrize("command", [["solve"], ["compare"], ["sweep", "--seeds", "2"]])
def test_a_missing_or_unlicensed_solver_gives_no_answer(cli, fake, command):
    for method, cause in (
        ("pyomo:no_such_solver", "not installed"),
        (fake("dear", licensed=False), "licence"),
    ):
        code, out, error = cli(*command, "pataveh-mixed", "--method", method, "--json")
        assert code == 4 and cause in out + error and "Traceback" not in out + error
        assert not out or json.loads(out)
