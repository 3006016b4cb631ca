"""A storage field: how much gas it holds, and how fast that can go in and out."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import PlainValidator, PrivateAttr, TypeAdapter

from linepack.data.errors import FieldError
from linepack.data.measures.heating import basis_of, heating_value
from linepack.data.quantities import Flow, Fraction, GasFlow, flow_basis, from_percent, split_quantity
from linepack.data.schema.case import Name, Section
from linepack.data.schema.prices import GasPrice

Rate = Literal["max_injection", "max_withdrawal"]

_SHARE = "share"  # the basis of an amount that is a percentage of the capacity
_ROUNDING = 1e-9  # of the capacity
_TOLERANCE = 1e-4  # likewise; a run that was verified may end so far beyond it
_MOST_POINTS = 50


def _amount(written: object) -> Flow:
    """Parse an amount of gas, as the flow that carries it in a second."""
    number, unit = split_quantity(written, "MMscf")
    if number < 0:
        raise ValueError("a negative amount of gas is impossible here")
    if isinstance(share := from_percent(f"{number:.17f} {unit}"), float):
        return Flow(share, _SHARE, unit, 0.01)
    basis, scale = flow_basis(unit, amount=True)
    if basis == "W":
        basis, scale = "kg/s", scale / heating_value(basis_of(unit))
    return Flow(number * scale, basis, unit, scale)


class RatePoint(Section):
    """A line of a table of rates. The rate is interpolated between lines, and constant beyond them."""

    fill: Fraction  # the inventory over the capacity
    rate: GasFlow


def _rates(written: object) -> Flow | tuple[RatePoint, ...]:
    if not isinstance(written, list | tuple):
        if (flow := Flow.parse(written)).rate < 0:
            raise ValueError("a negative flow is impossible here")
        return flow
    if not 0 < len(written) <= _MOST_POINTS:
        raise ValueError(f"a table of rates has from 1 to {_MOST_POINTS} entries {{ fill, rate }}")
    points = sorted(TypeAdapter(list[RatePoint]).validate_python(written), key=lambda point: point.fill)
    for first, second in pairwise(points):
        if first.fill == second.fill:
            raise ValueError(f"the fill {100 * first.fill:g} % is listed twice")
    return tuple(points)


Amount = Annotated[Flow, PlainValidator(_amount)]
Rates = Annotated[Flow | tuple[RatePoint, ...], PlainValidator(_rates)]


class Storage(Section):
    """A storage field at a node. Its amounts are of working gas; a loaded case has them in kg."""

    id: Name
    node: Name
    capacity: Amount
    inventory: Amount  # at the start; it may be a percentage of the capacity
    final_inventory: Amount | None = None  # the least at the end of a schedule
    max_injection: Rates  # one flow, or a table over the fill
    max_withdrawal: Rates
    price: GasPrice | None = None  # what its gas is worth: paid on withdrawal, and earned on injection
    gas: Name | None = None  # what it holds, one of [gases]; by default that under [gas]

    _in_time: bool = PrivateAttr(default=False)  # its fill moves, so the inventory alone sets no limit

    def settled(self, by_mass: Callable[[Flow], Flow], *, in_time: bool) -> Self:
        """Return the field with its amounts in kg and its rates in kg/s, or raise a `FieldError`."""
        if self.capacity.basis == _SHARE or not self.capacity.rate:
            raise FieldError(
                f"storages.{self.id}.capacity", 'it must be an amount above zero, such as "20 MMscf"'
            )
        capacity = by_mass(self.capacity)
        changes: dict[str, object] = {"capacity": capacity}
        for name, given in (("inventory", self.inventory), ("final_inventory", self.final_inventory)):
            if given is None:
                continue
            mass = given.rate * capacity.rate if given.basis == _SHARE else by_mass(given).rate
            if mass > capacity.rate * (1 + _ROUNDING):
                shown = [f"{one.rate / one.scale:.6g} {one.unit}" for one in (given, self.capacity)]
                raise FieldError(f"storages.{self.id}.{name}", "{} is above the capacity, {}".format(*shown))
            changes[name] = replace(capacity, rate=min(mass, capacity.rate))
        for name, rates in (("max_injection", self.max_injection), ("max_withdrawal", self.max_withdrawal)):
            changes[name] = (
                by_mass(rates)
                if isinstance(rates, Flow)
                else tuple(point.model_copy(update={"rate": by_mass(point.rate)}) for point in rates)
            )
        field = self.model_copy(update=changes)
        field._in_time = in_time
        return field

    def holding(self, inventory: float) -> Self:
        """Return the field with this inventory, which an earlier run left in it [kg]."""
        if not -_TOLERANCE <= inventory / self.capacity.rate <= 1 + _TOLERANCE:
            cause = f"the field '{self.id}' cannot start with {inventory:.6g} kg"
            raise FieldError("time.start", f"{cause}; its capacity is {self.capacity.rate:.6g} kg")
        held = replace(self.capacity, rate=min(max(inventory, 0.0), self.capacity.rate))
        return self.model_copy(update={"inventory": held})

    def curve(self, name: Rate) -> list[tuple[float, float]]:
        """Return the corners of a rate's limit, from the empty field to the full one [kg and kg/s]."""
        rates, full = getattr(self, name), self.capacity.rate
        if isinstance(rates, Flow):
            return [(0.0, rates.rate), (full, rates.rate)]
        corners = {point.fill * full: point.rate.rate for point in rates}
        return sorted(({0.0: rates[0].rate.rate, full: rates[-1].rate.rate} | corners).items())

    def rate_at(self, name: Rate, inventory: float) -> float:
        """Return a rate's limit at this inventory [kg/s]."""
        return float(np.interp(inventory, *np.transpose(self.curve(name))))

    def greatest(self, name: Rate) -> float:
        """Return a rate's limit at the fill where that is greatest [kg/s]."""
        return max(rate for _, rate in self.curve(name))

    @property
    def flow_limits(self) -> tuple[float, float]:
        """The limits of its withdrawal less its injection. Full, it takes none; empty, it gives none."""
        if self._in_time:
            return -self.greatest("max_injection"), self.greatest("max_withdrawal")
        held = self.inventory.rate
        injection = self.rate_at("max_injection", held) * (held < self.capacity.rate * (1 - _ROUNDING))
        return -injection, self.rate_at("max_withdrawal", held) * (held > 0)
