"""Each type of arc, simulated. A class in any module of this package serves the `element` that it names."""

from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from linepack.data.arrays import Array, Mask, Numbers
from linepack.data.errors import FieldError, InputError
from linepack.data.kinds import element_types
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, Loss, Switch, is_state
from linepack.data.kinds.network.controls import ArcControl
from linepack.data.quantities import Flow
from linepack.data.schema.gas import Gas
from linepack.solvers.simulation.physics.gas import after_throttle, cooling_share
from linepack.solvers.simulation.physics.network.plan import Plan, Point, Report, Rows, Scope, Settings


class Passage(NamedTuple):
    """An element's scaled equations, one for each unknown, and what it does to the gas."""

    equations: Sequence[Numbers] | Array
    outflow: Numbers
    temperature: Numbers  # at the end where the gas leaves
    cells: dict[str, Numbers] = {}  # noqa: RUF012 - never changed


class Element:
    """An arc's equations over a batch of states, and its settings. By default it loses no pressure.

    Its first unknown is the flow that it takes from its start. `shape` says which settings it will be given.
    """

    element: ClassVar[str]
    stopped: ClassVar[tuple[str, ...]] = ()  # the settings that are zero while it is not built

    def __init__(self, spec: Any, scope: Scope, shape: Plan | None = None) -> None:
        self.spec, self.scope, self.gas = spec, scope, scope.case.gas_in(spec)
        self.cooling = scope.case.cooling_of(self.gas)
        target = shape.targets.get(spec.id) if shape else None
        self.nodes = [spec.start, spec.end, *([target] if target else [])]
        self.sizes = [scope.flow]  # the typical size of each unknown

    @classmethod
    def settings(cls, case: NetworkCase, arc: Any, control: ArcControl) -> Settings:
        """Return its settings under a control, as a batch of one."""
        return {}

    @classmethod
    def settings_between(cls, arc: Any, start: float, end: float) -> Settings | None:
        """Return the settings that a result's pressures at its nodes call for, if its control cannot."""
        return None

    @classmethod
    def recorded(cls, arc: Any, rows: Rows) -> dict[str, Any]:
        """Return the control, as a case file writes it, at which a result runs it."""
        return {}

    @classmethod
    def ranges(cls, case: NetworkCase, arc: Any) -> dict[str, tuple[float, float]]:
        """Return the settings that a direct search may vary, with their limits."""
        return {}

    @classmethod
    def decisions(cls, arc: Any, settings: Settings, rows: Rows) -> dict[str, float]:
        """Return the values at which a simulated state fixes its block's variables, by their names."""
        flow = rows["arcs"][arc.id]["mass_flow_kg_s"]
        return {"forward": flow > 1e-6, "backward": flow < -1e-6}

    def carry(self, gas: Gas) -> None:
        """Take the blend that it has in the states that are run next."""
        self.gas = gas

    def first_guess(self, settings: Settings, flow: float, pressure: Numbers) -> list[Numbers]:
        """Return where Newton's method starts its unknowns."""
        return [flow]

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        """Evaluate its equations. Once they are solved, it also tells `report` its limits and consumption."""
        start, end = points
        return Passage(
            [self.equation(settings, start, end, own[0], report)], own[0], self.throttled(start, end, own[0])
        )

    def equation(
        self, settings: Settings, start: Point, end: Point, flow: Numbers, report: Report | None
    ) -> Numbers:
        """Return the scaled error of its law of pressure."""
        return (start.square - end.square) / self.scope.pressure**2

    def throttled(self, start: Point, end: Point, flow: Numbers) -> Numbers:
        """Return the temperature of gas that has passed it and exchanged no heat."""
        if self.scope.case.heat.isothermal:
            return start.temperature
        entering = np.where(flow >= 0, start.temperature, end.temperature)
        if (cooling := self.cooling) is None:
            return entering
        ends = self.scope.safe(start.pressure), self.scope.safe(end.pressure)
        after = after_throttle(cooling, np.where(flow >= 0, *ends), np.where(flow < 0, *ends), entering)
        return entering + cooling_share(self.gas) * (after - entering) if self.gas.blend else after


class SwitchedElement(Element):
    """An element with states. It has the settings `open` and `working`, and its set point while it works."""

    needs: ClassVar[str | None] = None  # the key of its control without which it cannot work

    @classmethod
    def switched(
        cls, case: NetworkCase, arc: Switch, control: ArcControl, *, ready: bool, may_rest: bool = True
    ) -> Settings:
        """Return the settings of the state asked for, or else of the most open one that it is `ready` for."""
        field = f"controls.arcs.{arc.id}"
        states = [state for state in arc.possible_states if is_state(state, control.state or state)]
        if not states:
            raise FieldError(f"{field}.state", f"the case allows only {' or '.join(arc.possible_states)}")
        if states[-1] == arc.states[-1] and not ready:
            states.pop()
            if not (states and may_rest):
                raise FieldError(f"{field}.{cls.needs}", "missing; give it, or a state that needs none")
        working = states[-1] == arc.states[-1]
        settings = {"open": np.array([states[-1] != "closed"]), "working": np.array([working])}
        for name, value in control.set_points.items() if working else ():
            settings[name] = np.array([case.mass_flow(value) if isinstance(value, Flow) else value])
        return settings

    @classmethod
    def recorded(cls, arc: Any, rows: Rows) -> dict[str, Any]:
        return {"state": rows["arcs"][arc.id]["state"]}

    @classmethod
    def decisions(cls, arc: Any, settings: Settings, rows: Rows) -> dict[str, float]:
        return {name: rows["arcs"][arc.id]["state"] == name for name in arc.states[1:]}

    def require_working_limits(self, report: Report, start: Point, end: Point, working: Mask) -> None:
        """Report the limits on its two pressures, which hold while it works."""
        spec = self.spec
        outlet = getattr(spec, "min_outlet_pressure", None), spec.max_outlet_pressure
        size = self.scope.pressure
        report.require(
            spec.path, "inlet_pressure_Pa", start.pressure, (spec.min_inlet_pressure, None), size, working
        )
        report.require(spec.path, "outlet_pressure_Pa", end.pressure, outlet, size, working)


@cache
def _elements() -> dict[str, type[Element]]:
    return element_types(__name__, Element)


def element_of(arc: Arc) -> type[Element]:
    """Return the class that simulates the arc."""
    if arc.element not in _elements():
        raise InputError(f"{arc.path}: the simulator has no such element")
    return _elements()[arc.element]


def written(value: float, unit: str) -> str:
    """Return a result's number as a case file would give it, without a solver's noise below zero."""
    return f"{max(float(value), 0.0)!r} {unit}"


def local_loss(given: Loss | None, flow: Numbers, density: Numbers) -> Numbers:
    """Return the pressure that a loss takes [Pa]."""
    return 0.0 if given is None else given.fixed + given.drag * flow * np.abs(flow) / density
