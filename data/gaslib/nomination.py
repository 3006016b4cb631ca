"""A .scn file: the flows at the boundary, and further limits on pressures."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from linepack.data.errors import first_of
from linepack.data.gaslib.arcs import Entry
from linepack.data.gaslib.xml import FLOW, PRESSURE, TEMPERATURE, Element, Figure, Units, by_id

ROUNDING = 1e-3  # of the flow that enters; a greater imbalance is refused

_NOISE = 1e-9  # 1000 m3/h; files hold flows such as -1e-14
_SIDES = {"lower": (0,), "upper": (1,), "both": (0, 1)}


@dataclass
class Nomination:
    scenario: Element
    inflows: dict[str, tuple[float, float]] = field(default_factory=dict)  # 1000 m3/h; exits are negative
    pressures: dict[str, tuple[list[Figure], list[Figure]]] = field(default_factory=dict)
    temperatures: dict[str, Figure] = field(default_factory=dict)  # of entries


def read_nomination(
    root: Element, nodes: Mapping[str, Element], arcs: Mapping[str, list[Entry]], notes: list[str]
) -> Nomination:
    scenario, *others = root.all("scenario") or root.fail("scenario: missing")
    if others:
        root.fail(f"it holds {len(others) + 1} scenarios; give each a file of its own")
    scenario.skip("scenarioProbability", "contractDate", "meta")
    named = by_id(scenario.all("node"))
    _check_names(root, named, nodes)
    nomination = Nomination(scenario)
    for name, element in named.items():
        lower, upper = nomination.pressures[name] = _bounds(element, "pressure", PRESSURE)
        lower += filter(None, [element.optional("contractPressureMin", PRESSURE)])
        upper += filter(None, [element.optional("contractPressureMax", PRESSURE)])
        if nodes[name].tag != "innode" or element.all("flow"):
            nomination.inflows[name] = _inflow(element, nodes[name])
        if nodes[name].tag == "source" and (given := element.optional("gasTemperature", TEMPERATURE)):
            nomination.temperatures[name] = given
    for part in _connected_parts(nodes, arcs):
        _balance(nomination, [name for name in nomination.inflows if name in part], notes)
    return nomination


def _check_names(root: Element, named: Mapping[str, Element], nodes: Mapping[str, Element]) -> None:
    network = next(iter(nodes.values()), root).path.name
    if unknown := [name for name in named if name not in nodes]:
        root.fail(f"{network} has no node {first_of(unknown)}; is this a nomination for another network?")
    if missing := [name for name, node in nodes.items() if node.tag != "innode" and name not in named]:
        root.fail(
            f"it gives no flow for {first_of(missing)} of {network}; "
            "is this a nomination for another network? "
            "If not, list every entry and exit, with a flow of 0 if need be"
        )


def _bounds(element: Element, tag: str, units: Units) -> tuple[list[Figure], list[Figure]]:
    bounds: tuple[list[Figure], list[Figure]] = [], []
    for child in element.all(tag):
        for side in child.choice("bound", _SIDES):
            bounds[side].append(child.measure(units))
    return bounds


def _inflow(element: Element, node: Element) -> tuple[float, float]:
    tag = element.choice("type", {"entry": "source", "exit": "sink"})
    if tag != node.tag:
        element.fail(
            f"it is an {element.get('type')} here but <{node.tag}> in {node.path.name}; "
            "is this a nomination for another network?"
        )
    lower, upper = _bounds(element, "flow", FLOW)
    if not lower and not upper:
        element.fail("flow: missing")
    own = node.figure("flowMin", FLOW), node.figure("flowMax", FLOW)
    low, high = max([own[0], *lower]), min([own[1], *upper])
    if 0 < low - high < _NOISE:
        low = high = min(max(low, own[0]), own[1])
    if low > high:
        where = f" ({node.path.name} allows {own[0].text} to {own[1].text})"
        element.fail(f"flow: it must be at least {low.text} and at most {high.text}{where}")
    if low < 0 < high:
        element.fail("flow: its range holds both directions; give the node's flow one sign")
    return (float(low), float(high)) if tag == "source" else (-high, -low)


def _connected_parts(nodes: Iterable[str], arcs: Mapping[str, list[Entry]]) -> Iterable[set[str]]:
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph((arc["from"], arc["to"]) for entries in arcs.values() for arc in entries)
    graph.add_nodes_from(nodes)
    return nx.connected_components(graph)


def _balance(nomination: Nomination, names: list[str], notes: list[str]) -> None:
    """Let the largest entry absorb what rounding leaves over."""
    inflows = nomination.inflows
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
    largest = max(names, key=lambda name: inflows[name][surplus < 0])
    inflows[largest] = (inflows[largest][surplus < 0] - surplus,) * 2
    if abs(surplus) > 1e-10 * entering:
        notes.append(f"{text}; this is taken as rounding, and the supply of '{largest}' absorbs it")
