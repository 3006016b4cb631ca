"""Candidates, simulated: built, each is its element, and else it is absent."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linepack.data.arrays import Array, Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.schema.gas import Gas
from linepack.solvers.simulation.physics.economics import Built
from linepack.solvers.simulation.physics.network.arcs import Element, Passage, element_of
from linepack.solvers.simulation.physics.network.plan import Plan, Point, Report, Settings


def with_design(case: NetworkCase, plan: Plan, built: Built) -> Plan:
    """Return the plan with all that is unbuilt shut. A configuration's unit cannot stop alone."""
    arcs = dict(plan.arcs)
    for station in case.stations:
        stands = [built.get(f"{station.id}.{unit.id}", True) for unit in station.machines]
        if not station.configurations and any(one is not True for one in stands):
            settings = arcs[station.id]
            stage = np.array([row * one for row, one in zip(settings["stage"], stands, strict=True)])
            working = settings["working"] & stage.any(axis=0)
            passes = working | (settings["open"] & ("bypassed" in station.possible_states))
            arcs[station.id] = settings | {"stage": stage, "working": working, "open": passes}
    for name in built.keys() & arcs.keys():
        settings, is_built = {"open": np.ones(plan.size, dtype=bool)} | arcs[name], built[name]
        shut = {
            key: settings[key] * is_built
            for key in {"open", "working", *element_of(case.arc_by_id[name]).stopped} & settings.keys()
        }
        if "configuration" in settings:
            shut["configuration"] = np.where(is_built, settings["configuration"], -1)
        arcs[name] = settings | shut | {"built": is_built}
    return replace(plan, arcs=arcs, built=built)


class CandidateElement(Element):
    """An element with the further setting `built`. One with states is closed unless it is built."""

    def __init__(self, element: Element) -> None:
        super().__init__(element.spec, element.scope)
        self.nodes, self.sizes, self._element = element.nodes, element.sizes, element

    def carry(self, gas: Gas) -> None:
        self.gas = gas
        self._element.carry(gas)

    def first_guess(self, settings: Settings, flow: float, pressure: Numbers) -> list[Numbers]:
        first, *others = self._element.first_guess(settings, flow, pressure)
        return [first * settings["built"], *others]

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        built, known = settings["built"], len(report.limits) if report else 0
        passage = self._element.run(settings, points, own, report)
        if report:
            report.limits[known:] = [
                limit._replace(excess=np.where(built, limit.excess, 0.0)) for limit in report.limits[known:]
            ]
        if self.spec.states:
            return passage
        # Only a pipe has further unknowns: the squared pressures along it.
        absent = [
            -own[0] / self.scope.flow,
            *((points[0].square - one) / self.scope.pressure**2 for one in own[1:]),
        ]
        pairs = zip(passage.equations, absent, strict=True)
        return passage._replace(equations=[np.where(built, *pair) for pair in pairs])
