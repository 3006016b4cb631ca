"""Draws of what a network may have beyond one gas: blends with limits, markets and storage fields."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from linepack.data import Result, load_case
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.gases import in_own_measure
from linepack.models import build_model
from linepack.solvers import solve

from . import cases
from .base import Base, Dice
from .pairs import Pair

Changes = dict[str, Any]

_MEASURES = ((1, "kg/s"), (1.36, "Sm3/s"), (53, "MW HHV"))  # about a kg/s of natural gas
_NAMED = {"hydrogen": {"composition": {"H2": 1}}, "bio": {"composition": {"methane": 0.9, "CO2": 0.1}}}


def blended(dice: Dice) -> Base:
    """Draw a station's line or a loop of pipes, which another gas joins under a limit on quality."""
    if dice.chance(0.6):
        return _changed(base := _looped(dice), _joined(dice, base.case, ["mid", "store", "gate"], "town"))
    base = cases.network(dice)
    prices = {"objective": "money", "prices.fuel": "5 USD/GJ HHV", "prices.co2": "80 USD/t"}
    return _changed(base, _joined(dice, base.case, ["in", "in", "mid"], "out") | dice.pick([{}, prices]))


def market(dice: Dice) -> Base:
    """Draw a loop of pipes with priced receipts, deliveries and a field, sometimes of several gases."""
    base = _looped(dice)
    changes: Changes = {"objective": "profit", "nodes.in.price": "0.2 USD/kg"}
    changes |= {"nodes.town.demand": {"max": "60 kg/s"}, "nodes.town.price": _price(dice, 0.15, 0.4)}
    for section, key, prices in (("receipts", "supply", (0.1, 0.3)), ("deliveries", "demand", (0.15, 0.4))):
        node = dice.pick(["mid", "out", "town", "store"])
        changes[section] = [
            {"id": name, "node": node, key: {"max": _flow(dice, 5, 40)}, "price": _price(dice, *prices)}
            for name in "ab"
        ]
    changes["storages"] = [_field(dice, "store") | {"price": _price(dice, 0.1, 0.35)}]
    if dice.chance(0.5):
        changes["gases.bio"], changes[dice.pick(["receipts", "storages"])][0]["gas"] = _NAMED["bio"], "bio"
        changes["nodes.out.min_wobbe"] = f"{dice.between(44, 49):.2f} MJ/Sm3"
    base.quantities["storage[F].net_withdrawal"] = "kg/s"
    return _changed(base, changes)


def stored(dice: Dice) -> Base:
    """Draw a short schedule with a field at the end of its pipe."""
    base = cases.transient(dice)
    field = _field(dice, "out") | {"final_inventory": f"{dice.between(25, 52):.0f} %"}
    base.quantities |= {"at[3600].storage[F].net_withdrawal": "kg/s", "storage[F].inventory[7200]": "kg"}
    return _changed(base, {"storages": [field]})


def loosened_blend(base: Dice, dice: Dice, without: Collection[str]) -> Pair:
    """Widen in the model what a blend's bounds rest on, and compare with the case that says the same."""
    case = blended(base).case
    source = case.receipts[0]
    taker = next(node for node in case.nodes if case.quality_limits(node))
    key, most = case.quality_limits(taker)[0].key, source.supply.max.rate
    demand = case.node_by_id["out"].demand.max
    served, (amount, unit) = case.mass_flow(demand), in_own_measure(case, demand)
    more, factor = most * dice.between(1.2, 4), dice.between(0.6, 1.1)
    choices: dict[str, tuple[Changes, Callable[[Any], object]]] = {
        "no_limit": ({f"nodes.{taker.id}.{key}": None}, partial(_lift, taker.id, key)),
        "more_supply": (
            {"receipts.plant.supply.max": f"{more} kg/s"},
            lambda model: model.receipt["plant"].supply.setub(more),
        ),
        "moved_demand": (
            {"nodes.out.demand": f"{amount * factor} {unit}"},
            lambda model: model.node["out"].demand.fix(factor * served),
        ),
    }
    names = [name for name in dice.some(list(choices), dice.pick([1, 2])) if name not in without]
    model, after = build_model(case), Changes()
    for name in names:
        after |= choices[name][0]
        choices[name][1](model)
    return Pair(model, partial(_solved, load_case(case, after)), names)


