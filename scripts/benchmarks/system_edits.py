"""Ordinary changes to a transmission system, each of which couples many stations or frees a shared flow.

`VARIANTS` change a bundled case. `EDITS` change any built model of a steady network, and place their limits
by a result for the unedited one, so that those bind.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from linepack.data import Result
from linepack.models import build_model
from linepack.models.variables import Block, Expression

OPEN = {f"valves.{name}.state": "open" for name in ("XO1", "XO2", "XO4")}
SOIL = {
    "heat.model": "soil",
    "heat.soil_temperature": "50 degF",
    "heat.joule_thomson": "0.45 K/bar",
    "pipe_defaults.heat_transfer_coefficient": "2 W/m^2/K",
}
_MONEY = OPEN | {"objective": "money"}
_TRADE = {
    "objective": "profit",
    **{f"nodes.{name}.price": "3.50 USD/Dth HHV" for name in ("Alder_S", "LNG", "Storage")},
    **{
        f"nodes.{name}.price": "3.90 USD/Dth HHV" for name in ("X2", "X4", "TownA", "TownB", "Plant", "Metro")
    },
    "nodes.Hub.price": "3.58 USD/Dth HHV",
    "nodes.Hub.supply": {"min": "0 Dth/d", "max": "300000 Dth/d"},
    "nodes.Hub.demand": {"min": "0 Dth/d", "max": "400000 Dth/d"},
}
_SEASONS = [
    {"id": f"day{number}", "weight": 1, "set": {"nodes.town.demand": f"{flow:.2f} kg/s"}}
    for number, flow in enumerate(np.linspace(70, 99.7, 30))
]

# By name: a bundled case, and its overrides.
VARIANTS: Mapping[str, tuple[str, Mapping[str, Any]]] = {
    "fuel": ("prairie", {}),
    "money": ("prairie", {"objective": "money"}),
    "open": ("prairie", _MONEY),
    "co2-25": ("prairie", _MONEY | {"max_co2": "25 t/h"}),
    "co2-23.5": ("prairie", _MONEY | {"max_co2": "23.5 t/h"}),  # a little below the least
    "co2-23.6": ("prairie", _MONEY | {"max_co2": "23.6 t/h"}),
    "soil": ("prairie", OPEN | SOIL),
    "profit": ("prairie", OPEN | _TRADE),
    "throughput": ("twenty-station-line", {"objective": "throughput", "nodes.end20.demand": "free"}),
    "scenarios": ("loop-or-unit", {"scenarios": _SEASONS}),
}

# It takes a model for least fuel and a result for that, and returns the model to solve.
Edit = Callable[[Block, Result], Block]


def co2_cap(model: Block, unedited: Result) -> Block:
    """Ask for the least power, with barely more CO2 than the least."""
    least = model.case.gas.co2_per_fuel * unedited.tables["units"]["fuel_kg_s"].sum()
    model.co2_cap = pyo.Constraint(expr=model.fuel_co2 <= 1.003 * float(least))
    return _with_objective(model, model.power / 1e6)


def unit_cap(model: Block, unedited: Result) -> Block:
    """Allow one running unit fewer. That may be too few."""
    model.unit_cap = pyo.Constraint(expr=_running(model) <= int(unedited.tables["units"]["on"].sum()) - 1)
    return model


def unit_charge(model: Block, unedited: Result) -> Block:
    """Count each running unit as 0.5 kg/s of fuel."""
    return _with_objective(model, model.fuel + 0.5 * _running(model))


def peak_charge(model: Block, unedited: Result) -> Block:
    """Charge for the greatest power of any station."""
    model.peak = pyo.Var(bounds=(0, 200), doc="Greatest power of a station [MW]")
    model.below_peak = pyo.Constraint(
        list(model.station), rule=lambda m, name: m.station[name].power / 1e6 <= m.peak
    )
    return _with_objective(model, model.fuel + 0.1 * model.peak)


def squared_fuel(model: Block, unedited: Result) -> Block:
    """Add a cost in the square of all fuel."""
    return _with_objective(model, model.fuel + 0.05 * model.fuel**2)


def power_term(model: Block, unedited: Result) -> Block:
    """Add a cost for shaft power."""
    return _with_objective(model, model.fuel + 2e-8 * model.power)


def cross_connection(model: Block, unedited: Result) -> Block:
    """Lay a narrow pipe around two stations in the middle of the line. It carries gas either way."""
    line = _line(model)
    first = max(len(line) // 2 - 2, 0)
    start, end = (model.node[line[number].end] for number in (first, min(first + 2, len(line) - 1)))
    model.cross_flow = flow = pyo.Var(bounds=(-40, 40), initialize=0, doc="Through the connection [kg/s]")
    model.cross_law = pyo.Constraint(
        expr=(start.squared_pressure - end.squared_pressure) / 1e12 == 0.1 * flow * abs(flow)
    )
    for node, gained in ((start, -flow), (end, flow)):
        node.mass_balance.set_value(node.mass_balance.body + gained == 0)
    return model


def pressure_floor(model: Block, unedited: Result) -> Block:
    """Ask for 1% more in the sum of the pressures around the stations. That may be too much."""
    names = [name for station in _line(model) for name in (station.start, station.end)]
    before = unedited.tables["nodes"].set_index("id")["pressure_Pa"][names].sum()
    total = sum(model.node[name].pressure for name in names)
    model.pressure_floor = pyo.Constraint(expr=total >= 1.01 * float(before))
    return model


def free_profit(model: Block, unedited: Result) -> Block:
    """Sell any flow at the last delivery, for a margin of 6% of the gas's price."""
    (sold := _last_demand(model)).unfix()
    return _with_objective(model, 0.06 * sold - model.fuel, pyo.maximize)


