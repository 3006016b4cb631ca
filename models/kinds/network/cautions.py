"""Where a state of a network lies outside what its equations describe, read off the result's tables."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Pipe
from linepack.data.results.display import Display

Rows = Sequence[Mapping[str, Any]]

_FAST = 0.3  # of the choking velocity; there acceleration adds a tenth to the pressure gradient
_TURBULENT = 2300.0  # Reynolds number
_SHARE_OF_FLOW, _SHARE_OF_PRESSURE = 1e-3, 1e-6  # a laminar flow below both may be the solver's rounding


class _Stream(NamedTuple):
    """A pipe's flow at its faster end."""

    pipe: Pipe
    mass_flow: float
    velocity: float
    pressure: float
    viscosity: float

    @property
    def density(self) -> float:
        return self.mass_flow / (self.velocity * self.pipe.area)

    @property
    def choking_velocity(self) -> float:
        """The speed of sound at constant temperature."""
        return math.sqrt(self.pressure / self.density)

    @property
    def mach(self) -> float:
        return self.velocity / self.choking_velocity

    @property
    def reynolds(self) -> float:
        return self.mass_flow * self.pipe.diameter / (self.pipe.area * self.viscosity)

    @property
    def laminar_drop(self) -> float:
        return 32 * self.viscosity * self.pipe.length * self.velocity / self.pipe.diameter**2


def pipe_warnings(case: NetworkCase, nodes: Rows, arcs: Rows) -> list[str]:
    """Choking and laminar flow, each at its worst pipe. Over time, the rows are those of every instant."""
    streams = list(_streams(case, nodes, arcs))
    return [*_choking(case, streams), *_laminar(case, streams)]


def _streams(case: NetworkCase, nodes: Rows, arcs: Rows) -> Iterator[_Stream]:
    pressures = {(row.get("time_s"), row["id"]): row["pressure_Pa"] for row in nodes}
    pipes = {pipe.id: pipe for pipe in case.pipes}
    for row in arcs:
        if (pipe := pipes.get(row["id"])) is None:
            continue
        flow = max(abs(row["mass_flow_kg_s"]), abs(row.get("outlet_flow_kg_s", 0.0)))
        pressure = min(pressures[row.get("time_s"), name] for name in (pipe.start, pipe.end))
        if flow > 0 and row["velocity_m_s"] > 0 and pressure > 0:
            yield _Stream(pipe, flow, row["velocity_m_s"], pressure, float(case.gas.viscosity))


def _named(worst: _Stream, streams: list[_Stream]) -> str:
    more = len({stream.pipe.id for stream in streams}) - 1
    return f"in the pipe '{worst.pipe.id}'" + (f" (and in {more} more)" if more else "")


def _choking(case: NetworkCase, streams: list[_Stream]) -> Iterator[str]:
    # The equations over time hold the acceleration, and so are good up to choking itself.
    if fast := [stream for stream in streams if stream.mach > (1 if case.time else _FAST)]:
        worst, display = max(fast, key=lambda stream: stream.mach), Display(case)
        found, sonic = (display.text("velocity_m_s", v, 3) for v in (worst.velocity, worst.choking_velocity))
        verdict = (
            f"but it chokes at {sonic}: no real pipe carries this flow between these pressures"
            if worst.mach >= 1
            else f"{worst.mach:.0%} of the velocity at which it chokes; the model neglects acceleration, "
            "and so understates the pressure drop"
        )
        yield f"{_named(worst, fast)} the gas reaches {found}, {verdict}. A max_velocity keeps it slower"


def _laminar(case: NetworkCase, streams: list[_Stream]) -> Iterator[str]:
    greatest = max((stream.mass_flow for stream in streams), default=0.0)
    slow = [
        stream
        for stream in streams
        if 1 < stream.reynolds < _TURBULENT
        and not math.isclose((stream.pipe.friction_factor or 0) * stream.reynolds, 64, rel_tol=0.05)
        and (
            (stream.mass_flow > _SHARE_OF_FLOW * greatest and not case.time)
            or stream.laminar_drop > _SHARE_OF_PRESSURE * stream.pressure
        )
    ]
    if slow:
        worst = max(slow, key=lambda stream: stream.laminar_drop)
        yield (
            f"{_named(worst, slow)} the flow is laminar, at a Reynolds number of {worst.reynolds:.0f}, "
            f"which its law does not cover: friction really takes "
            f"{Display(case).text('pressure_drop_Pa', worst.laminar_drop, 3)}, "
            f"as with friction_factor = {64 / worst.reynolds:.3g}"
        )
