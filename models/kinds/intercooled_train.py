"""Compressor stages in series. A stage that is not built passes the gas on unchanged."""

from typing import Any

import pyomo.environ as pyo

from linepack.data.kinds.intercooled_train import Stage, TrainCase
from linepack.models.design import add_candidate, add_yearly_cost, refuse_laws
from linepack.models.fitted_gas import fitted_enthalpy, fitted_heating, head_factor
from linepack.models.gas import isentropic_exponent, isentropic_head, real_head_factor
from linepack.models.kinds import ModelKind
from linepack.models.laws import Laws
from linepack.models.objective import minimise
from linepack.models.standing import standing
from linepack.models.variables import Block, Expression, Limits, is_on, padded, value, variable

_REAL_ROOM = 4.0  # no real gas takes this many times the work of an ideal one, or warms so much more


class TrainModel(ModelKind[TrainCase]):
    def build(self, model: Block, case: TrainCase, laws: Laws) -> None:
        refuse_laws(laws, case.kind)
        duty, stages = case.duty, case.single_stages
        pressures, (coolest, warmest) = _ranges(case)

        model.stage = pyo.Block([stage.id for stage in stages])
        model.cooler = pyo.Block([stage.id for stage in stages[:-1]])
        hottest = warmest
        for position, stage in enumerate(stages):
            block, typical = model.stage[stage.id], _typical_pressures(case, position)
            block.suction_pressure = variable(pressures, "Suction pressure [Pa]", typical[0], size=typical[0])
            block.discharge_pressure = variable(
                pressures, "Discharge pressure [Pa]", typical[1], size=typical[1]
            )
            hottest = _add_stage(block, case, stage, (coolest, warmest), hottest)
        for position, stage in enumerate(stages[:-1]):
            later = [model.stage[other.id] for other in stages[position + 1 :]]
            _add_cooler(model.cooler[stage.id], case, stage, model.stage[stage.id], later)

        first, last = model.stage[stages[0].id], model.stage[stages[-1].id]
        first.suction_pressure.fix(float(duty.suction_pressure))
        first.suction_temperature.fix(float(duty.suction_temperature))
        last.discharge_pressure.fix(float(duty.discharge_pressure))

        model.power = pyo.Expression(expr=sum(b.power for b in model.stage.values()), doc="Shaft power [W]")
        model.cost = pyo.Expression(
            expr=sum(b.cost for b in model.stage.values()), doc=f"Yearly cost [{case.cost_unit}]"
        )
        if case.objective == "power":
            minimise(model, model.power, "power", "W")
        else:
            minimise(model, model.cost, "cost", case.cost_unit)

    def table_names(self, case: TrainCase) -> tuple[str, ...]:
        return "stages", "coolers", "train"

    def tables(self, model: Block) -> dict[str, list[dict[str, Any]]]:
        priced = model.case.objective == "cost"
        stages = [{"id": name, **_stage_row(block, priced)} for name, block in model.stage.items()]
        coolers = [
            {
                "id": stage["id"],
                "inlet_temperature_K": stage["discharge_temperature_K"],
                "outlet_temperature_K": following["suction_temperature_K"],
                "pressure_drop_Pa": round(
                    stage["discharge_pressure_Pa"] - following["suction_pressure_Pa"], 3
                )
                + 0.0,
                "duty_W": value(cooler.duty),
            }
            for cooler, stage, following in zip(model.cooler.values(), stages, stages[1:], strict=False)
            if is_on(cooler.used)
        ]
        train = {
            "stages": sum(stage["built"] for stage in stages),
            "power_W": value(model.power),
            "duty_W": float(sum(cooler["duty_W"] for cooler in coolers)),
            **({"cost_per_year": value(model.cost)} if priced else {}),
            "mass_flow_kg_s": model.case.mass_flow(model.case.duty.flow),
        }
        return {
            "stages": stages,
            "coolers": coolers,
            "train": [train],
        }


KIND = TrainModel()


def _ranges(case: TrainCase) -> tuple[Limits, Limits]:
    """Return the range of all pressures, with room for the coolers, and that of inlet temperatures."""
    stages = case.single_stages
    (suction, _), (_, discharge), (cold, warm) = (
        standing().reach(("stage", stage.id, name), (float(getattr(case.duty, name)),) * 2)
        for stage, name in (
            (stages[0], "suction_pressure"),
            (stages[-1], "discharge_pressure"),
            (stages[0], "suction_temperature"),
        )
    )
    drops = sum(stage.drop for stage in stages[:-1])
    lowest = suction / 2 - (0 if case.gas.fit else drops)  # a fit ends there
    inlets = [0.9 * cold, 1.1 * warm]
    for stage in stages:
        cooled = case.cooled_to(stage)
        off = min(max(map(abs, standing().imbalance(("cooler", stage.id, "outlet_temperature")))), cooled / 2)
        inlets += cooled - off, cooled + off
    return (max(lowest, 1.0), 2 * discharge + drops), (min(inlets), max(inlets))


def _typical_pressures(case: TrainCase, position: int) -> Limits:
    """Return a stage's suction and discharge pressure if all stages have one ratio."""
    duty = case.duty
    ratio = (duty.discharge_pressure / duty.suction_pressure) ** (1 / len(case.single_stages))
    return duty.suction_pressure * ratio**position, duty.suction_pressure * ratio ** (position + 1)


