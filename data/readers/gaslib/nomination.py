"""A .scn file: the flows at the boundary, the gas that enters, and further limits on pressures."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial

from linepack.data.errors import first_of, suggest
from linepack.data.readers.gaslib import xml
from linepack.data.readers.gaslib.arcs import Entry
from linepack.data.readers.gaslib.flows import Range, bounds, flow_units, inflow, nominated, own_limits
from linepack.data.readers.gaslib.xml import PRESSURE, Element, Measured, by_id

ROUNDING = 1e-3  # of the flow that enters; a greater imbalance is refused

GAS_PROPERTIES = {
    "normDensity": xml.DENSITY,
    "calorificValue": xml.CALORIFIC_VALUE,
    "molarMass": xml.MOLAR_MASS,
    "pseudocriticalPressure": PRESSURE,
    "pseudocriticalTemperature": xml.TEMPERATURE,
    "gasTemperature": xml.TEMPERATURE,
}
_HEAT_CAPACITY = [f"coefficient-{letter}-heatCapacity" for letter in "ABC"]
_DESCRIPTIONS = (
    "meta",
    "scenarioProbability",
    "contractDate",
    "dataDate",
    "usesInterruptibleCap",
    "reducedMunicipalUtility",
)

Bounds = tuple[list[Measured], list[Measured]]


@dataclass
class Nomination:
    scenario: Element
    gases: dict[str, dict[str, Measured]]  # of each entry, by GAS_PROPERTIES
    inflows: dict[str, Range] = field(default_factory=dict)  # exits are negative
    pressures: dict[str, Bounds] = field(default_factory=dict)  # beside the network's
    replaced_pressures: dict[str, Bounds] = field(default_factory=dict)  # in place of the network's

    @property
    def shares(self) -> dict[str, float]:
        """Return each entry's share of the gas that enters."""
        flows = {name: max(sum(self.inflows[name]), 0) for name in self.gases}
        total = sum(flows.values())
        return {name: flow / total if total else 1 / len(flows) for name, flow in flows.items()}

    def mean(self, tag: str) -> float:
        return math.fsum(share * self.gases[name][tag] for name, share in self.shares.items())


def only_scenario(root: Element, nodes: Mapping[str, Element]) -> Element:
    scenario, *others = root.all("scenario") or root.fail("scenario: missing")
    if others:
        root.fail(f"it holds {len(others) + 1} scenarios; give each a file of its own")
    scenario.skip(*_DESCRIPTIONS)
    named, network = by_id(scenario.all("node")), next(iter(nodes.values()), root).path.name
    if unknown := [name for name in named if name not in nodes]:
        root.fail(f"{network} has no node {first_of(unknown)}; is this a nomination for another network?")
    boundary = [name for name, node in nodes.items() if node.tag != "innode"]
    missing = [name for name in boundary if name not in named]
    if 2 * len(missing) > len(boundary) and scenario.get("defaultPowerAndFlowZero") is None:
        root.fail(
            f"it gives no flow for {first_of(missing)} of {network}; "
            "is this a nomination for another network? "
            'If not, give the scenario defaultPowerAndFlowZero="1" for flows of zero, or "0" for free ones'
        )
    return scenario


def read_nomination(
    scenario: Element, nodes: Mapping[str, Element], arcs: Mapping[str, list[Entry]], notes: list[str]
) -> Nomination:
    named = by_id(scenario.all("node"))
    sources = [node for node in nodes.values() if node.tag == "source"]
    nomination = Nomination(scenario, {source.id: _gas(source, named.get(source.id)) for source in sources})
    for name, element in named.items():
        _check_type(element, nodes[name])
        element.skip("activeContract")  # how the nominated flow is shared among contracts
        lower, upper = nomination.pressures[name] = bounds(element, "pressure", PRESSURE)
        lower += filter(None, [element.optional("contractPressureMin", PRESSURE)])
        upper += filter(None, [element.optional("contractPressureMax", PRESSURE)])
    for name, element in by_id(scenario.all("innode")).items():
        if name not in nodes:
            element.fail(f"the network has no such node; {suggest(name, nodes)}")
        nomination.replaced_pressures[name] = bounds(element, "pressure", PRESSURE)
    _read_flows(nomination, named, nodes, notes)
    for part in connected_parts(nodes, arcs):
        _balance(nomination, {name: nodes[name] for name in nomination.inflows if name in part}, notes)
    return nomination


