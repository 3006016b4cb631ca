"""The objectives of stations and networks, and the totals that they are made of."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from linepack.data.schema.economics import EconomicCase
from linepack.models.objective import maximise, minimise
from linepack.models.variables import Block, Expression, value


def add_costs(model: Block, case: EconomicCase) -> None:
    """Add CO2 and money to a model that has `fuel`, `power` and `electricity`."""
    if model.component("fuel_co2") is None:  # where gases mix, the network adds up its own
        model.fuel_co2 = pyo.Expression(
            expr=case.gas.co2_per_fuel * model.fuel, doc="CO2 from all fuel [kg/s]"
        )
    if case.objective == "co2":  # only then, since users' programs have a `co2` of their own
        model.co2 = pyo.Expression(expr=model.fuel_co2, doc="CO2 from all fuel [kg/s]")
    if case.max_co2 is not None:
        model.max_co2 = pyo.Constraint(expr=model.fuel_co2 <= float(case.max_co2), doc="The cap on CO2")
    if case.objective in ("money", "profit", "cost"):
        _add_money(model, case)


def optimise(model: Block, expression: Expression, case: EconomicCase) -> None:
    """Minimise or maximise the expression, as the case's objective asks."""
    (maximise if case.maximised else minimise)(model, expression, case.objective, case.objective_unit)


def money_rate(block: Block, case: EconomicCase) -> Expression:
    """Return what a second of a station or a network costs, at the case's prices."""
    fuel = case.prices.in_si(case.gas, case.standard_conditions)[0] * block.fuel
    if block.component("priced_fuel") is not None:
        fuel = _fuel_cost(block, case) + float(case.prices.co2 or 0) * block.fuel_co2
    others = _electricity_cost(block, case) + _running_cost(block, case) + getattr(block, "storage_cost", 0)
    return fuel + others


def _fuel_cost(block: Block, case: EconomicCase) -> Expression:
    """Return what the fuel costs. Where gases mix, `priced_fuel` is the default gas that is worth as much."""
    price = case.prices.fuel.per_kilogram(case.gas, case.standard_conditions) if case.prices.fuel else 0.0
    return price * getattr(block, "priced_fuel", block.fuel)


def _electricity_cost(block: Block, case: EconomicCase) -> Expression:
    usual, stations = float(case.prices.electricity or 0), getattr(case, "stations", ())
    own = {one.id: float(one.electricity_price) for one in stations if one.electricity_price is not None}
    if not own:
        return usual * block.electricity
    drawn = {name: arc.component("electricity") for name, arc in block.arc.items()}
    return sum(own.get(name, usual) * watts for name, watts in drawn.items() if watts is not None)


def _running_cost(block: Block, case: EconomicCase) -> Expression:
    parts = block.component_data_objects(pyo.Block) if case.local_prices else ()
    return sum(cost for part in parts if (cost := part.component("running_cost")) is not None)


def _add_money(model: Block, case: EconomicCase) -> None:
    model.money = pyo.Expression(
        expr=money_rate(model, case),
        doc=f"Cost of fuel, its CO2, electricity and the units' hours [{case.currency}/s]",
    )
    year = case.investment.seconds_a_year
    annuity = case.investment.yearly_share * model.investment if case.candidates else 0
    if case.objective == "cost":
        model.cost = pyo.Expression(
            expr=annuity + year * model.money, doc=f"Yearly investment plus running cost [{case.currency}/yr]"
        )
    elif case.objective == "profit":
        model.profit = pyo.Expression(
            expr=model.revenue - model.purchases - model.money - annuity / year,
            doc=f"Revenue less gas, running cost and the yearly share of investment [{case.currency}/s]",
        )


def account_names(case: EconomicCase) -> tuple[str, ...]:
    """Return the name of the table of accounts, if the objective has one."""
    return ("accounts",) * (case.objective in ("profit", "cost"))


def account_tables(model: Block, case: EconomicCase) -> dict[str, list[dict[str, Any]]]:
    """Return the table `accounts`, which says what a year's profit or cost is made of."""
    return {
        name: [{"item": item, "amount_per_year": amount} for item, amount in _accounts(model, case)]
        for name in account_names(case)
    }


def _accounts(model: Block, case: EconomicCase) -> Iterator[tuple[str, float]]:
    year, prices = case.investment.seconds_a_year, case.prices
    if case.objective == "profit":
        yield "revenue", year * value(model.revenue)
        yield "gas", year * value(model.purchases)
    if model.component("storage_cost") is not None:
        yield "storage", year * value(model.storage_cost)
    if prices.fuel is not None:
        yield "fuel", year * value(_fuel_cost(model, case))
    local = {path.rpartition(".")[2] for path in case.local_prices}
    if prices.electricity is not None or "electricity_price" in local:
        yield "electricity", year * value(_electricity_cost(model, case))
    if "running_cost" in local:
        yield "running", year * value(_running_cost(model, case))
    if prices.co2 is not None:
        yield "co2", year * prices.co2 * value(model.fuel_co2)
    if case.candidates:
        yield "investment", case.investment.yearly_share * value(model.investment)
