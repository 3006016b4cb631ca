"""Draws of what units and stations may have beyond their maps: wear, costs, tariffs and load steps."""

from collections.abc import Callable
from functools import partial
from typing import Any

from linepack.data import load_case
from linepack.data.machinery.machines import single_units
from linepack.models import build_model

from .base import Base, Dice

_MOTOR = {"model": "electric-motor", "efficiency": 0.95, "rated_power": "25 MW"}


def in_service(draw: Callable[[Dice], Base], dice: Dice) -> Base:
    """Draw a station or a network, and give its units wear, running costs, clearance and load steps."""
    base = draw(dice)
    case, stations = base.case, getattr(base.case, "stations", ())
    changes: dict[str, Any] = {}
    if dice.chance(0.6):
        changes |= {"objective": "money", "prices.fuel": f"{dice.between(0.1, 0.4):.3f} USD/kg"}
        changes |= {"prices.electricity": "60 USD/MWh", "drivers.motor": _MOTOR}
    for path, groups in [(f"{one.path}.", one.units) for one in stations] or [("", case.units)]:
        for unit in single_units(groups):
            own: dict[str, Any] = {"efficiency_factor": dice.pick([1.0, dice.between(0.9, 1.0)])}
            if case.compressors[unit.compressor].has_speed_lines and dice.chance(0.5):
                own["head_factor"] = dice.between(0.94, 1.03)
            if dice.chance(0.5):
                own["running_cost"] = f"{dice.between(0, 120):.0f} USD/h"
            if "drivers.motor" in changes and dice.chance(0.25):
                own["driver"] = "motor"
            changes |= {f"{path}units.{unit.id}.{key}": value for key, value in own.items()}
        if path and dice.chance(0.5):
            changes[f"{path}electricity_price"] = f"{dice.between(20, 90):.0f} USD/MWh"
    for name, compressor in case.compressors.items():
        if compressor.map == "piston":
            changes |= {
                f"compressors.{name}.{key}": value for key, value in _cylinders(dice, compressor).items()
            }
    base.case = load_case(case, changes)
    base.build = partial(build_model, base.case)
    return base


def _cylinders(dice: Dice, piston: Any) -> dict[str, Any]:
    steps = [
        {"id": "full"},
        {"id": "pocket", "clearance": dice.between(0.4, 0.9)},
        {"id": "single", "swept_volume": f"{dice.between(0.5, 0.7) * piston.swept_volume:.4f} m^3"},
    ]
    keys = {"clearance": dice.between(0.05, 0.3), "leakage": dice.between(0, 0.05)}
    return keys | {"load_steps": steps[: dice.pick([0, 2, 3])]}
