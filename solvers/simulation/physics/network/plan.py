"""The controls of a batch of simulations, and what the simulated elements share.

The batch runs along the last axis of every array.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from linepack.data.arrays import Mask, Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc

Settings = dict[str, NDArray[Any]]  # numbers, switches or positions in a list
Cell = Numbers | NDArray[np.bool_ | np.str_] | str | None
Rows = Mapping[str, Mapping[str, Mapping[Any, Any]]]  # by table, id and column

TEMPERATURE_SIZE = 300.0  # K; it scales temperatures as a `Scope` scales pressures and flows


@dataclass(kw_only=True)
class Plan:
    """The settings of a batch: a `pressure` or a `flow` for each node, and each arc's own."""

    size: int
    nodes: dict[str, Settings]
    arcs: dict[str, Settings]
    # By arc, the distant node at which it holds its `outlet_pressure`, `inlet_pressure` or `target`.
    targets: dict[str, str] = field(default_factory=dict)
    # A node with a gauge lets its flow follow from the `pressure` of that other node, not from its own.
    gauges: dict[str, str] = field(default_factory=dict)
    built: Mapping[str, Mask] = field(default_factory=dict)  # by candidate

    def held(self, arc: Arc) -> tuple[str, float] | None:
        """Return the node whose pressure an arc holds in the batch's first member, and that pressure."""
        settings = self.arcs[arc.id]
        for name, own in (("outlet_pressure", arc.end), ("inlet_pressure", arc.start)):
            if name in settings:
                return self.targets.get(arc.id, own), float(settings[name][0])
        return None


class Scope(NamedTuple):
    """The case, and the sizes by which equations are scaled."""

    case: NetworkCase
    pressure: float  # Pa
    flow: float  # kg/s
    least_pressure: float  # Pa; gas properties are taken no lower, so that they exist at every iterate

    def safe(self, pressure: Numbers) -> Numbers:
        return np.maximum(pressure, self.least_pressure)


class Point(NamedTuple):
    """A node's state. A square below zero, with its negative root, means that the gas cannot get there."""

    square: Numbers
    pressure: Numbers
    temperature: Numbers

    @classmethod
    def of(cls, square: Numbers, temperature: Numbers) -> "Point":
        return cls(square, signed_root(square), temperature)


def signed_root(square: Numbers) -> Numbers:
    """Return the square root of the size, with the sign."""
    return np.copysign(np.sqrt(np.abs(square)), square)


class Limit(NamedTuple):
    """One limit of the case, with the value that a batch of states gives it."""

    element: str
    name: str  # ends in its unit, as a column's name does
    value: Numbers
    bound: Numbers
    side: int  # 1: at most, -1: at least
    excess: Numbers  # over a typical size; 0 where the limit holds or does not apply


@dataclass
class Report:
    """What the elements say of a steady state. A row's cells are arrays over the batch."""

    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    limits: list[Limit] = field(default_factory=list)
    totals: dict[str, Numbers] = field(
        default_factory=lambda: {"fuel": 0.0, "power": 0.0, "electricity": 0.0}
    )

    def add(self, table: str, **row: Cell) -> None:
        self.rows.setdefault(table, []).append(row)

    def by_id(self) -> dict[str, dict[str, dict[str, Any]]]:
        """Return the rows by table and id. A unit that may serve in several stages has the one it runs in."""
        tables = {name: {row["id"]: row for row in rows} for name, rows in self.rows.items()}
        for row in self.rows.get("units", ()):
            if (other := tables["units"][row["id"]]) is not row:
                arrays = (key for key, cell in row.items() if isinstance(cell, np.ndarray))
                tables["units"][row["id"]] = other | {
                    key: np.where(row["on"], row[key], other[key]) for key in arrays
                }
        return tables

    def consume(self, **amounts: Numbers) -> None:
        for name, amount in amounts.items():
            self.totals[name] = self.totals[name] + amount

    def require(
        self,
        element: str,
        name: str,
        value: Numbers,
        bounds: tuple[Numbers | None, Numbers | None],
        size: Numbers,
        applies: Mask | bool = True,
    ) -> None:
        for side, bound in zip((-1, 1), bounds, strict=True):
            if bound is not None:
                excess = np.where(applies, np.fmax(side * (value - bound) / size, 0), 0)
                self.limits.append(Limit(element, name, value, bound, side, excess))