def _gas(source: Element, nominated_source: Element | None) -> dict[str, Measured]:
    gas = {}
    for element in filter(None, (source, nominated_source)):
        element.skip(*_HEAT_CAPACITY)
        for tag, units in GAS_PROPERTIES.items():
            if element is source or element.find(tag):
                gas[tag] = element.figure(tag, units)
                if gas[tag] <= 0:
                    element.child(tag).fail(f"{gas[tag].text} is impossible")
    return gas


def _check_type(element: Element, node: Element) -> None:
    if node.tag == "innode" and not element.all("flow", "power"):
        return
    if element.choice("type", {"entry": "source", "exit": "sink"}) != node.tag:
        element.fail(
            f"it is an {element.get('type')} here but <{node.tag}> in {node.path.name}; "
            "is this a nomination for another network?"
        )


def _read_flows(
    nomination: Nomination, named: Mapping[str, Element], nodes: Mapping[str, Element], notes: list[str]
) -> None:
    """Read the nominated flows, entries first, since a power at an exit refers to their mixture."""
    scenario, units = nomination.scenario, flow_units(named, nodes, notes)
    unnamed_are_zero = scenario.flag("defaultPowerAndFlowZero", False)
    mixture, zero, free = cache(partial(nomination.mean, "calorificValue")), Measured.of(0, "kNm3/h"), []
    for name in (*nomination.gases, *(name for name, node in nodes.items() if node.tag == "sink")):
        given: tuple[list[Measured], ...] = [], []
        if name in named:
            own = nomination.gases.get(name)
            given = nominated(named[name], units, partial(float, own["calorificValue"]) if own else mixture)
        if not any(given) and unnamed_are_zero:
            given = [zero], [zero]
        elif not any(given):
            free.append(name)
        nomination.inflows[name] = inflow(named.get(name, scenario), nodes[name], given, notes)
    if free:
        notes.append(
            f"{scenario.path.name} gives no flow for {first_of(free)}, "
            "so any from the network's flowMin to its flowMax is allowed"
        )


def connected_parts(nodes: Iterable[str], arcs: Mapping[str, list[Entry]]) -> Iterable[set[str]]:
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph((arc["from"], arc["to"]) for entries in arcs.values() for arc in entries)
    graph.add_nodes_from(nodes)
    return nx.connected_components(graph)


def _balance(nomination: Nomination, nodes: Mapping[str, Element], notes: list[str]) -> None:
    """Remove a rounding imbalance by adjusting the largest entry that has room for it."""
    inflows, names = nomination.inflows, list(nodes)
    least, most = (math.fsum(inflows[name][side] for name in names) for side in (0, 1))
    surplus = max(least, 0) + min(most, 0)
    if not surplus:
        return
    entering = math.fsum(max(inflows[name][surplus < 0], 0) for name in names)
    text = (
        f"the entries {'exceed' if surplus > 0 else 'fall short of'} the exits by {abs(surplus):.6g} kNm3/h"
    )
    if abs(surplus) > ROUNDING * entering:
        nomination.scenario.fail(f"{text}, with {entering:.6g} kNm3/h entering; that is more than rounding")

    def rank(name: str) -> tuple[bool, float]:
        flow, (low, high) = inflows[name][surplus < 0], own_limits(nodes[name])
        return flow > 0 and low <= flow - surplus <= high, flow

    largest = max(names, key=rank)
    inflows[largest] = (inflows[largest][surplus < 0] - surplus,) * 2
    if abs(surplus) > 1e-10 * entering:
        notes.append(f"{text}; this is taken as rounding, and the supply of '{largest}' absorbs it")
