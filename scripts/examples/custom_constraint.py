"""Add a constraint to each scenario's model: what does a lower speed limit cost?"""

from typing import Any

import pyomo.environ as pyo

from linepack.solvers import sweep


def limit_speed(model: Any, scenario: dict[str, Any]) -> None:
    model.speed_limit = pyo.ConstraintList()
    for unit in model.unit.values():
        model.speed_limit.add(unit.speed <= scenario["top_speed"])


# top_speed is no path of the case, so it only reaches `edit`.
study = sweep("pataveh-mixed", vary={"top_speed": [7700, 7200, 6800]}, edit=limit_speed)
fastest = study.tables["units"].groupby("scenario")["speed_rpm"].max()
table = study.table.join(fastest, on="scenario")
print(table[["top_speed", "status", "objective", "speed_rpm", "running"]].round(3).to_string(index=False))
