"""What a network's simulated states are worth by the objective of its case."""

from collections.abc import Iterable, Mapping
from typing import Any

from linepack.data.arrays import Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.gases import priced_by
from linepack.solvers.simulation.physics.economics import Built, objective_of
from linepack.solvers.simulation.physics.network.blends import counted
from linepack.solvers.simulation.physics.network.meters import metered
from linepack.solvers.simulation.physics.network.plan import Report


def network_objective(case: NetworkCase, report: Report, built: Built) -> Numbers:
    """Return the objective of each state of a batch, from its report."""
    totals = dict(report.totals)
    if case.gases and case.objective == "co2":
        return totals["co2"]
    fuel_price, electricity_price = case.prices.in_si(case.gas, case.standard_conditions)
    fuel = fuel_price * totals["fuel"]
    if case.gases:  # a blend costs and emits by measures of its own
        per_co2 = float(case.prices.co2 or 0)
        without_co2 = fuel_price - per_co2 * case.gas.co2_per_fuel
        fuel = without_co2 * totals["priced_fuel"] + per_co2 * totals["co2"]
    totals["money"] = fuel + electricity_price * totals["electricity"]
    if case.local_prices:
        totals["money"] = totals["money"] + _local_charges(case, report.rows["units"])
    if case.maximised or case.storages:
        rows = report.by_id()
        flows = metered(case, rows)
        totals["throughput"] = sum(
            one.priority * counted(case, rows, one, flows[one], one.measure) for one in case.open_demands
        )
        totals["injection"] = sum(flows[one] for one in case.injections)
        costs = {
            one: one.sign * case.price_at(one) * counted(case, rows, one, flow, priced_by(one.price))
            for one, flow in flows.items()
        }
        totals["margin"] = -sum(cost for meter, cost in costs.items() if meter.element != "storage")
        totals["money"] += sum(cost for meter, cost in costs.items() if meter.element == "storage")
    return objective_of(case, totals, built)


def _local_charges(case: NetworkCase, units: Iterable[Mapping[str, Any]]) -> Numbers:
    """Return what running costs and the stations' own tariffs add to the money, for these rows of `units`."""
    usual, rates = float(case.prices.electricity or 0), dict[str, tuple[float, float]]()
    for station in case.stations:
        extra = 0.0 if station.electricity_price is None else station.electricity_price - usual
        rates |= {f"{station.id}.{unit.id}": (unit.running_cost or 0.0, extra) for unit in station.machines}
    charges = (rates[row["id"]][0] * row["on"] + rates[row["id"]][1] * row["electricity_W"] for row in units)
    return sum(charges, start=0.0)
