"""A network cut at its stations. Each section is simulated at every level of the pressure that feeds it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.data.kinds.network.arcs import Arc, Station
from linepack.solvers.reference.network.genes import Genome
from linepack.solvers.simulation.physics.network.arcs import Element, Passage
from linepack.solvers.simulation.physics.network.network import Network
from linepack.solvers.simulation.physics.network.operation import zones
from linepack.solvers.simulation.physics.network.plan import Plan, Point, Report, Settings

_UNSOLVED = 1.0  # the excess of a level that has no steady state


class FedSection(NamedTuple):
    held: str  # the node whose pressure is chosen
    feeder: Station | None  # None at a source
    parent: int  # the place of the section that the feeder draws from
    paths: list[str]  # of its nodes and arcs


class Intake(NamedTuple):
    """What arrives at a station."""

    pressure: Array
    temperature: Array
    flow: Array


class Draw(NamedTuple):
    """What a station is taken to do to the gas, besides raising its pressure."""

    fuel: float = 0.0  # kg/s
    heating: float = 0.0  # K


class SectionLevels(NamedTuple):
    """One section at each level. The last two fields are its feeder's, by the parent's levels."""

    held: Array
    excess: Array  # over its limits
    outlet: Array
    intake: Intake


def sections_of(genome: Genome, plan: Plan) -> list[FedSection] | None:
    """Return the sections, each after its parent, or None unless one pressure rules each."""
    case = genome.case
    parts = list(zones(case, lambda arc: not isinstance(arc, Station) and arc.id not in genome.shut))
    part_of = {node.id: number for number, part in enumerate(parts) for node in part}
    rulers: list[tuple[str, Station | None]] = [
        (name, None) for name, settings in plan.nodes.items() if "pressure" in settings
    ]
    for station in (station for station in case.stations if station.id not in genome.shut):
        if "share" not in plan.arcs[station.id] or part_of[plan.targets[station.id]] != part_of[station.end]:
            return None
        rulers.append((plan.targets[station.id], station))
    if sorted(part_of[name] for name, _ in rulers) != list(range(len(parts))):
        return None

    def section(held: str, feeder: Station | None, parent: int) -> FedSection:
        own = part_of[held]
        arcs = [arc.path for arc in case.arcs if part_of[arc.end] == own]
        return FedSection(held, feeder, parent, [*(f"nodes.{node.id}" for node in parts[own]), *arcs])

    found = [section(held, None, -1) for held, feeder in rulers if feeder is None]
    for place, parent in enumerate(found):  # the list grows on the way
        found += [
            section(held, feeder, place)
            for held, feeder in rulers
            if feeder and part_of[feeder.start] == part_of[parent.held]
        ]
    return found if len(found) == len(parts) else None


def simulate_levels(
    genome: Genome, sections: Sequence[FedSection], genes: Array, draws: Mapping[str, Draw]
) -> list[SectionLevels]:
    """Simulate every section at every level. `genes` has a row for each level."""
    plan = genome.plan(genes)
    held = [
        plan.arcs[one.feeder.id]["target"] if one.feeder else plan.nodes[one.held]["pressure"]
        for one in sections
    ]
    for name, draw in draws.items():
        plan.arcs[name] |= {key: np.full(plan.size, amount) for key, amount in draw._asdict().items()}
    steady = _WithIdealStations(genome.case, plan).simulate(plan, iterations=40)
    nodes, arcs = (steady.report.by_id()[name] for name in ("nodes", "arcs"))
    place_of = {path: place for place, one in enumerate(sections) for path in one.paths}
    excess = np.tile(_UNSOLVED * ~steady.converged, (len(sections), 1))
    for limit in steady.report.limits:
        if limit.element in place_of and limit.name != "allowed_state":
            excess[place_of[limit.element]] += np.nan_to_num(limit.excess)

    def levels(place: int, feeder: Station | None) -> SectionLevels:
        own = held[place]
        if feeder is None:
            return SectionLevels(own, excess[place], own, Intake(own, own, own))
        start, flow = nodes[feeder.start], arcs[feeder.id]["mass_flow_kg_s"]
        intake = Intake(start["pressure_Pa"], start["temperature_K"] + 0 * own, flow)
        return SectionLevels(own, excess[place], nodes[feeder.end]["pressure_Pa"], intake)

    return [levels(place, one.feeder) for place, one in enumerate(sections)]


class _WithIdealStations(Network):
    def _element(self, arc: Arc, shape: Plan) -> Element:
        return (
            _IdealStation(arc, self.scope, shape)
            if "target" in shape.arcs[arc.id]
            else super()._element(arc, shape)
        )


class _IdealStation(Element):
    """It meets its `target` whatever arrives, with the settings of a `Draw`."""

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        start, _, target = points
        error = (settings["target"] ** 2 - target.square) / self.scope.pressure**2
        burnt = settings["fuel"] * self.scope.case.withdraw_fuel
        return Passage([error], own[0] - burnt, start.temperature + settings["heating"])
