"""Five faults that gave false proofs, each as a patch that puts it back and lifts the guards against it."""

import math

import numpy as np

from linepack.solvers.adapters import scip
from linepack.solvers.algebra import from_pyomo, problem, reading
from linepack.solvers.bounds.blocks import ownership
from linepack.solvers.bounds.spatial import lifting
from linepack.solvers.kernel.expression import function, product, quotient, scaled, weighted_sum
from linepack.solvers.kernel.fbbt.box import Box, magnitude
from linepack.solvers.kernel.fbbt.graph import Graph
from linepack.solvers.kernel.program import TOLERANCE
from linepack.solvers.runtime import run
from linepack.solvers.studies import rounds
from linepack.solvers.verification import findings
from linepack.solvers.verification import points as verification


def nan_limits_drop_a_node(patch):
    def corners(program, *factors):
        first, second = ((program.lower[i].item(), program.upper[i].item()) for i in factors)
        products = [a * b for a in first for b in second]
        return min(products), max(products)

    propagate = Graph.propagate
    patch(problem, "without_tallies", lambda program, *_: (program, []))
    patch(ownership, "_is_copy", lambda *_: False)
    patch(Box, "propagate", lambda *_: None)
    patch(lifting, "_product_limits", corners)
    patch(
        Graph,
        "propagate",
        lambda g, *limits: not np.isnan([g._program.lower, g._program.upper]).any() and propagate(g, *limits),
    )


def the_gap_is_judged_in_the_solvers_scale(patch):
    closes, gap_of = run.Run.closes, findings.Findings.gap_of

    def gap(found, candidate):
        is_rounding = candidate.cost - found.bound <= 1e-9 * abs(found.problem.cost_size)
        return 0.0 if is_rounding else gap_of(found, candidate)

    patch(rounds, "scales_at", lambda *_: None)
    patch(run, "_SOLVER_NOISE", 0.0)
    patch(scip, "doubt_about", lambda _: None)
    patch(run.Run, "closes", lambda self, bound: self.best_cost - bound <= 1e-9 or closes(self, bound))
    patch(findings.Findings, "gap_of", gap)


def steps_overflow(patch):
    def tanh(x):
        up, down = function("exp", x), function("exp", scaled(-1.0, x))
        return quotient(weighted_sum([(0.5, up), (-0.5, down)]), weighted_sum([(0.5, up), (0.5, down)]))

    patch(from_pyomo, "_FUNCTIONS", {name: f for name, f in from_pyomo._FUNCTIONS.items() if name != "tanh"})
    patch(from_pyomo, "_IN_OTHER_TERMS", from_pyomo._IN_OTHER_TERMS | {"tanh": tanh})
    patch(problem, "without_overflow", lambda node, _: node)
    patch(scip, "doubt_about", lambda _: None)
    patch(rounds, "challenge", lambda *_: True)


def a_variable_exponent_needs_a_positive_base(patch):
    def power(reader, base, exponent):
        read = reader._conditions.read_guarded
        return function("exp", product(read(exponent), function("log", read(base))))

    patch(reading._Reader, "_read_power", power)


def points_are_verified_in_the_solvers_scale(patch):
    verify_values = verification.verify_values

    def leniently(given, values):
        verdict = verify_values(given, values)
        passes = given.as_written.violation(np.array(values) / given.sizes) <= TOLERANCE
        return verdict._replace(breaches=[]) if passes and math.isfinite(verdict.objective) else verdict

    def by_bounds(_, limits):
        return {index: size if 0 < (size := magnitude(own)) <= 1e8 else 1.0 for index, own in limits.items()}

    patch(problem, "infer_sizes", by_bounds)
    patch(verification, "verify_values", leniently)
    patch(findings, "verify_values", leniently)
    patch(rounds, "scales_at", lambda *_: None)
