"""A network's steady state at given controls, as a result."""

import math
from collections.abc import Callable, Iterator
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from linepack.data import InputError, Result
from linepack.data.errors import FieldError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Pipe, Resistor
from linepack.data.results.display import Display
from linepack.models.kinds.network.cautions import pipe_warnings
from linepack.models.kinds.network.quality import add_quality, blend_warnings
from linepack.models.kinds.network.results import TABLES, range_warnings
from linepack.solvers.simulation.physics.network.network import Network, Steady
from linepack.solvers.simulation.physics.network.operation import CutOffError, plan_of
from linepack.solvers.simulation.physics.network.plan import Limit, Plan, Report
from linepack.solvers.simulation.physics.network.recorded import built_in, controls_of
from linepack.solvers.simulation.physics.network.standby import FlowReading, settle_regulators
from linepack.solvers.simulation.physics.network.unit_settings import refuse_speeds_without_map

# An optimum sits on its limits, and is itself verified only to a tolerance.
_TOLERANCE = 1e-4
_INERTIAS = 0.03, 0.3  # for further attempts
_MOST_NAMED = 5
_NEARLY = 1.2  # an iterate that fails at a choke ends about there


def simulate(case: NetworkCase, controls: Result | None, progress: Callable[[str], None] | None) -> Result:
    """Return the steady state at the case's controls, or at those that a result holds."""
    result = Result(
        case=case.name,
        method="simulate",
        status="unknown",
        objective_name=case.objective,
        objective_unit=case.objective_unit,
        sense="maximize" if case.maximised else "minimize",
        warnings=list(case.notes),
        solver={"name": "linepack", "version": version("linepack")},
        tables={name: pd.DataFrame() for name in (*TABLES, *case.own_tables, "violations")},
    )
    try:
        if controls:
            plan = plan_of(case, *controls_of(case, controls), built_in(case, controls))
        else:
            refuse_speeds_without_map(case)
            plan = plan_of(case, case.controls, {})
    except FieldError as error:
        raise InputError(f"{case._source}: {error.field}: {error}") from None
    except CutOffError as error:
        result.message = str(error)
        return result
    _fill(result, case, steady_state(case, plan, progress)[1])
    return result


def steady_state(
    case: NetworkCase, plan: Plan, progress: Callable[[str], None] | None
) -> tuple[Plan, Steady]:
    """Return the plan with its standby regulators shut, and the state that it gives."""
    network, states = Network(case, plan), []

    def attempt(trial: Plan) -> FlowReading:
        steady = network.simulate(trial, iterations=60)
        for inertia in _INERTIAS:
            if not steady.converged[0]:
                if progress:
                    progress("no steady state yet; trying shorter steps")
                steady = network.simulate(trial, inertia=inertia)
        states.append(steady)
        rows = steady.report.rows
        return FlowReading(
            bool(steady.converged[0]),
            {row["id"]: _first(row["mass_flow_kg_s"]) for row in rows.get("arcs", ())},
            {row["id"]: _first(row["pressure_Pa"]) for row in rows["nodes"]},
        )

    return settle_regulators(case, plan, attempt), states[-1]


