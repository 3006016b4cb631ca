"""A two-stage model: a whole station or network for each scenario, and rows that make them decide alike."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pyomo.environ as pyo

from linepack.data.errors import InputError, suggest
from linepack.data.schema.scenarios import ScenarioCase
from linepack.models.costs import optimise
from linepack.models.laws import Laws
from linepack.models.variables import Block, Expression, value

Row = dict[str, Any]
Steps = tuple[str, ...]  # of a decision's path, such as ("units", "A1", "on")
Decisions = Iterator[tuple[Steps, Expression]]

_OF_UNITS = ("on", "speed", "mass_flow", "recycle_flow", "power")
_OF_ALL = ("candidates", "accounts")  # the tables that are not by scenario


def add_scenarios(
    model: Block,
    case: ScenarioCase,
    laws: Laws,
    add_one: Callable[[Block, Any, Laws], None],
    decisions: Callable[[Block], Decisions],
) -> None:
    """Add `scenario[id]`, which is the model of that scenario alone, less its objective."""
    model.scenario = pyo.Block(list(case.shares))
    for name, block in model.scenario.items():
        block.case, block.laws = case._scenario_cases[name], laws
        add_one(block, block.case, laws)
    first, *others = case.shares
    if case.candidates:
        model.candidate = model.scenario[first].candidate

        @model.Constraint(others, list(case.candidates), doc="All scenarios have one design")
        def same_design(m: Block, scenario: str, candidate: str) -> Expression:
            return m.scenario[scenario].candidate[candidate].built == m.candidate[candidate].built

    if case.shared:
        shared = _shared(case, {name: dict(decisions(block)) for name, block in model.scenario.items()})

        @model.Constraint(others, list(shared), doc="All scenarios take a shared decision alike")
        def same_decision(m: Block, scenario: str, path: str) -> Expression:
            return shared[path][scenario] == shared[path][first]

    for name in dict.fromkeys(("fuel", "power", "electricity", "fuel_co2", "investment", case.objective)):
        if (own := model.scenario[first].component(name)) is not None:
            mean = sum(share * model.scenario[one].component(name) for one, share in case.shares.items())
            doc = f"Mean over the scenarios: {own.doc}"
            model.add_component(name, pyo.Expression(expr=own if name == "investment" else mean, doc=doc))
    optimise(model, model.component(case.objective), case)


def unit_decisions(path: Steps, copies: list[Block]) -> Decisions:
    """Yield what scenarios may share of a unit, which has a block in each stage that it may serve in."""
    for name in _OF_UNITS if copies else ():
        yield (*path, name), sum(unit.component(name) for unit in copies)


def _shared(
    case: ScenarioCase, decisions: Mapping[str, Mapping[Steps, Expression]]
) -> dict[str, dict[str, Expression]]:
    """Return, for each decision that `shared` names, its variable in each scenario."""
    known = list(dict.fromkeys(steps for own in decisions.values() for steps in own))
    found: dict[str, dict[str, Expression]] = {}
    for written in case.shared:
        # A station case has one station, which needs no name. An id may hold dots.
        path = written.strip().removeprefix("stations.*." * (case.kind == "station"))
        pattern = re.escape(path).replace(r"\.", "[.\0]").replace(r"\*", "[^\0]*")
        if not (matches := [one for one in known if re.fullmatch(f"{pattern}(\0.*)?", "\0".join(one))]):
            hint = suggest(path, map(".".join, known))
            raise InputError(f"{case._source}: shared: '{written}' names no operating decision; {hint}")
        for steps in matches:
            if lacking := [name for name, own in decisions.items() if steps not in own]:
                raise InputError(
                    f"{case._source}: shared: the scenario '{lacking[0]}' has no {'.'.join(steps)} to share"
                )
            found[".".join(steps)] = {name: own[steps] for name, own in decisions.items()}
    return found


def scenario_tables(model: Block, tables_of: Callable[[Block], dict[str, list[Row]]]) -> dict[str, list[Row]]:
    """Return the table `scenarios`, and each scenario's own tables under a column that names it."""
    case = model.case
    own = {name: tables_of(block) for name, block in model.scenario.items()}
    first = next(iter(own.values()))
    found = {"scenarios": list(_summary(model))} | {
        table: [{"scenario": name} | row for name in own for row in own[name].get(table, ())]
        for table in dict.fromkeys(table for tables in own.values() for table in tables)
        if table not in _OF_ALL
    }
    if "candidates" in first:
        found["candidates"] = first["candidates"]
    if "accounts" in first:
        amounts: dict[str, float] = {}
        for name, share in case.shares.items():
            for row in own[name]["accounts"]:
                amounts[row["item"]] = amounts.get(row["item"], 0.0) + share * row["amount_per_year"]
        found["accounts"] = [{"item": item, "amount_per_year": amount} for item, amount in amounts.items()]
    return found


def _summary(model: Block) -> Iterator[Row]:
    for name, share in model.case.shares.items():
        block = model.scenario[name]
        yield {
            "id": name,
            "share": share,
            "objective": value(block.component(model.case.objective)),
            "power_W": value(block.power),
            "fuel_kg_s": value(block.fuel),
            "co2_kg_s": value(block.fuel_co2),
        }


def scenario_warnings(model: Block, warnings_of: Callable[[Block], list[str]]) -> list[str]:
    """Return the warnings that all scenarios have, and then each one's own under its name."""
    own = {name: warnings_of(block) for name, block in model.scenario.items()}
    common = [one for one in next(iter(own.values())) if all(one in others for others in own.values())]
    return common + [f"{name}: {one}" for name in own for one in own[name] if one not in common]
