"""A program while it is being read: the model's variables, those added to say more, and the rows so far."""

import math
from typing import Any

import pyomo.environ as pyo

from linepack.data.errors import InputError
from linepack.solvers.algebra.statements import Statements
from linepack.solvers.kernel.expression import Node, scaled, var
from linepack.solvers.kernel.fbbt.box import Box, magnitude
from linepack.solvers.kernel.intervals import Range
from linepack.solvers.kernel.program import Row

_WIDE = 1e3  # times its size: such limits say little, and the rows may say more


class Draft:
    """A program while it is being read.

    Variable i is `variables[i]` over `sizes[i]`. Row i comes from `sources[i]`.
    """

    def __init__(self, statements: Statements) -> None:
        self.statements = statements
        self.variables: list[Any] = []
        self.sizes: list[float] = []
        self.unsized: set[int] = set()  # their size is 1 for now
        self.loose: set[int] = set()  # worth deriving limits for
        self.box = Box((), (), ())
        self.rows: list[Row] = []
        self.sources: list[Any] = []
        self.edges: dict[int, bool] = {}  # rows that decide a condition, and whether they are strict
        self.maxima: list[tuple[range, range]] = []  # rows that hold each above its arguments, and to one
        self.binary_of: dict[Any, Any] = pyo.ComponentMap()  # for each Boolean variable
        self.folded: dict[Any, float] = pyo.ComponentMap()  # fixed variables that were read as numbers
        self.source: Any = None  # the component being read
        self._nodes: list[Node] = []
        self._added: Any = None
        self._declared = {
            id(component): factor
            for suffix in statements.size_suffixes
            for component, factor in suffix.items()
        }
        self.index_variables()
        for variable in statements.variables:
            self.read_variable(variable)
        self.own_count = len(self.variables)

    def index_variables(self) -> None:
        """Index the variables by `id`, which changes when they are unpickled."""
        self.positions = {id(variable): index for index, variable in enumerate(self.variables)}

    def read_variable(self, variable: Any) -> Node:
        """Return a Pyomo variable's node, and add the variable if it is new."""
        if (index := self.positions.get(id(variable))) is not None:
            return self._nodes[index]
        if variable.ctype is pyo.BooleanVar:
            return self.read_boolean(variable)
        index = self.positions[id(variable)] = len(self.variables)
        low, high = self.limits(variable)
        integer = variable.is_integer()
        if not (integer or variable.is_continuous() or variable.fixed):
            raise InputError(f"{variable.name} is neither continuous nor integer; choose with binaries")
        size = 1.0 if integer else self._given_size(variable)
        if size is None:
            size = 1.0
            self.unsized.add(index)
        if low < high and (index in self.unsized or magnitude((low, high)) > _WIDE * size):
            self.loose.add(index)
        self.variables.append(variable)
        self.sizes.append(size)
        self.box.lower.append(low / size)
        self.box.upper.append(high / size)
        self.box.integer.append(integer)
        self._nodes.append(scaled(size, var(index)))
        return self._nodes[index]

    def read_boolean(self, boolean: Any) -> Node:
        """Return the node of the binary that stands for a Boolean variable."""
        if boolean not in self.binary_of:
            binary = boolean.get_associated_binary()
            self.binary_of[boolean] = self._new_variable((0, 1), integer=True) if binary is None else binary
            if boolean.fixed:
                if boolean.value is None:
                    raise InputError(f"{boolean.name} is fixed, and has no value")
                source, self.source = self.source, boolean
                self.add_row(self.read_variable(self.binary_of[boolean]), *[float(boolean.value)] * 2)
                self.source = source
        return self.read_variable(self.binary_of[boolean])

    def add_variable(self, limits: Range, *, integer: bool = False) -> Node:
        """Add an auxiliary variable, and return its node."""
        return self.read_variable(self._new_variable(limits, integer=integer))

    def add_row(self, body: Node, low: float, high: float) -> None:
        """Add a row, whose source is the component being read."""
        self.rows.append(Row(body, low, high, len(self.rows)))
        self.sources.append(self.source)

    def limits(self, variable: Any) -> Range:
        """Return the bounds, closed onto a fixed value. They cross if that value is outside them."""
        try:
            low, high = self.statements.bounds(variable)
        except (ArithmeticError, ValueError, TypeError) as error:
            raise InputError(f"the bounds of {variable.name} cannot be evaluated: {error}") from None
        if not variable.fixed:
            return low, high
        if variable.value is None or not math.isfinite(variable.value):
            raise InputError(f"{variable.name} is fixed at {variable.value}, which is not a number")
        return max(low, variable.value), min(high, variable.value)

    def _given_size(self, variable: Any) -> float | None:
        factor = self._declared.get(id(variable)) or self._declared.get(id(variable.parent_component()))
        if factor and math.isfinite(factor):
            return float(1 / abs(factor))
        return float(abs(variable.value)) if variable.fixed and variable.value else None

    def _new_variable(self, limits: Range, *, integer: bool) -> Any:
        """Make a variable on a block of its own, so that the user's model is never changed."""
        if self._added is None:
            self._added = pyo.ConcreteModel()
            self._added.auxiliary = pyo.VarList()
        variable = self._added.auxiliary.add()
        variable.domain = pyo.Integers if integer else pyo.Reals
        variable.bounds = limits
        return variable
