"""A .cdf file: the combinations in which groups of elements may be switched."""

import operator
from collections.abc import Mapping
from datetime import date

from linepack.data.errors import first_of, suggest
from linepack.data.readers.gaslib.arcs import SECTIONS, Entry
from linepack.data.readers.gaslib.gas import scenario_temperature
from linepack.data.readers.gaslib.xml import TEMPERATURE, Element, by_id

_MOST_STRAYS = 0.05  # of the elements named; GasLib-4197 ships with one
_MODES = {
    "valve": {"active": "open", "bypass": "open"},
    "controlValve": {"active": "regulating", "bypass": "bypassed"},
    "compressorStation": {"active": "running", "bypass": "bypassed"},
}
_DIRECTIONS = dict.fromkeys(("forward", "0", "false"), "forward") | dict.fromkeys(
    ("backward", "1", "true"), "backward"
)
_VALIDITY = {"min": operator.ge, "minEx": operator.gt, "max": operator.le, "maxEx": operator.lt}


def read_decisions(
    root: Element, arcs: Mapping[str, list[Entry]], scenario: Element, notes: list[str]
) -> list[Entry]:
    known = {tag: {arc["id"]: arc for arc in arcs.get(SECTIONS[tag], ())} for tag in _MODES}
    groups, unsure = [], []
    named: dict[str, Element] = {}
    for name, group in by_id(root.all("decisionGroup")).items():
        group.skip("sourceComment")
        decisions = by_id(group.all("decision")) or group.fail("it has no decision")
        combinations = [_combination(one, known) for one in decisions.values()]
        verdicts = [_is_valid(validity, scenario) for validity in group.all("validity")] or [True]
        if True in verdicts or None in verdicts:
            groups.append({"id": name, "combinations": combinations})
            unsure += [name] * (True not in verdicts)
        named |= {element.id: element for one in decisions.values() for element in one.all(*_MODES)}
    strays = [element for name, element in named.items() if name not in known[element.tag]]
    if len(strays) > _MOST_STRAYS * len(named):
        strays[0].fail(f"the network has no such {strays[0].tag}; is this file for another network?")
    notes += [
        f"{root.path.name} switches the {stray.tag} '{stray.id}', which the network lacks; that is ignored"
        for stray in strays
    ]
    if unsure:
        notes.append(
            f"{scenario.path.name} lacks the temperature or date on which the validity of the decision group "
            f"{first_of(unsure)} depends, so it is obeyed"
        )
    _add_demanded_bypasses(root, groups, arcs, notes)
    return groups


def _is_valid(validity: Element, scenario: Element) -> bool | None:
    """Return whether the scenario's temperature and date lie in this range, or None if it gives none."""
    weather, dated = (
        scenario_temperature(scenario),
        scenario.find("contractDate") or scenario.find("dataDate"),
    )
    verdicts: list[bool | None] = []
    for end in validity.all(*_VALIDITY):
        holds = _VALIDITY[end.tag]
        if (limit := end.optional("referenceTemperature", TEMPERATURE)) is not None:
            verdicts.append(None if weather is None else holds(round(weather, 6), round(limit, 6)))
        if day := end.find("date"):
            verdicts.append(holds(_date(dated, "value"), _date(day, "day")) if dated else None)
    return False if False in verdicts else None if None in verdicts else True


def _date(element: Element, name: str) -> date:
    try:
        return date.fromisoformat(element.attribute(name)[:10])
    except ValueError:
        element.fail(f"{name}: a date such as 2015-10-02 is needed")


def _add_demanded_bypasses(
    root: Element, groups: list[Entry], arcs: Mapping[str, list[Entry]], notes: list[str]
) -> None:
    """Add the bypasses that decisions use and the network lacks, without which GasLib-4197 is infeasible."""
    combinations = [one for group in groups for one in group["combinations"]]
    bypassed = {name for one in combinations for name, state in one["states"].items() if state == "bypassed"}
    regulators = [*arcs.get("control_valves", ()), *arcs.get("stations", ())]
    if lacking := [arc for arc in regulators if arc["id"] in bypassed and not arc["bypass"]]:
        for arc in lacking:
            arc["bypass"] = True
        names = ", ".join(f"'{arc['id']}'" for arc in lacking)
        notes.append(f"{root.path.name} bypasses {names}, so a bypass is added where the network gives none")


def _combination(decision: Element, known: Mapping[str, Mapping[str, Entry]]) -> Entry:
    states, directions, configurations = {}, {}, {}
    for name, element in by_id(decision.all(*_MODES)).items():
        if name not in known[element.tag]:
            continue
        states[name] = (
            element.choice("mode", _MODES[element.tag], "open") if element.flag("value") else "closed"
        )
        if element.get("flowDirection") is not None:
            directions[name] = element.choice("flowDirection", _DIRECTIONS)
        if wanted := element.get("config"):
            listed = [one["id"] for one in known[element.tag][name].get("configurations", ())]
            if wanted not in listed:
                element.fail(f"config: there is no configuration '{wanted}'; {suggest(wanted, listed)}")
            configurations[name] = wanted
    further = {"directions": directions, "configurations": configurations}
    return {"id": decision.id, "states": states} | {key: given for key, given in further.items() if given}
