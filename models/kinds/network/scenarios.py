"""One design for several scenarios: a whole network for each, and rows that make them build alike."""

from collections.abc import Callable, Iterator

import pyomo.environ as pyo

from linepack.data.kinds.network import NetworkCase
from linepack.models.costs import optimise
from linepack.models.kinds.network import results
from linepack.models.kinds.network.results import Row
from linepack.models.laws import Laws
from linepack.models.variables import Block, Expression, value


def add_scenarios(
    model: Block, case: NetworkCase, laws: Laws, add_steady: Callable[[Block, NetworkCase, Laws], None]
) -> None:
    """Add `scenario[id]`, which is the model of that scenario alone, less its objective."""
    model.scenario = pyo.Block(list(case.shares))
    for name, block in model.scenario.items():
        block.case, block.laws = case._scenario_cases[name], laws
        add_steady(block, block.case, laws)
    first, *others = case.shares
    if case.candidates:
        model.candidate = model.scenario[first].candidate

        @model.Constraint(others, list(case.candidates), doc="All scenarios have one design")
        def same_design(m: Block, scenario: str, candidate: str) -> Expression:
            return m.scenario[scenario].candidate[candidate].built == m.candidate[candidate].built

    for name in dict.fromkeys(("fuel", "power", "electricity", "fuel_co2", "investment", case.objective)):
        if (own := model.scenario[first].component(name)) is not None:
            mean = sum(share * model.scenario[one].component(name) for one, share in case.shares.items())
            doc = f"Mean over the scenarios: {own.doc}"
            model.add_component(name, pyo.Expression(expr=own if name == "investment" else mean, doc=doc))
    optimise(model, model.component(case.objective), case)


def tables(model: Block) -> dict[str, list[Row]]:
    case = model.case
    own = {name: results.tables(block) for name, block in model.scenario.items()}
    first = next(iter(own.values()))
    found = {"scenarios": list(_summary(model))} | {
        table: [{"scenario": name} | row for name in own for row in own[name][table]]
        for table in results.TABLES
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


def warnings(model: Block, solved: bool) -> list[str]:
    own = {name: results.warnings(block, solved) for name, block in model.scenario.items()}
    common = [one for one in next(iter(own.values())) if all(one in others for others in own.values())]
    return common + [f"{name}: {one}" for name in own for one in own[name] if one not in common]
