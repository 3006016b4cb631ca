"""Thousands of rows with their derivatives, compiled once for each shape that they have.

A schedule repeats a few dozen laws at every cell and step. Writing each out in CasADi's symbols would take
longer than solving them.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, cast

import casadi
import numpy as np
from scipy import sparse

from linepack.data.arrays import Array, Indices
from linepack.solvers.adapters.symbolic import ipopt_solver
from linepack.solvers.kernel.expression import Node, evaluate, split, without_numbers
from linepack.solvers.kernel.operators import functions_of

_FUNCTIONS = functions_of(casadi)


class Body(NamedTuple):
    """An expression as its linear part, and the shape of the rest with the variables and numbers in it."""

    constant: float
    linear: list[tuple[float, int]]
    shape: Node
    variables: list[int]
    numbers: list[float]

    @classmethod
    def of(cls, node: Node) -> "Body":
        constant, terms = split(node)
        linear = [(weight, part[1]) for weight, part in terms if part[0] == "var"]
        if len(linear) == len(terms):
            return cls(constant, linear, 0.0, [], [])
        slots, numbers = dict[int, int](), list[float]()
        rest: Node = ("sum", 0.0, tuple(term for term in terms if term[1][0] != "var"))
        return cls(constant, linear, without_numbers(_in_slots(rest, slots), numbers), list(slots), numbers)


_NO_COST = Body(0.0, [], 0.0, [], [])
known_body = lru_cache(maxsize=50_000)(Body.of)  # the pipes' rows are the same at any setting of the binaries


def _in_slots(node: Node, slots: dict[int, int]) -> Node:
    """Number the node's variables from 0, as they come."""
    if isinstance(node, float):
        return node
    if node[0] == "var":
        return ("var", slots.setdefault(node[1], len(slots)))
    if node[0] == "sum":
        return cast(
            Node, ("sum", node[1], tuple([(weight, _in_slots(part, slots)) for weight, part in node[2]]))
        )
    return cast(Node, (node[0], *[_in_slots(part, slots) for part in node[1:]]))


class _Compiled(NamedTuple):
    value: casadi.Function
    gradient: casadi.Function
    hessian: casadi.Function  # the nonzeros of its upper triangle, times a weight
    pairs: Indices  # the two slots of each of those


@lru_cache(maxsize=512)
def _compiled(shape: Node, slots: int, count: int) -> _Compiled:
    x, numbers, weight = casadi.SX.sym("x", slots), casadi.SX.sym("p", count), casadi.SX.sym("w")
    symbols = dict(enumerate(x.elements())) | {-k: one for k, one in enumerate(numbers.elements(), 1)}
    value = evaluate(shape, symbols, _FUNCTIONS)
    hessian, gradient = casadi.hessian(value, x)
    hessian = casadi.triu(hessian)
    return _Compiled(
        casadi.Function("value", [x, numbers], [value]),
        casadi.Function("gradient", [x, numbers], [casadi.densify(gradient)], {"cse": True}),
        casadi.Function("hessian", [x, numbers, weight], [weight * hessian.nz[:]], {"cse": True}),
        np.array(hessian.sparsity().get_triplet(), dtype=int),
    )


class _Batch(NamedTuple):
    compiled: _Compiled
    rows: Indices
    columns: Indices  # a line for each row
    arguments: tuple[casadi.MX, casadi.DM]

    def call(self, function: casadi.Function, *more: casadi.MX) -> casadi.MX:
        return casadi.vec(function.map(len(self.rows))(*self.arguments, *more))


class _Column(NamedTuple):
    """Some bodies in CasADi's symbols."""

    values: casadi.MX
    jacobian: casadi.MX
    batches: list[_Batch]