def _looped(dice: Dice) -> Base:
    """Draw a loop of pipes with what edits need: a switch, and quantities."""
    base, valve = cases.grid(dice), {"id": "V", "from": "in", "to": "gate"}
    base.switches, base.blocks = ["valve[V].open"], ["node[mid]", "pipe[P1]"]
    base.shares = base.derived = [f"pipe[P{number}].mass_flow" for number in (0, 1, 2)]
    base.quantities = dict.fromkeys(base.shares, "kg/s") | {"node[town].demand": "kg/s"}
    return _changed(base, {"valves": [valve], "control_valves": [], "short_pipes": []})


def _joined(dice: Dice, case: Any, sources: list[str], taker: str) -> Changes:
    """Return the keys by which a named gas enters at one of the sources, and the taker limits its share."""
    gas, source = dice.pick(["hydrogen", "hydrogen", "bio"]), dice.pick(sources)
    most = dice.between(0.3, 2) * (1 if gas == "hydrogen" else 15)
    supply = {"min": f"{dice.pick([0, 0, 0.1]) * most} kg/s", "max": f"{most} kg/s"}
    limits = {
        "min_wobbe": f"{dice.between(46, 49):.2f} MJ/Sm3",
        "min_heating_value": f"{dice.between(33, 37):.2f} MJ/Sm3 HHV",
        "max_hydrogen": dice.between(0.03, 0.2),
    }
    key, demand = dice.pick(list(limits)[: 3 if gas == "hydrogen" else 2]), case.node_by_id["out"].demand.max
    return {
        "gas": {"composition": {"methane": 0.95, "ethane": 0.03, "N2": 0.02}}
        | dice.pick([{}, {"compressibility": 0.9}]),
        f"gases.{gas}": _NAMED[gas],
        "receipts": [{"id": "plant", "node": source, "gas": gas, "supply": supply}],
        f"nodes.{taker}.{key}": limits[key],
        "nodes.out.demand": _flow(dice, demand.rate, demand.rate),
    } | dice.pick([{}, {"objective": "injection"}])


def _field(dice: Dice, node: str) -> Changes:
    rates = [{"fill": fill, "rate": f"{dice.between(2, 12):.1f} kg/s"} for fill in (0, 0.4, 1)]
    rate = f"{dice.between(3, 15):.1f} kg/s"
    limits = {"max_injection": rate, "max_withdrawal": dice.pick([rate, rates])}
    return {"id": "F", "node": node, "capacity": "150 t", "inventory": "50 %", **limits}


def _flow(dice: Dice, low: float, high: float) -> str:
    size, unit = dice.pick(_MEASURES)
    return f"{size * dice.between(low, high):.3f} {unit}"


def _price(dice: Dice, low: float, high: float) -> str:
    return f"{dice.between(low, high):.3f} USD/kg"


def _lift(node: str, key: str, model: Any) -> None:
    if (limit := model.node[node].component(key)) is not None:
        limit.deactivate()


def _changed(base: Base, changes: Changes) -> Base:
    base.case = case = load_case(base.case, changes)
    assert isinstance(case, NetworkCase)
    base.build = partial(build_model, case)
    base.quantities |= {f"receipt[{one.id}].supply": "kg/s" for one in case.receipts}
    base.quantities |= {f"delivery[{one.id}].demand": "kg/s" for one in case.deliveries}
    base.quantities |= {f"node[out].fraction[{gas}]": "" for gas in case.gases}
    return base


def _solved(case: Any, time_limit: float, gap: float) -> Result:
    return solve(case, time_limit=time_limit, gap=gap)
