"""A given state of the pipes and the units, to start from in place of the steady one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, model_validator

from linepack.data.errors import FieldError, InputError
from linepack.data.kinds.network.arcs import Pipe, Station
from linepack.data.kinds.network.controls import by_machine
from linepack.data.kinds.network.transient.earlier import Ending, UnitState, read_ending
from linepack.data.quantities import Duration, Fraction, Number, Pressure, SignedFlow, Temperature
from linepack.data.schema.case import Section, require_known
from linepack.data.tables.wall_clock import WallClock

if TYPE_CHECKING:
    from linepack.data.kinds.network.case import NetworkCase

Curve = tuple[Sequence[float], Sequence[float]]  # shares of a pipe's length, and the values there

# In SI: a share of the pipe's length, and the pressure, temperature and flow there.
_Point = tuple[
    Fraction, Annotated[Number, Field(ge=1e3, le=2e8)], Annotated[Number, Field(ge=100, le=1500)], Number
]
_ALONG = BeforeValidator(lambda written: written if isinstance(written, list | tuple) else [written])


def _even(values: Sequence[float]) -> Curve:
    return np.linspace(0, 1, len(values)).tolist(), values


class Profile(NamedTuple):
    """A pipe's state, in SI, at any share of its length."""

    pressures: Curve
    temperatures: Curve
    flows: Curve

    @classmethod
    def even(
        cls, pressures: Sequence[float], temperatures: Sequence[float], flows: Sequence[float]
    ) -> Profile:
        return cls(_even(pressures), _even(temperatures), _even(flows))

    def pressure(self, share: float) -> float:
        """Return the pressure at a share of the length. Its square is linear between the points."""
        return math.sqrt(np.interp(share, self.pressures[0], np.square(self.pressures[1])))

    def temperature(self, share: float) -> float:
        return float(np.interp(share, *self.temperatures))

    def flow(self, share: float) -> float:
        return float(np.interp(share, *self.flows))


class PipeStart(Section):
    """A pipe's first state, each part as one value or as a list at equal distances along it."""

    pressure: Annotated[tuple[Pressure, ...], _ALONG] = ()
    temperature: Annotated[tuple[Temperature, ...], _ALONG] = ()
    flow: Annotated[tuple[SignedFlow, ...], _ALONG] = ()


class UnitStart(Section):
    on: bool
    unchanged_for: Duration | None = None  # None: long enough


