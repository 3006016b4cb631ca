"""A solved train as an IDAES flowsheet. Our Ipopt solves it, so IDAES's own solvers are not needed."""

import time
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from idaes.models.properties.modular_properties import GenericParameterBlock
from idaes.models.unit_models import Compressor, Heater
from pyomo.core.expr import ExternalFunctionExpression, replace_expressions
from pyomo.network import Arc

from linepack.data import InputError, Result
from linepack.data.kinds.intercooled_train import TrainCase
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.heuristics.local import multistart
from linepack.solvers.runtime.options import Options
from linepack.solvers.runtime.run import Run
from linepack.solvers.verification.checks.train.properties import property_package


class Answer(NamedTuple):
    properties: str
    powers: dict[str, float]  # W, by stage
    duties: dict[str, float]  # W removed, by the stage before the cooler


def solve_flowsheet(case: TrainCase, result: Result) -> Answer:
    """Solve the built stages in IDAES, at the result's pressures and suction temperatures."""
    rows = [row for row in result.tables["stages"].to_dict("records") if row["built"]]
    coolest, hottest = (
        min(r["suction_temperature_K"] for r in rows),
        max(r["discharge_temperature_K"] for r in rows),
    )
    name, package = property_package(case.gas, (0.9 * coolest, 1.05 * hottest))

    model = pyo.ConcreteModel(name=f"{case.name} in IDAES")
    model.sheet = sheet = FlowsheetBlock(dynamic=False)
    sheet.gas = GenericParameterBlock(**package)
    sheet.stage = Compressor([row["id"] for row in rows], property_package=sheet.gas)
    sheet.cooler = Heater(
        [row["id"] for row in rows[:-1]], property_package=sheet.gas, has_pressure_change=True
    )
    _specify(sheet, case, rows)
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    _write_out_cubic_roots(model)
    _scale(model)

    model.nothing = pyo.Objective(expr=0)
    options = Options()
    run = Run("ipopt", Problem(model), options, time.monotonic() + options.time_limit, Path(), lambda _: None)
    status = multistart(run, 1)
    if run.best is None:
        raise InputError(f"Ipopt found no state of the flowsheet. It said: {status}.")
    run.problem.load(run.best)
    return Answer(
        name,
        {stage: pyo.value(unit.work_mechanical[0]) for stage, unit in sheet.stage.items()},
        {stage: -pyo.value(unit.heat_duty[0]) for stage, unit in sheet.cooler.items()},
    )


def _specify(sheet: Any, case: TrainCase, rows: list[Any]) -> None:
    """Join the units, fix their degrees of freedom, and start all else at our own answer."""

    def start(state: Any, row: Any, side: str) -> Any:
        state[0].flow_mol.value = state[0].flow_mol_phase["Vap"].value = case.molar_flow
        state[0].pressure.value = row[f"{side}_pressure_Pa"]
        state[0].temperature.value = row[f"{side}_temperature_K"]
        return state[0]

    efficiencies = {stage.id: stage.efficiency for stage in case.single_stages}
    units = []
    for row, following in zip_longest(rows, rows[1:]):
        stage = sheet.stage[row["id"]]
        start(stage.control_volume.properties_in, row, "suction")
        start(stage.properties_isentropic, row, "discharge")
        start(stage.control_volume.properties_out, row, "discharge").pressure.fix()
        stage.efficiency_isentropic.fix(efficiencies[row["id"]])
        stage.ratioP[0].value, stage.deltaP[0].value = row["ratio"], row["discharge_pressure_Pa"]
        stage.work_mechanical[0].value = stage.work_isentropic[0].value = (
            row["power_W"] + 1e3 * case.molar_flow
        )
        units.append(stage)
        if following:
            cooler = sheet.cooler[row["id"]]
            start(cooler.control_volume.properties_in, row, "discharge")
            outlet = start(cooler.control_volume.properties_out, following, "suction")
            outlet.pressure.fix()
            outlet.temperature.fix()
            cooler.heat_duty[0].value, cooler.deltaP[0].value = (
                -stage.work_mechanical[0].value,
                -outlet.pressure.value,
            )
            units.append(cooler)
    units[0].inlet.mole_frac_comp[0, "gas"].fix(1)
    for variable in (units[0].inlet.flow_mol, units[0].inlet.pressure, units[0].inlet.temperature):
        variable[0].fix()
    sheet.stream = Arc(range(len(units) - 1), rule=lambda _, n: (units[n].outlet, units[n + 1].inlet))


def _write_out_cubic_roots(model: Any) -> None:
    """Replace each call of IDAES's compiled function for Z, which our Ipopt cannot make, by a variable."""
    model.root, model.cubic = pyo.VarList(bounds=(0.05, 10), initialize=1.0), pyo.ConstraintList()
    roots: dict[str, Any] = {}

    def replaced(expression: Any) -> Any:
        calls, pending = {}, [expression]
        while pending:
            node = pending.pop()
            if isinstance(node, ExternalFunctionExpression):
                calls[id(node)] = root_of(*node.args[:3])
            elif hasattr(node, "is_expression_type") and node.is_expression_type():
                pending += node.args
        return replace_expressions(expression, calls) if calls else expression

    def root_of(b: Any, c: Any, d: Any) -> Any:
        key = f"{b}, {c}, {d}"
        if key not in roots:
            z = roots[key] = model.root.add()
            model.cubic.add(z**3 + b * z**2 + c * z + d == 0)
        return roots[key]

    for constraint in list(model.component_data_objects(pyo.Constraint, active=True)):
        constraint.set_value(replaced(constraint.expr))


def _scale(model: Any) -> None:
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    for variable in model.component_data_objects(pyo.Var):
        model.scaling_factor[variable] = 1 / (abs(variable.value or 0) or 1)
