"""One station at a fixed duty."""

from typing import Any

import pyomo.environ as pyo

from linepack.data.drivers.base import Driver
from linepack.data.drivers.constant_efficiency import ConstantEfficiencyDriver
from linepack.data.drivers.two_shaft import ISO_TEMPERATURE, TwoShaftTurbine
from linepack.data.errors import InputError
from linepack.data.kinds.station import StationCase
from linepack.data.physics.polynomials import polynomial_range
from linepack.models.candidates import (
    add_investment,
    build_switches,
    built_cells,
    candidate_names,
    candidate_tables,
)
from linepack.models.compressibility import compressibility_at, range_fault
from linepack.models.costs import account_names, account_tables, add_costs, optimise
from linepack.models.kinds import ModelKind, filled_model
from linepack.models.laws import Laws
from linepack.models.scenarios import (
    Decisions,
    add_scenarios,
    scenario_tables,
    scenario_warnings,
    unit_decisions,
)
from linepack.models.station import Equipment, add_station
from linepack.models.unit import unit_row
from linepack.models.variables import Block, value, variable

_AMBIENT_RANGE = 233.0, 328.0  # K


class StationModel(ModelKind[StationCase]):
    def build(self, model: Block, case: StationCase, laws: Laws) -> None:
        if case.scenarios:
            add_scenarios(model, case, laws, self._add_station, _decisions)
        else:
            self._add_station(model, case, laws)
            optimise(model, model.component(case.objective), case)

    def _add_station(self, model: Block, case: StationCase, laws: Laws) -> None:
        duty = case.duty
        # The duty is fixed variables, with room around them for a user who frees or moves one.
        suction, discharge, temperature = (
            duty.suction_pressure,
            duty.discharge_pressure,
            duty.suction_temperature,
        )
        model.suction_pressure = variable((suction / 2, 2 * suction), "Suction pressure [Pa]", suction)
        model.discharge_pressure = variable(
            (suction / 2, 2 * discharge), "Discharge pressure [Pa]", discharge
        )
        model.suction_temperature = variable(
            (0.8 * temperature, 1.25 * temperature), "Suction temperature [K]", temperature
        )
        equipment = Equipment(
            gas=case.gas,
            ambient_temperature=float(duty.ambient_temperature),
            compressors=case.compressors,
            drivers=case.drivers,
            laws=laws,
            moving_ambient=model.component("ambient_temperature"),
        )
        add_station(model, case.units, equipment)
        _check_gas(model, case, laws)

        if case.objective == "throughput":
            model.throughput = pyo.Expression(expr=model.mass_flow, doc="The station's intake [kg/s]")
        else:
            model.mass_flow.setub(max(model.mass_flow.ub, case.mass_flow))
            model.mass_flow.fix(case.mass_flow)
        model.suction_pressure.fix()
        model.discharge_pressure.fix()
        model.suction_temperature.fix()
        add_investment(model, model.unit, case)
        add_costs(model, case)

    def build_movable(self, case: StationCase) -> Block | None:
        """Return a model that `move` can take to other duties.

        None if the case has scenarios, or a driver cannot follow the ambient temperature.
        """
        if case.scenarios or not all(map(_follows_ambient, case.drivers.values())):
            return None

        def with_ambient(model: Block, case: StationCase, laws: Laws) -> None:
            model.ambient_temperature = variable(_AMBIENT_RANGE, "Ambient temperature [K]")
            model.ambient_temperature.fix()
            self.build(model, case, laws)

        return filled_model(with_ambient, case, Laws())

    def move(self, model: Block, case: StationCase) -> bool:
        """Give the model this case's duty. False if more differs, or the duty is out of its range."""
        duty = case.duty
        values = {name: float(quantity) for name, quantity in duty if name != "flow"}
        if case.objective != "throughput":
            values["mass_flow"] = case.mass_flow
        if case.gas != model.case.gas:  # a fitted gas belongs to its duty
            return False
        if case._document | {"duty": None} != model.case._document | {"duty": None} or not all(
            model.component(name).lb <= number <= model.component(name).ub for name, number in values.items()
        ):
            return False
        _check_gas(model, case, model.laws)
        model.case = case
        for name, number in values.items():
            model.component(name).fix(number)
        return True

    def table_names(self, case: StationCase) -> tuple[str, ...]:
        summary = ("scenarios",) * bool(case.scenarios)
        return *summary, "units", "station", *candidate_names(case), *account_names(case)

    def tables(self, model: Block) -> dict[str, list[dict[str, Any]]]:
        if model.case.scenarios:
            return scenario_tables(model, self.tables)
        station = {
            "mass_flow_kg_s": model.mass_flow,
            "suction_pressure_Pa": model.suction_pressure,
            "discharge_pressure_Pa": model.discharge_pressure,
            "suction_temperature_K": model.suction_temperature,
            "compressibility": model.gas.compressibility,
            "head_J_kg": model.head,
            "power_W": model.power,
            "fuel_kg_s": model.fuel,
            "co2_kg_s": model.case.gas.co2_per_fuel * model.fuel,
        }
        return {
            "units": [
                {"id": name, **built_cells(unit, model.case), **unit_row(unit)}
                for name, unit in model.unit.items()
            ],
            "station": [{name: value(expression) for name, expression in station.items()}],
            **candidate_tables(build_switches(model, model.case), model.case),
            **account_tables(model, model.case),
        }

    def warnings(self, model: Block, solved: bool) -> list[str]:
        if model.case.scenarios:
            return scenario_warnings(model, lambda block: self.warnings(block, solved))
        fault = range_fault(model.case.gas, value(model.suction_pressure), value(model.suction_temperature))
        return [f"at suction {fault}"] if fault and not model.laws.compressibility else []


KIND = StationModel()


def _decisions(station: Block) -> Decisions:
    yield ("duty", "flow"), station.mass_flow
    for name, unit in station.unit.items():
        yield from unit_decisions(("units", name), [unit])


def _follows_ambient(driver: Driver) -> bool:
    if not isinstance(driver, TwoShaftTurbine):
        return isinstance(driver, ConstantEfficiencyDriver)
    curves = driver.power_vs_ambient, driver.efficiency_vs_ambient, driver.speed_vs_ambient
    relative = [limit / ISO_TEMPERATURE for limit in _AMBIENT_RANGE]
    return all(polynomial_range(curve, *relative)[0] > 0.2 for curve in curves)


def _check_gas(model: Block, case: StationCase, laws: Laws) -> None:
    duty = case.duty
    z = compressibility_at(case.gas, duty.suction_pressure, duty.suction_temperature, laws.compressibility)
    if not model.gas.compressibility.lb <= z <= model.gas.compressibility.ub:
        raise InputError(
            f"{case._source}: duty.suction_pressure: gas.compressibility gives the impossible Z = {z:.3g} "
            "at this pressure and temperature"
        )