def _add_stage(block: Block, case: TrainCase, spec: Stage, cooled: Limits, hottest_inlet: float) -> float:
    """Add a stage, and return its hottest outlet. `cooled` spans the inlet temperatures of built stages."""
    exponent = isentropic_exponent(case.gas.heat_capacity_ratio)
    widest = block.discharge_pressure.ub / block.suction_pressure.lb
    add_candidate(block, spec, widest, block.suction_pressure, block.discharge_pressure)
    greatest = block.ratio.ub

    room = _REAL_ROOM if case.gas.fit else 1.0
    state = block.suction_pressure, block.discharge_pressure

    def rise(temperature: Expression, ratio: Expression) -> Expression:
        """Return the work over the heat capacity Z R/a, which is a rise in temperature."""
        return isentropic_head(exponent * temperature, ratio, exponent) / spec.efficiency * room

    hottest = max(hottest_inlet, cooled[1] + rise(cooled[1], greatest))
    block.suction_temperature = variable(
        padded(cooled[0], hottest_inlet), "Suction temperature [K]", cooled[0], size=cooled[1]
    )
    block.discharge_temperature = variable(
        padded(cooled[0], hottest),
        "Discharge temperature [K]",
        1.2 * cooled[0],
        size=cooled[1],
        by=["shaft_power", "energy_balance"],
    )
    if block.discharge_temperature.ub > padded(0, hottest)[1]:
        hottest = block.discharge_temperature.ub
    block.power = variable(
        padded(0, _heat_rate(case) * rise(cooled[1], greatest)),
        "Shaft power [W]",
        0.2 * _heat_rate(case) * cooled[0],
        size=case.flow_work * cooled[1],
        by=["shaft_power"],
    )

    @block.Constraint(doc="Shaft power is the isentropic head of the flow over the efficiency")
    def shaft_power(b: Block) -> Expression:
        real = real_head_factor(case.gas, *state, b.suction_temperature) if case.gas.fit else 1
        return b.power * spec.efficiency == isentropic_head(
            case.flow_work * b.suction_temperature * real, b.ratio, exponent
        )

    @block.Constraint(doc="All the shaft power heats the gas")
    def energy_balance(b: Block) -> Expression:
        inlet, warming = b.suction_temperature, b.discharge_temperature - b.suction_temperature
        if (fit := case.gas.fit) is None:
            return b.power == _heat_rate(case) * warming
        head = isentropic_head(inlet * head_factor(fit, *state, inlet), b.ratio, exponent)  # over Z R
        return warming == head * (fitted_heating(fit, *state, inlet) + fit.loss_heating / spec.efficiency)

    @block.Constraint(doc="A built stage keeps its discharge temperature limit")
    def temperature_limit(b: Block) -> Expression:
        limit = float(spec.max_discharge_temperature or hottest)
        if limit >= hottest:
            return pyo.Constraint.Skip
        return b.discharge_temperature <= limit + (hottest - limit) * (1 - b.built)

    add_yearly_cost(block, spec, case.cost_unit)
    return hottest


def _add_cooler(block: Block, case: TrainCase, spec: Stage, stage: Block, later: list[Block]) -> None:
    outlet, cooled_to = later[0], case.cooled_to(spec)
    block.used = pyo.Var(domain=pyo.Binary, initialize=1, doc="Whether it lies between two built stages")
    block.duty = variable(
        (
            0,
            _heat_rate(case)
            * (_REAL_ROOM if case.gas.fit else 1)
            * max(stage.discharge_temperature.ub - cooled_to, 0),
        ),
        "Heat removed [W]",
        stage.power.value,
        size=case.flow_work * cooled_to,
        by=["energy_balance"],
    )

    @block.Constraint(doc="A stage that is not built has no cooler")
    def follows_a_stage(b: Block) -> Expression:
        return b.used <= stage.built

    @block.Constraint(doc="The last built stage has no cooler")
    def precedes_a_stage(b: Block) -> Expression:
        return b.used <= sum(other.built for other in later)

    @block.Constraint([other.index() for other in later], doc="Two built stages have a cooler between them")
    def separates_stages(b: Block, other: str) -> Expression:
        return b.used >= stage.built + stage.parent_component()[other].built - 1

    @block.Constraint(doc="A cooler loses a fixed pressure")
    def pressure_drop(b: Block) -> Expression:
        return outlet.suction_pressure == stage.discharge_pressure - spec.drop * b.used

    @block.Constraint(doc="A cooler brings the gas to its outlet temperature")
    def outlet_temperature(b: Block) -> Expression:
        return outlet.suction_temperature == b.used * cooled_to + (1 - b.used) * stage.discharge_temperature

    @block.Constraint(doc="The duty is the heat that the gas loses")
    def energy_balance(b: Block) -> Expression:
        if (fit := case.gas.fit) is None:
            return b.duty == _heat_rate(case) * (stage.discharge_temperature - outlet.suction_temperature)
        before, after = (
            fitted_enthalpy(fit, one.suction_pressure, one.suction_temperature) for one in (stage, outlet)
        )
        return b.duty == b.used * (stage.power + case.mass_flow(case.duty.flow) * (before - after))


def _heat_rate(case: TrainCase) -> float:
    """Return the flow times the heat capacity [W/K]."""
    return case.flow_work / isentropic_exponent(case.gas.heat_capacity_ratio)


def _stage_row(block: Block, priced: bool) -> dict[str, Any]:
    columns = {
        "ratio": block.ratio,
        "suction_pressure_Pa": block.suction_pressure,
        "discharge_pressure_Pa": block.discharge_pressure,
        "suction_temperature_K": block.suction_temperature,
        "discharge_temperature_K": block.discharge_temperature,
        "power_W": block.power,
        **({"cost_per_year": block.cost} if priced else {}),
    }
    return {"built": is_on(block.built), **{name: value(column) for name, column in columns.items()}}
