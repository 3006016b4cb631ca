"""The tape: expressions as a list of steps, each of which is one operation on earlier steps."""

from collections.abc import Sequence
from typing import Literal

from linepack.solvers.kernel.expression import Compound, Node, split
from linepack.solvers.kernel.operators import operator_of
from linepack.solvers.kernel.univariate import Operator

Weighted = tuple[tuple[float, int], ...]
Step = (
    tuple[Literal["var"], int]
    | tuple[Literal["sum"], float, Weighted]
    | tuple[Literal["mul"], int, int]
    | tuple[Literal["apply"], int, Operator]
)


class Tape:
    """A list of steps, of which the first `count` are the variables.

    Equal steps are stored once. A proof that wants other steps for some nodes overrides `step_of` or `terms`.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self.steps: list[Step] = [("var", index) for index in range(count)]
        self._positions = {step: position for position, step in enumerate(self.steps)}

    def record(self, node: Compound) -> int:
        """Add the steps that compute a node, and return the position of the last."""
        return self.add(self.step_of(node))

    def add(self, step: Step) -> int:
        """Return the position of a step, which is appended if it is new."""
        position = self._positions.setdefault(step, len(self.steps))
        if position == len(self.steps):
            self.steps.append(step)
        return position

    def step_of(self, node: Compound) -> Step:
        """Record a node's arguments, and return the step that computes the node from them."""
        if node[0] == "var":
            return node
        if node[0] == "sum":
            return ("sum", *self.terms(node))
        if node[0] == "mul":
            return ("mul", self.record(node[1]), self.record(node[2]))
        if node[0] == "div":
            return ("mul", self.record(node[1]), self.record(("pow", node[2], -1.0)))
        return ("apply", self.record(node[1]), operator_of(node))

    def terms(self, node: Node) -> tuple[float, Weighted]:
        """Record a node's terms, and return its constant and their weights and positions."""
        constant, parts = split(node)
        return constant, tuple((weight, self.record(part)) for weight, part in parts)


def operands(step: Step) -> Sequence[int]:
    """Return the positions of the steps that an operation is computed from."""
    if step[0] == "sum":
        return [operand for _, operand in step[2]]
    return step[1:] if step[0] == "mul" else step[1:2]