def throughput(model: Block, unedited: Result) -> Block:
    """Ask for the greatest flow at the last delivery."""
    (sold := _last_demand(model)).unfix()
    return _with_objective(model, sold, pyo.maximize)


def unserved_demand(model: Block, unedited: Result) -> Block:
    """Let each delivery fall short by up to a fifth, at a penalty."""
    demands = [model.node[node.id].demand for node in model.case.nodes if node.demand]
    asked = [(demand, demand.value) for demand in demands if demand.fixed]
    for demand, flow in asked:
        demand.unfix()
        demand.bounds = 0.8 * flow, flow
    return _with_objective(model, model.fuel + 0.04 * sum(flow - demand for demand, flow in asked))


def two_periods(model: Block, unedited: Result) -> Block:
    """Share the last delivery between two periods, in the second of which fuel costs half as much again."""
    both = pyo.ConcreteModel()
    both.first, both.second = model, build_model(model.case)
    demands = [_last_demand(period) for period in (both.first, both.second)]
    mean = demands[0].value
    for period, demand in zip((both.first, both.second), demands, strict=True):
        period.objective.deactivate()
        demand.unfix()
        demand.bounds = 0.85 * mean, 1.15 * mean
    both.delivery = pyo.Constraint(expr=sum(demands) == 2 * mean)
    both.objective = pyo.Objective(expr=both.first.fuel + 1.5 * both.second.fuel)
    return both


EDITS: Mapping[str, Edit] = {
    edit.__name__: edit
    for edit in (
        *(co2_cap, unit_cap, cross_connection, free_profit, peak_charge, squared_fuel, pressure_floor),
        *(throughput, unit_charge, two_periods, unserved_demand, power_term),
    )
}


def _with_objective(model: Block, expression: Expression, sense: object = pyo.minimize) -> Block:
    model.del_component(model.objective)
    model.objective = pyo.Objective(expr=expression, sense=sense)
    return model


def _running(model: Block) -> Expression:
    return sum(unit.on for station in model.station.values() for unit in station.unit.values())


def _line(model: Block) -> list[Any]:
    """Return the stations that have a bypass, which leaves out one that only fills a storage field."""
    return [station for station in model.case.stations if station.bypass]


def _last_demand(model: Block) -> Expression:
    """Return the greatest demand, which is at the end of the line."""
    return max((model.node[node.id].demand for node in model.case.nodes if node.demand), key=pyo.value)
