"""What an operating point and a design are worth by a case's objective, and the limits on them as a whole."""

from collections.abc import Iterator, Mapping

from linepack.data.arrays import Mask, Numbers
from linepack.data.schema.economics import EconomicCase

Built = Mapping[str, Mask]  # by candidate


def investment_in(case: EconomicCase, built: Built) -> Numbers:
    return sum(
        (float(one.cost) * built[name].astype(float) for name, one in case.candidates.items()), start=0.0
    )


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
