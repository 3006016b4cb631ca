"""What an operating point and a design are worth by a case's objective, and the limits on them as a whole."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from linepack.data.arrays import Mask, Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.schema.economics import EconomicCase

Built = Mapping[str, Mask]  # by candidate


def investment_in(case: EconomicCase, built: Built) -> Numbers:
    return sum(
        (float(one.cost) * built[name].astype(float) for name, one in case.candidates.items()), start=0.0
    )


def local_charges(case: NetworkCase, units: Iterable[Mapping[str, Any]]) -> Numbers:
    """Return what running costs and the stations' own tariffs add to the money, for these rows of `units`."""
    usual, rates = float(case.prices.electricity or 0), dict[str, tuple[float, float]]()
    for station in case.stations:
        extra = 0.0 if station.electricity_price is None else station.electricity_price - usual
        rates |= {f"{station.id}.{unit.id}": (unit.running_cost or 0.0, extra) for unit in station.machines}
    charges = (rates[row["id"]][0] * row["on"] + rates[row["id"]][1] * row["electricity_W"] for row in units)
    return sum(charges, start=0.0)


def objective_of(case: EconomicCase, totals: Mapping[str, Numbers], built: Built) -> Numbers:
    """Return the objective. `totals` has `money` and, as needed, its own name or the `margin`."""
    investment, year = investment_in(case, built), case.investment.seconds_a_year
    if case.objective == "investment":
        return investment
    if case.objective == "co2":
        return case.gas.co2_per_fuel * totals["fuel"]
    if case.objective not in ("cost", "profit"):
        return totals[case.objective]
    cost = case.investment.yearly_share * investment + year * totals["money"]
    return cost if case.objective == "cost" else totals["margin"] - cost / year


def overall_limits(
    case: EconomicCase, fuel: Numbers, built: Built
) -> Iterator[tuple[str, str, Numbers, float]]:
    """Yield each limit on the whole case: a path, a quantity, its value and the most that it may be."""
    if case.max_co2 is not None:
        yield "max_co2", "co2_kg_s", case.gas.co2_per_fuel * fuel, float(case.max_co2)
    if case.investment.budget is not None:
        yield "investment.budget", "investment", investment_in(case, built), float(case.investment.budget)
    for choice, names in case.choices.items():
        yield f"choice '{choice}'", "number_built", sum(built[name].astype(float) for name in names), 1.0
