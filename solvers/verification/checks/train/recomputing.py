"""`--check`: a solved train, worked out again by other means."""

import math
from typing import Any

import pandas as pd

from linepack.data import InputError, Result
from linepack.solvers.verification.checks.train.routes import Landscape, Route


def check_routes(model: Any, result: Result) -> None:
    """Add the table `routes`, with the optimum as other methods find it."""
    landscape = Landscape(model.case, result)
    routes = [Route(result.method, landscape.solved), *landscape.routes()]
    result.tables["routes"] = pd.DataFrame([_route_row(landscape, route) for route in routes])


def _route_row(landscape: Landscape, route: Route) -> dict[str, Any]:
    row: dict[str, Any] = {"route": route.name}
    if (pressures := route.pressures) is not None:
        row |= {f"pressure_{number}_Pa": float(p) for number, p in enumerate(pressures, start=1)}
        row["power_W"] = float(landscape.power(pressures))
        if landscape.case.objective == "cost":
            row["cost_per_year"] = float(landscape.objective(pressures))
        row["within_limits"] = bool(landscape.within_limits(pressures))
    return row | {
        "iterations": math.nan if route.iterations is None else route.iterations,
        "note": route.note or None,
    }


def check_idaes(model: Any, result: Result) -> None:
    """Add the table `idaes`, with each stage's power and each cooler's duty beside ours."""
    try:
        from linepack.solvers.verification.checks.train.flowsheet import solve_flowsheet
    except ModuleNotFoundError as error:
        if not str(error.name).startswith("idaes"):
            raise
        result.warnings.append("The check needs IDAES: pip install 'linepack[idaes]'.")
        return
    try:
        found = solve_flowsheet(model.case, result)
    except InputError as error:
        result.warnings.append(f"The IDAES check failed: {error}")
        return
    stages = result.tables["stages"].set_index("id")["power_W"]
    coolers = {row["id"]: row["duty_W"] for row in result.tables["coolers"].to_dict("records")}
    pairs = [(f"{name} power", stages[name], power) for name, power in found.powers.items()]
    pairs += [(f"{name} cooler duty", coolers[name], duty) for name, duty in found.duties.items()]
    pairs += [("total power", stages.sum(), sum(found.powers.values()))]
    pairs += [("total duty", sum(coolers[name] for name in found.duties), sum(found.duties.values()))]
    result.tables["idaes"] = pd.DataFrame(
        {
            "quantity": quantity,
            "linepack_W": float(ours),
            "idaes_W": float(theirs),
            "difference_percent": 100 * (ours / theirs - 1)
            if abs(theirs) > 1e-6 * stages.sum()
            else math.nan,
            "properties": found.properties,
        }
        for quantity, ours, theirs in pairs
    )
