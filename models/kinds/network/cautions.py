"""Where a state of a network lies outside what its equations describe, read off the result's tables."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from linepack.data.errors import first_of
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Pipe
from linepack.data.results.display import Display
from linepack.models.kinds.network.choking import choking_ratio

Rows = Sequence[Mapping[str, Any]]

_FAST = 0.3  # of the choking velocity; there acceleration adds a tenth to the pressure gradient
_SONIC = 0.999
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
    """Return warnings of what is choked and where a law fails. In time, the rows hold all instants."""
    pressures = {(row.get("time_s"), row["id"]): row["pressure_Pa"] for row in nodes}
    streams = list(_streams(case, pressures, arcs))
    choked = [stream.pipe.id for stream in streams if stream.pipe.choking and stream.mach > _SONIC]
    ratios = {one.id: choking_ratio(one, case.gas_in(one)) for one in case.resistors if one.can_choke}
    for row in (row for row in arcs if row["id"] in ratios):
        low, high = sorted(pressures[row.get("time_s"), row[end]] for end in ("from", "to"))
        choked += [row["id"]] * (_SONIC * low < ratios[row["id"]] * high and low < _SONIC * high)
    notes = [f"the flow through {first_of(list(dict.fromkeys(choked)))} is choked"] if choked else []
    return [
        *(f"{note}: a lower pressure behind it would draw no more gas" for note in notes),
        *_too_fast(case, [stream for stream in streams if not stream.pipe.choking]),
        *_laminar(case, streams),
    ]


def _streams(case: NetworkCase, pressures: Mapping[Any, float], arcs: Rows) -> Iterator[_Stream]:
    pipes = {pipe.id: pipe for pipe in case.pipes}
    for row in arcs:
        if (pipe := pipes.get(row["id"])) is None:
            continue
        flow = max(abs(row["mass_flow_kg_s"]), abs(row.get("outlet_flow_kg_s", 0.0)))
        pressure = min(pressures[row.get("time_s"), name] for name in (pipe.start, pipe.end))
        if flow > 0 and row["velocity_m_s"] > 0 and pressure > 0:
            yield _Stream(pipe, flow, row["velocity_m_s"], pressure, float(case.gas_in(pipe).viscosity))


def _named(worst: _Stream, streams: list[_Stream]) -> str:
    more = len({stream.pipe.id for stream in streams}) - 1
    return f"in the pipe '{worst.pipe.id}'" + (f" (and in {more} more)" if more else "")


def _too_fast(case: NetworkCase, streams: list[_Stream]) -> Iterator[str]:
    # The equations over time hold the acceleration, and so are good up to choking itself.
    if fast := [stream for stream in streams if stream.mach > (1 if case.time else _FAST)]:
        worst, display = max(fast, key=lambda stream: stream.mach), Display(case)
        found, sonic = (display.text("velocity_m_s", v, 3) for v in (worst.velocity, worst.choking_velocity))
        verdict = (
            f"but it chokes at {sonic}: no real pipe carries this flow between these pressures"
            if worst.mach >= 1
            else f"{worst.mach:.0%} of the velocity at which it chokes; choking = false "
            "neglects acceleration, and so understates the pressure drop"
        )
        yield f"{_named(worst, fast)} the gas reaches {found}, {verdict}. Set choking = true for it"


def _laminar(case: NetworkCase, streams: list[_Stream]) -> Iterator[str]:
    greatest = max((stream.mass_flow for stream in streams), default=0.0)
    slow = [
        stream
        for stream in streams
        if 1 < stream.reynolds < _TURBULENT
        and stream.pipe.law != "colebrook-white"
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
            f"which the law '{worst.pipe.law}' does not cover: friction really takes "
            f"{Display(case).text('pressure_drop_Pa', worst.laminar_drop, 3)}, "
            "as the default law, colebrook-white, finds"
        )