class Start(PipeStart):
    """The first state. `points` count first, then a pipe's or unit's entry, the file, and the defaults."""

    pipes: dict[str, PipeStart] = Field(default_factory=dict)
    units: dict[str, dict[str, UnitStart]] = Field(default_factory=dict)  # by station, then unit or group
    points: dict[str, tuple[_Point, ...]] = Field(default_factory=dict)  # by pipe, as `roll` hands them on
    inventories: dict[str, Number] = Field(default_factory=dict)  # by field, in kg, likewise
    file: str | None = None  # an earlier run: its folder, its result or its `profiles` table

    _folder: Path = PrivateAttr(default_factory=Path)
    _saved: Ending = PrivateAttr(default_factory=lambda: Ending({}, {}))

    @model_validator(mode="before")
    @classmethod
    def _refuse_words(cls, written: Any) -> Any:
        if isinstance(written, str):
            raise ValueError(f"should be \"steady\" or a table of the pipes' states, not '{written}'")
        return written

    @model_validator(mode="after")
    def _keep_folder(self, info: ValidationInfo) -> Self:
        self._folder = (info.context or {}).get("folder", self._folder)
        return self

    def check(self, case: NetworkCase, clock: WallClock | None) -> list[str]:
        """Read the file, check the entries, and return any warnings."""
        pipes, stations = {pipe.id: pipe for pipe in case.pipes}, {one.id: one for one in case.stations}
        for name in self.pipes:
            require_known("time.start.pipes", name, pipes, "pipe")
        for name in self.points:
            require_known("time.start.points", name, pipes, "pipe")
        for name in self.inventories:
            require_known("time.start.inventories", name, [field.id for field in case.storages], "field")
        for name, units in self.units.items():
            require_known("time.start.units", name, stations, "station")
            known = [unit.id for unit in (*stations[name].units, *stations[name].machines)]
            for unit in units:
                require_known(f"time.start.units.{name}", unit, known, "unit")
        if self.file is not None:
            try:
                self._saved = read_ending(self._folder / Path(self.file).expanduser(), case)
            except InputError as error:
                raise FieldError("time.start.file", str(error)) from None
        for name in pipes:
            listed = self.points.get(name) or self._saved.pipes.get(name)
            if not (self.pressure or listed or self.pipes.get(name, self).pressure):
                raise FieldError(
                    f"time.start.pipes.{name}.pressure", "missing; give it here or under [time.start]"
                )
        return self._file_warnings(case, clock) if self.file is not None else []

    def _file_warnings(self, case: NetworkCase, clock: WallClock | None) -> list[str]:
        found = []
        if case.stations and not (self._saved.units or self.units):
            found.append(
                "time.start.file: no units.csv of the same run lies beside it, so which units ran, "
                "and for how long, is not carried over; name that run's folder, or give time.start.units"
            )
        known = {f"{station.id}.{unit.id}" for station in case.stations for unit in station.machines}
        if strangers := sorted(self._saved.units.keys() - known):
            found.append(f"time.start.file: this case lacks that run's {', '.join(strangers)}")
        if clock and self._saved.clock and not clock.shows(self._saved.clock):
            found.append(
                f"time.start.file: that run ended at {self._saved.clock}, and this one begins at "
                f"{clock.text(0)}; time.begin says where in the series to begin"
            )
        return found

    def states(self, station: Station) -> dict[str, UnitState]:
        """Return the given states of a station's single units."""
        saved = {unit.id: self._saved.units.get(f"{station.id}.{unit.id}") for unit in station.machines}
        own = by_machine(station, self.units.get(station.id, {}))
        return {name: state for name, state in saved.items() if state} | {
            name: UnitState(entry.on, entry.unchanged_for) for name, entry in own.items()
        }

    @property
    def stored(self) -> dict[str, float]:
        """The inventories that take the place of the fields' own [kg]."""
        return {**self._saved.inventories, **self.inventories}

    def ending(self, case: NetworkCase) -> Ending:
        """Return what its file gives, under what the case itself says of the same pipes and units."""
        pipes = {name: [list(point) for point in points] for name, points in self.points.items()}
        for pipe in (pipe for pipe in case.pipes if pipe.id in self._saved.pipes.keys() - pipes.keys()):
            pipes[pipe.id] = self._saved.pipes[pipe.id]
            if pipe.id in self.pipes:
                own = self.profile(case, pipe)
                shares = sorted({share for curve in own for share in curve[0]})
                pipes[pipe.id] = [[at, own.pressure(at), own.temperature(at), own.flow(at)] for at in shares]
        units = {
            f"{one.id}.{name}": state for one in case.stations for name, state in self.states(one).items()
        }
        return Ending(pipes, units, inventories=self.stored)

    def profile(self, case: NetworkCase, pipe: Pipe) -> Profile:
        """Return a pipe's first state. Unless given, its gas is at rest and as warm as the ground."""

        def curves(entry: PipeStart) -> Profile:
            pressures = list(entry.pressure)
            if any(heights := [case.node_by_id[name].elevation for name in (pipe.start, pipe.end)]):
                pressures *= 2 if len(pressures) == 1 else 1
                along = np.linspace(heights[0], heights[1], len(pressures)).tolist()
                pressures = [one.at_height(height) for one, height in zip(pressures, along, strict=True)]
            return Profile.even(pressures, entry.temperature, [case.mass_flow(flow) for flow in entry.flow])

        def through(points: Sequence[Sequence[float]] | None) -> Profile | None:
            if not points:
                return None
            shares, *columns = zip(*sorted(map(tuple, points)), strict=True)
            return Profile(*((shares, column) for column in columns))

        still = Profile.even([], [case.heat.ground], [0.0])
        own, saved = curves(self.pipes.get(pipe.id, PipeStart())), through(self._saved.pipes.get(pipe.id))
        layers = [through(self.points.get(pipe.id)), own, saved, curves(self), still]
        found = Profile(
            *(next(curve for curve in given if curve[1]) for given in zip(*filter(None, layers), strict=True))
        )
        return found._replace(temperatures=still.temperatures) if case.heat.isothermal else found