class Batches:
    """The values and derivatives of some bodies and a cost. Their variables are those of `used`, in order."""

    def __init__(self, bodies: Sequence[Body], cost: Body = _NO_COST) -> None:
        straight = [index for body in (cost, *bodies) for _, index in body.linear]
        curved = [index for body in (cost, *bodies) for index in body.variables]
        self.used: Indices = np.union1d(straight, curved).astype(int)
        self._x = casadi.MX.sym("x", len(self.used))
        # Apart, or each look at the cost would evaluate all the rows too.
        self._rows, self._cost = self._column(bodies), self._column([cost])
        self._evaluate = casadi.Function("values", [self._x], [self._rows.values])

    def _column(self, bodies: Sequence[Body]) -> _Column:
        entries = [(row, index, weight) for row, body in enumerate(bodies) for weight, index in body.linear]
        rows, indices, weights = np.array(entries).reshape(-1, 3).T
        rows, columns = rows.astype(int), np.ravel(np.searchsorted(self.used, indices))
        shape, alike = (len(bodies), len(self.used)), defaultdict(list)
        for row, body in enumerate(bodies):
            if body.variables:
                alike[body.shape].append(row)
        batches = [self._batch(members, bodies) for members in alike.values()]
        values = _dense(np.array([body.constant for body in bodies]))
        values += casadi.mtimes(_matrix(sparse.csc_matrix((weights, (rows, columns)), shape)), self._x)
        values += _gathered(
            [one.call(one.compiled.value) for one in batches], [one.rows for one in batches], len(bodies)
        )
        jacobian = _assembled(
            [_dense(weights), *(one.call(one.compiled.gradient) for one in batches)],
            [rows, *(np.repeat(one.rows, one.columns.shape[1]) for one in batches)],
            [columns, *(one.columns.ravel() for one in batches)],
            shape,
        )
        return _Column(values, jacobian, batches)

    def _batch(self, rows: list[int], bodies: Sequence[Body]) -> _Batch:
        first = bodies[rows[0]]
        columns = np.searchsorted(self.used, [bodies[row].variables for row in rows])
        numbers = _dense(np.ravel([bodies[row].numbers for row in rows]))
        arguments = (
            casadi.reshape(one, -1, len(rows)) for one in (self._x[columns.ravel().tolist()], numbers)
        )
        compiled = _compiled(first.shape, len(first.variables), len(first.numbers))
        return _Batch(compiled, np.array(rows), columns, tuple(arguments))

    def values(self, point: Array) -> Array:
        """Return each body's value at a whole point."""
        return np.array(self._evaluate(_dense(point[self.used])).nonzeros())

    def jacobian(self, point: Array) -> sparse.csr_array:
        """Return the bodies' slopes, with a column for each variable of the whole point."""
        found = casadi.Function("slopes", [self._x], [self._rows.jacobian])(_dense(point[self.used]))
        rows, columns = found.sparsity().get_triplet()
        return sparse.csr_array((found.nonzeros(), (rows, self.used[columns])), (found.size1(), len(point)))

    def solver(self, options: Mapping[str, object], damping: float = 0.0) -> casadi.Function:
        """Return Ipopt, set up to minimise the cost subject to limits on the bodies.

        `damping` is added to the Hessian's diagonal. It shortens the steps, and leaves the optimum as it is.
        """
        x, cost, rows, none = self._x, self._cost, self._rows, casadi.MX.sym("p", 0)
        (count, size), weight = rows.jacobian.shape, casadi.MX.sym("weight")
        duals = casadi.MX.sym("duals", count)
        bent = [
            (one, weights[one.rows.tolist()])
            for column, weights in ((cost, weight), (rows, duals))
            for one in column.batches
            if one.compiled.pairs.size
        ]
        pairs = [np.sort(one.columns[:, one.compiled.pairs], axis=1) for one, _ in bent]
        hessian = _assembled(
            [one.call(one.compiled.hessian, casadi.vec(weights).T) for one, weights in bent],
            [pair[:, 0].ravel() for pair in pairs],
            [pair[:, 1].ravel() for pair in pairs],
            (size, size),
        )
        hessian += damping * casadi.DM.eye(size)
        return ipopt_solver(
            {"x": x, "f": cost.values, "g": rows.values},
            options,
            grad_f=casadi.Function("grad_f", [x, none], [cost.values, casadi.densify(cost.jacobian.T)]),
            # CasADi's interface discards this function's first output, which would be the rows' values.
            jac_g=casadi.Function("jac_g", [x, none], [casadi.MX(count, 1), rows.jacobian]),
            hess_lag=casadi.Function("hess_lag", [x, none, weight, duals], [hessian]),
            no_nlp_grad=True,
        )


def _dense(values: Array) -> casadi.DM:
    return casadi.DM(values.tolist())


def _pattern(matrix: sparse.csc_matrix) -> casadi.Sparsity:
    return casadi.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())


def _matrix(matrix: sparse.csc_matrix) -> casadi.DM:
    return casadi.DM(_pattern(matrix), _dense(matrix.data))


def _gathered(parts: Sequence[casadi.MX], places: Sequence[Indices], count: int) -> casadi.MX:
    """Return a column in which the parts' entries are added up, each at its place."""
    if not (targets := np.concatenate([np.zeros(0, dtype=int), *places])).size:
        return casadi.MX.zeros(count)
    adding = sparse.csc_matrix(
        (np.ones(len(targets)), (targets, np.arange(len(targets)))), (count, len(targets))
    )
    return casadi.densify(casadi.mtimes(_matrix(adding), casadi.vertcat(*parts)))


def _assembled(
    parts: Sequence[casadi.MX], rows: Sequence[Indices], columns: Sequence[Indices], shape: tuple[int, int]
) -> casadi.MX:
    """Return a sparse matrix in which the parts' entries are added up, each at its row and column."""
    keys = np.concatenate(
        [np.zeros(0, dtype=int), *(j * shape[0] + i for i, j in zip(rows, columns, strict=True))]
    )
    if not keys.size:
        return casadi.MX(*shape)
    distinct, places = np.unique(keys, return_inverse=True)
    pattern = sparse.csc_matrix((np.ones(len(distinct)), (distinct % shape[0], distinct // shape[0])), shape)
    return casadi.sparsity_cast(_gathered(parts, [places], len(distinct)), _pattern(pattern))
