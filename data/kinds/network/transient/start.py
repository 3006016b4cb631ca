"""A given state of the pipes, to start from in place of the steady one."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, model_validator

from linepack.data.errors import FieldError, InputError, suggest
from linepack.data.kinds.network.arcs import Pipe
from linepack.data.quantities import Pressure, SignedFlow, Temperature
from linepack.data.schema.case import Section, require_known
from linepack.data.tables import read_table

if TYPE_CHECKING:
    from linepack.data.kinds.network.case import NetworkCase

Curve = tuple[Sequence[float], Sequence[float]]  # shares of a pipe's length, and the values there

_COLUMNS = ("position_m", "pressure_Pa", "temperature_K", "mass_flow_kg_s")
_POSSIBLE = {"pressure_Pa": (1e3, 2e8), "temperature_K": (100, 1500)}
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
        """Its square is linear between the points, as in steady flow."""
        return math.sqrt(np.interp(share, self.pressures[0], np.square(self.pressures[1])))

    def temperature(self, share: float) -> float:
        return float(np.interp(share, *self.temperatures))

    def flow(self, share: float) -> float:
        return float(np.interp(share, *self.flows))


class PipeStart(Section):
    """Each is one value, or a list at equal distances from the pipe's start to its end."""

    pressure: Annotated[tuple[Pressure, ...], _ALONG] = ()
    temperature: Annotated[tuple[Temperature, ...], _ALONG] = ()
    flow: Annotated[tuple[SignedFlow, ...], _ALONG] = ()


class Start(PipeStart):
    """A pipe's own entry goes before the file, and that before the values here."""

    pipes: dict[str, PipeStart] = Field(default_factory=dict)
    file: str | None = None  # a `profiles` table; its last time counts

    _folder: Path = PrivateAttr(default_factory=Path)
    _saved: dict[str, Profile] = PrivateAttr(default_factory=dict)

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

    def check(self, case: NetworkCase) -> None:
        pipes = {pipe.id: pipe for pipe in case.pipes}
        for name in self.pipes:
            require_known("time.start.pipes", name, pipes, "pipe")
        if self.file is not None:
            try:
                self._saved = _read_profiles(self._folder / Path(self.file).expanduser(), pipes)
            except InputError as error:
                raise FieldError("time.start.file", str(error)) from None
        for name in pipes:
            if not (self.pressure or name in self._saved or self.pipes.get(name, self).pressure):
                raise FieldError(
                    f"time.start.pipes.{name}.pressure", "missing; give it here or under [time.start]"
                )

    def profile(self, case: NetworkCase, pipe: Pipe) -> Profile:
        """Unless given, the gas is at rest and at the ground's temperature."""

        def curves(entry: PipeStart) -> Profile:
            return Profile.even(
                entry.pressure, entry.temperature, [case.mass_flow(flow) for flow in entry.flow]
            )

        still = Profile.even([], [case.heat.ground], [0.0])
        layers = [curves(self.pipes.get(pipe.id, PipeStart())), self._saved.get(pipe.id), curves(self), still]
        found = Profile(
            *(next(curve for curve in given if curve[1]) for given in zip(*filter(None, layers), strict=True))
        )
        return found._replace(temperatures=still.temperatures) if case.heat.isothermal else found


def _read_profiles(path: Path, pipes: dict[str, Pipe]) -> dict[str, Profile]:
    table = read_table(path, ["id", *_COLUMNS])
    name, clock, columns = table.require("id"), table.find("time_s"), list(map(table.require, _COLUMNS))
    times = [table.require_measure(row, clock).number if clock else 0.0 for row in table.rows]
    last, points = max(times), defaultdict[str, list[list[float]]](list)
    for row in (row for row, time in zip(table.rows, times, strict=True) if time == last):
        if (pipe := pipes.get(table.text(row, name))) is None:
            raise table.error(
                row, name, f"the case has no such pipe; {suggest(table.text(row, name), pipes)}"
            )
        numbers = [table.require_measure(row, column).number for column in columns]
        possible = _POSSIBLE | {"position_m": (0, pipe.length * (1 + 1e-9))}
        for key, column, number in zip(_COLUMNS, columns, numbers, strict=True):
            low, high = possible.get(key, (-math.inf, math.inf))
            if not low <= number <= high:
                raise table.error(row, column, f"{number:g} is outside {low:g} to {high:g}")
        points[pipe.id].append([numbers[0] / pipe.length, *numbers[1:]])
    profiles = {}
    for key, rows in points.items():
        shares, *values = zip(*sorted(rows), strict=True)
        profiles[key] = Profile(*((shares, column) for column in values))
    return profiles
