"""The objectives of stations and networks, and the totals that they are made of."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from linepack.data.schema.economics import EconomicCase
from linepack.models.objective import maximise, minimise
from linepack.models.variables import Block, Expression, value


def add_objective(model: Block, case: EconomicCase) -> None:
    """Add the costs, and make the one that the case names the objective."""
    add_costs(model, case)
    optimise(model, model.component(case.objective), case)


def add_costs(model: Block, case: EconomicCase) -> None:
    """Add CO2 and money to a model that has `fuel`, `power` and `electricity`."""
    model.fuel_co2 = pyo.Expression(expr=case.gas.co2_per_fuel * model.fuel, doc="CO2 from all fuel [kg/s]")
    if case.max_co2 is not None:
        model.max_co2 = pyo.Constraint(expr=model.fuel_co2 <= float(case.max_co2), doc="The cap on CO2")
    if case.objective in ("money", "profit", "cost"):
        _add_money(model, case)


def optimise(model: Block, expression: Expression, case: EconomicCase) -> None:
    """Minimise or maximise the expression, as the case's objective asks."""
    (maximise if case.maximised else minimise)(model, expression, case.objective, case.objective_unit)


def _add_money(model: Block, case: EconomicCase) -> None:
    fuel_price, electricity_price = case.prices.in_si(case.gas, case.standard_conditions)
    model.money = pyo.Expression(
        expr=fuel_price * model.fuel + electricity_price * model.electricity,
        doc=f"Cost of fuel, its CO2 and electricity [{case.currency}/s]",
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
    if prices.fuel is not None:
        yield "fuel", year * prices.fuel.per_kilogram(case.gas, case.standard_conditions) * value(model.fuel)
    if prices.electricity is not None:
        yield "electricity", year * prices.electricity * value(model.electricity)
    if prices.co2 is not None:
        yield "co2", year * prices.co2 * value(model.fuel_co2)
    if case.candidates:
        yield "investment", case.investment.yearly_share * value(model.investment)