def _fill(result: Result, case: NetworkCase, steady: Steady) -> None:
    rows = first_rows(steady.report)
    pressures = {row["id"]: row["pressure_Pa"] for row in rows["nodes"]}
    empty = sorted((name for name in pressures if pressures[name] <= 0), key=pressures.__getitem__)
    choked = [] if steady.converged[0] and not empty else list(_choked(case, rows["arcs"], pressures))
    if empty or choked:
        reached = f"the pressure falls to zero before the gas reaches {_listed([repr(one) for one in empty])}"
        causes = [*(f"it chokes in {place}" for place in choked[:1]), *[reached] * bool(empty)]
        result.message = f"These controls cannot deliver the flow: {', and '.join(causes)}."
        return
    if not steady.converged[0]:
        result.message = (
            "Newton's method found no steady state at these controls. Two set points may be at odds, "
            "such as different pressures on the two sides of an open valve."
        )
        return
    broken = broken_limits(steady.report)
    if case.gases:
        add_quality(case, rows)
    result.tables |= {name: pd.DataFrame(table) for name, table in rows.items()}
    result.tables["violations"] = pd.DataFrame(map(violation_row, broken))
    result.objective = float(steady.objective[0])
    result.running = " ".join(row["id"] for row in rows.get("units", ()) if row["on"])
    states = {row["id"]: (row["pressure_Pa"], row["temperature_K"]) for row in rows["nodes"]}
    result.warnings += range_warnings(case, states) + pipe_warnings(case, rows["nodes"], rows.get("arcs", []))
    result.warnings += blend_warnings(case, rows)
    if broken:
        display = Display(case)
        more = f" The table of violations lists all {len(broken)}." if len(broken) > _MOST_NAMED else ""
        result.message = " ".join(describe_limit(limit, display) for limit in broken[:_MOST_NAMED]) + more
    else:
        result.status = "feasible"
        excesses = (float(_first(limit.excess)) for limit in steady.report.limits)
        result.max_violation = max(float(steady.residual[0]), *excesses)


def _choked(case: NetworkCase, arcs: list[dict[str, Any]], pressures: dict[str, float]) -> Iterator[str]:
    """Yield the pipes and resistors that gas enters, and would have to leave at about the speed of sound."""
    flows = {row["id"]: abs(row["mass_flow_kg_s"]) for row in arcs}
    passages: list[Pipe | Resistor] = [*case.pipes, *(one for one in case.resistors if one.can_choke)]
    for arc in passages:
        low, high = sorted((pressures[arc.start], pressures[arc.end]))
        flux = flows[arc.id] / (math.pi / 4 * (arc.diameter or math.inf) ** 2)
        work = case.gas_in(arc).specific_gas_constant * case.heat.ground
        sonic = flux * math.sqrt(work) if arc.element == "pipe" else high / 2
        if arc.choking and high > 0 and low < _NEARLY * sonic:
            yield f"the {arc.element} '{arc.id}'"


def broken_limits(report: Report) -> list[Limit]:
    """Return the limits that the batch's first member breaks, the worst first."""
    broken = (limit for limit in report.limits if _first(limit.excess) > _TOLERANCE)
    return sorted(broken, key=lambda limit: -_first(limit.excess))


def first_rows(report: Report) -> dict[str, list[dict[str, Any]]]:
    """Return the tables of the batch's first member, with one row for each unit."""
    tables = report.rows | {
        name: list(rows.values()) for name, rows in report.by_id().items() if name == "units"
    }
    return {
        name: [{column: _first(cell) for column, cell in row.items()} for row in table]
        for name, table in tables.items()
    }


def _first(cell: Any) -> Any:
    return np.ravel(cell)[:1].tolist()[0]


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"the node{'s' * (len(names) > 1)} {', '.join(names[:_MOST_NAMED])}{more}"


def violation_row(limit: Limit) -> dict[str, Any]:
    """Return a broken limit's row of the table `violations`."""
    value, bound = float(_first(limit.value)), float(_first(limit.bound))
    side = "at most" if limit.side > 0 else "at least"
    return {
        "id": limit.element,
        "quantity": limit.name,
        "value": value,
        "side": side,
        "limit": bound,
        "excess": abs(value - bound),
    }


def describe_limit(limit: Limit, display: Display) -> str:
    """Return a sentence on a broken limit, in the user's units."""
    row, column = violation_row(limit), display.column(limit.name)
    read = display.at_gauges(row)
    value, bound = (display.text(limit.name, read[key]) for key in ("value", "limit"))
    excess = row["excess"] / column.conversion.factor
    unit = column.unit.removesuffix("g") if limit.name.endswith("_Pa") else column.unit
    way = "above its greatest" if limit.side > 0 else "below its least"
    return f"{limit.element}: the {column.label} is {value}, {f'{excess:.4g} {unit}'.strip()} {way}, {bound}."
