"""The objectives of running machines: fuel, power or money."""

from typing import Any

import pyomo.environ as pyo

from linepack.data.schema.investment import currency_of
from linepack.models.objective import minimise
from linepack.models.variables import Block


def minimise_consumption(model: Block, case: Any) -> None:
    """The case's objective, for a model that has `fuel`, `power` and `electricity`."""
    if case.objective == "fuel":
        minimise(model, model.fuel, "fuel", "kg/s")
    elif case.objective == "power":
        minimise(model, model.power, "power", "W")
    elif case.objective == "investment":
        minimise(model, model.investment, "investment", currency_of(case.build_costs))
    else:
        fuel_price, electricity_price = case.prices.in_si(case.gas, case.standard_conditions)
        unit = f"{case.prices.currency}/s"
        model.money = pyo.Expression(
            expr=fuel_price * model.fuel + electricity_price * model.electricity,
            doc=f"Cost of fuel and electricity [{unit}]",
        )
        minimise(model, model.money, "money", unit)
