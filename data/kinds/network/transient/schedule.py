"""The rules under which `solve` schedules the units."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, PlainValidator

from linepack.data.errors import FieldError
from linepack.data.kinds.network.arcs import Station
from linepack.data.machinery.machines import single_units
from linepack.data.quantities import POSITIVE, Dimension, Duration, Quantity, split_quantity
from linepack.data.schema.case import Section, require_known
from linepack.data.schema.prices import currencies_in

if TYPE_CHECKING:
    from linepack.data.kinds.network.case import NetworkCase

# What each objective adds up to over time.
_TOTALS = {
    "fuel": Dimension("mass, as the objective is fuel", "kg", "kg"),
    "power": Dimension("energy, as the objective is power", "J", "MWh"),
    "money": Dimension("money, as that is the objective", "usd", "USD"),
}
_Mass = Annotated[Quantity, Dimension("mass", "kg", "t"), POSITIVE]


def _cost(written: object) -> str:
    if split_quantity(written, "USD")[0] < 0:
        raise ValueError("a negative cost is impossible here")
    return str(written)


class Commitment(Section):
    """The rules for starting and stopping a unit in a schedule."""

    startup_cost: Annotated[str, PlainValidator(_cost)] | None = None  # in the objective's own terms
    min_run_time: Duration | None = None
    min_rest_time: Duration | None = None
    unchanged_for: Duration | None = None  # how long it has run or rested at the start; None: long enough

    def cost(self, objective: str) -> float:
        return float(_TOTALS[objective].parse(self.startup_cost)) if self.startup_cost else 0.0


class Schedule(Commitment):
    period: Annotated[Duration, POSITIVE] | None = None
    # "downstream": the total, and that of each pipe into which a station or a control valve delivers
    keep_line_pack: Literal["downstream", "total", "each-pipe", "none"] = "downstream"
    line_pack: dict[str, _Mass] = Field(default_factory=dict)  # by pipe: to keep in place of its first
    periodic: bool = False  # the day ends in the state in which it began, which the optimiser chooses
    look_ahead: Annotated[Duration, POSITIVE] | None = None  # planned beyond the end, and then dropped
    hold_in_replay: bool = True  # keep the limits between the ends of the steps too
    units: dict[str, dict[str, Commitment]] = Field(default_factory=dict)  # by station, then unit or group

    def commitments(self, station: Station) -> dict[str, Commitment]:
        """Return each unit's rules. Its own entry goes before its group's, and that before these."""
        own, found = self.units.get(station.id, {}), {}
        for group in station.units:
            for unit in single_units([group]):
                layers = [self, *(own[name] for name in (group.id, unit.id) if name in own)]
                found[unit.id] = Commitment.model_construct(
                    **{
                        name: getattr(layer, name)
                        for layer in layers
                        for name in layer.model_fields_set & Commitment.model_fields.keys()
                    }
                )
        return found

    def check(self, case: NetworkCase) -> None:
        if self.periodic and self.look_ahead:
            raise FieldError(
                "time.schedule.look_ahead", "a periodic day needs none; give only one of the two"
            )
        for name in self.line_pack:
            require_known("time.schedule.line_pack", name, [pipe.id for pipe in case.pipes], "pipe")
        stations = {station.id: station for station in case.stations}
        entries: dict[str, Commitment] = {"time.schedule": self}
        for station, units in self.units.items():
            require_known("time.schedule.units", station, stations, "station")
            known = [unit.id for unit in (*stations[station].units, *stations[station].machines)]
            for name, entry in units.items():
                require_known(f"time.schedule.units.{station}", name, known, "unit")
                entries[f"time.schedule.units.{station}.{name}"] = entry
        for field, entry in entries.items():
            try:
                entry.cost(case.objective)
            except ValueError as error:
                raise FieldError(f"{field}.startup_cost", str(error)) from None
            if fault := currency_fault(entry.startup_cost or "", case):
                raise FieldError(f"{field}.startup_cost", fault)


def currency_fault(written: str, case: NetworkCase) -> str | None:
    currency = next(iter(currencies_in([written])), "money")
    if len({currency, case.currency} - {"money"}) > 1:
        return f"it is in {currency}, and [prices] in {case.currency}"
    return None
