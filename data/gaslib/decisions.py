"""A .cdf file: the combinations in which groups of elements may be switched."""

from collections.abc import Mapping

from linepack.data.gaslib.arcs import SECTIONS, Entry
from linepack.data.gaslib.xml import Element, by_id

_MOST_STRAYS = 0.05  # of the elements named; GasLib-4197 ships with one
_MODES = {
    "valve": {"active": "open", "bypass": "open"},
    "controlValve": {"active": "regulating", "bypass": "bypassed"},
    "compressorStation": {"active": "running", "bypass": "bypassed"},
}


def read_decisions(root: Element, arcs: Mapping[str, list[Entry]], notes: list[str]) -> list[Entry]:
    known = {tag: {arc["id"] for arc in arcs.get(SECTIONS[tag], ())} for tag in _MODES}
    groups = []
    named: dict[str, Element] = {}
    for name, group in by_id(root.all("decisionGroup")).items():
        group.skip("sourceComment")
        decisions = by_id(group.all("decision")) or group.fail("it has no decision")
        groups.append({"id": name, "combinations": [_combination(one, known) for one in decisions.values()]})
        named |= {element.id: element for one in decisions.values() for element in one.all(*_MODES)}
    strays = [element for name, element in named.items() if name not in known[element.tag]]
    if len(strays) > _MOST_STRAYS * len(named):
        strays[0].fail(f"the network has no such {strays[0].tag}; is this file for another network?")
    notes += [
        f"{root.path.name} switches the {stray.tag} '{stray.id}', which the network lacks; that is ignored"
        for stray in strays
    ]
    _add_demanded_bypasses(root, groups, arcs, notes)
    return groups


def _add_demanded_bypasses(
    root: Element, groups: list[Entry], arcs: Mapping[str, list[Entry]], notes: list[str]
) -> None:
    """GasLib-4197 bypasses valves that it gives no bypass. To the letter, no nomination would be feasible."""
    combinations = [one for group in groups for one in group["combinations"]]
    bypassed = {name for one in combinations for name, state in one["states"].items() if state == "bypassed"}
    regulators = [*arcs.get("control_valves", ()), *arcs.get("stations", ())]
    if lacking := [arc for arc in regulators if arc["id"] in bypassed and not arc["bypass"]]:
        for arc in lacking:
            arc["bypass"] = True
        names = ", ".join(f"'{arc['id']}'" for arc in lacking)
        notes.append(f"{root.path.name} bypasses {names}, so a bypass is added where the network gives none")


def _combination(decision: Element, known: Mapping[str, set[str]]) -> Entry:
    states, directions = {}, {}
    for name, element in by_id(decision.all(*_MODES)).items():
        if name not in known[element.tag]:
            continue
        states[name] = (
            element.choice("mode", _MODES[element.tag], "open") if element.flag("value") else "closed"
        )
        if element.get("flowDirection") is not None:
            directions[name] = "backward" if element.flag("flowDirection") else "forward"
    return {"id": decision.id, "states": states} | ({"directions": directions} if directions else {})
