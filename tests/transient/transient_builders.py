"""Small transient cases."""

import math
from pathlib import Path

from linepack.data import Result, load_case
from linepack.data.readers.loading import case_from_document
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.heuristics.schedules.search import ScheduleSearch
from linepack.solvers.kinds import solver_kind
from linepack.solvers.runtime.options import Options
from linepack.solvers.runtime.run import Run
from linepack.solvers.studies.result_tables import model_tables

GAS_CONSTANT = 8.314462618 / 0.018  # J/(kg K), of the gas below
TEMPERATURE = 293.15


def series(path, rows, unit="h", **options):
    return {
        "columns": [f"time [{unit}]", *([path] if isinstance(path, str) else path)],
        "rows": rows,
        **options,
    }


def one_pipe(overrides=None, folder=Path()):
    """300 km from a held pressure to a demand."""
    document = {
        "format": 1,
        "kind": "network",
        "name": "one-pipe",
        "gas": {
            "molar_mass": "18 g/mol",
            "critical_temperature": "200 K",
            "critical_pressure": "46 bar",
            "lower_heating_value": "48 MJ/kg",
            "heat_capacity_ratio": 1.3,
            "compressibility": 0.8,
        },
        "heat": {"gas_temperature": f"{TEMPERATURE} K"},
        "node_defaults": {"min_pressure": "5 bar", "max_pressure": "90 bar"},
        "pipe_defaults": {"law": "fully-rough", "roughness": "0.025 mm", "diameter": "0.92 m"},
        "nodes": [{"id": "in", "pressure": "57 bar", "supply": "free"}, {"id": "out", "demand": "300 t/h"}],
        "pipes": [{"id": "line", "from": "in", "to": "out", "length": "300 km"}],
        "time": {"duration": "4 h", "step": "1 h", "cell_length": "75 km"},
    }
    return case_from_document(document, "one-pipe", overrides, folder)


def small_network(sections, overrides=None):
    """A network of these sections, whose objective is power."""
    document = {
        "format": 2,
        "kind": "network",
        "name": "small",
        "objective": "power",
        "gas": {"gravity": 0.6, "compressibility": 0.9},
        "heat": {"gas_temperature": "288.15 K"},
        "node_defaults": {"max_pressure": "100 bar"},
    }
    return case_from_document(document | sections, "small", overrides, Path())


def soil(coefficient, **more):
    return {
        "heat.model": "soil",
        "heat.soil_temperature": f"{TEMPERATURE} K",
        "pipe_defaults.heat_transfer_coefficient": f"{coefficient} W/m^2/K",
        **{f"heat.{name}": value for name, value in more.items()},
    }


def short_day(demands, overrides=None):
    """The line of `day-ahead`, coarse, for an hour at each of these demands."""
    rows = [[hour, demand] for hour, demand in enumerate(demands)]
    return load_case(
        "day-ahead",
        {
            "time.duration": f"{len(demands)} h",
            "time.cell_length": "140 km",
            "time.series": [series("nodes.city.demand [kg/s]", rows)],
            **(overrides or {}),
        },
    )


def searcher(model, hold=False):
    run = Run(
        "global", Problem(model), Options(), math.inf, None, lambda report: None, solver_kind(model.case)
    )
    return run, ScheduleSearch(run, hold=hold)


def scheduled(model):
    """A run with the first schedule that the search finds, not replayed."""
    run, search = searcher(model)
    search.along(run.problem.start)
    if run.best is None:
        search.keeping(run.problem.start)
    return run


def first_schedule(model):
    """The result of that, which is quicker than `solve`."""
    run = scheduled(model)
    run.problem.load(run.best)
    tables, warnings = model_tables(model, solved=True)
    objective = run.best_cost * run.problem.cost_size
    return Result(
        case="day", method="global", status="feasible", objective=objective, tables=tables, warnings=warnings
    )


def over_time(result, table, name, column):
    rows = result.tables[table]
    return rows[rows["id"] == name].set_index("time_s")[column]


def imbalance(result, case):
    """Inflow minus outflow minus fuel minus the gain in line pack, over the throughput."""
    tables, step = result.tables, float(case.time.step)
    nodes, units = tables["nodes"].query("time_s > 0"), tables["units"]
    supplied, delivered = (step * nodes[f"{name}_flow_kg_s"].sum() for name in ("supply", "demand"))
    fuel = step * units.query("time_s > 0")["fuel_kg_s"].sum() if len(units) else 0
    packs = tables["totals"]["line_pack_kg"]
    return abs(supplied - delivered - fuel - (packs.iloc[-1] - packs.iloc[0])) / max(supplied, delivered)
