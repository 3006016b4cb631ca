"""A derived bound, big-M or direction is no limit: an edited model has the optimum of the edited case."""

import math
from pathlib import Path

import pyomo.environ as pyo
import pytest
from machines.chart_builders import charted
from network.network_builders import SOIL, arc, boosted, network, source

from linepack.data import load_case
from linepack.models import Laws, build_model
from linepack.scripts.benchmarks.edits import cases
from linepack.scripts.benchmarks.edits.base import Dice
from linepack.scripts.benchmarks.edits.loosening import DESIGNS, TRAINS
from linepack.solvers import solve
from linepack.solvers.algebra.problem import Problem

VALLEY = Path(__file__).parents[1] / "gaslib" / "valley" / "valley.net"
PIPES = {"friction_factor": 0.01, "diameter": "500 mm", "heat_transfer_coefficient": "2 W/m^2/K"}
LINE = {"objective": "fuel", "pipes.upstream-loop.built": False, "pipes.downstream-loop.built": False}
LINE |= {"stations.station.units.new.built": True}


def carried(kilometres, inlet=60e5, outlet=50e5):
    """By the general flow equation."""
    flow_work = 0.9 * 8314.462618 / (0.6 * 28.9647) * 288.15
    area = math.pi * 0.5**2 / 4
    return area * math.sqrt((inlet**2 - outlet**2) * 0.5 / (0.01 * flow_work * 1e3 * kilometres))


def to_town(overrides=None, **sections):
    nodes = {"field": source(), "mid": {"min_pressure": "30 bar"}, "town": {"demand": "free"}}
    limits = {"min_pressure": "50 bar", "max_pressure": "70 bar"}
    sections = {"objective": "throughput", "node_defaults": limits, "pipe_defaults": PIPES} | sections
    return network(nodes, overrides, **sections)


def two_routes(overrides=None, **sections):
    pipes = [arc("field", "town", length="80 km"), arc("field", "mid", length="40 km")]
    return to_town(
        overrides, pipes=[*pipes, arc("town", "mid", length="40 km", min_flow="0 kg/s")], **sections
    )


def valved(overrides=None):
    valves = [arc("field", "mid", max_flow="30 kg/s")]
    return to_town(overrides, pipes=[arc("mid", "town", length="80 km")], valves=valves)


def optimum(subject, **options):
    result = solve(subject, gap=1e-3, **options)
    assert result.status == "optimal", result.message
    return pytest.approx(result.objective, rel=1e-5)


def written(model):
    variables = [(one.name, one.bounds) for one in model.component_data_objects(pyo.Var)]
    return variables, [(row.name, str(row.expr)) for row in model.component_data_objects(pyo.Constraint)]


def test_a_freed_demand_reaches_the_networks_capacity():
    model = build_model(load_case("loop-or-unit", LINE | {"nodes.town.demand": "40 kg/s"}))
    demand = model.node["town"].demand
    demand.unfix()
    model.objective.deactivate()
    model.capacity = pyo.Objective(expr=demand, sense=pyo.maximize)
    free = {"objective": "throughput", "nodes.town.demand": "free"}
    assert optimum(model) == solve(load_case("loop-or-unit", LINE | free), gap=1e-3).objective
    demand.setub(85)
    assert optimum(model) == 85


def test_a_demand_may_be_fixed_far_above_the_cases(caplog):
    model = build_model(load_case("loop-or-unit", LINE | {"nodes.town.demand": "40 kg/s"}))
    model.node["town"].demand.fix(95)
    assert not caplog.records
    assert (
        optimum(model) == solve(load_case("loop-or-unit", LINE | {"nodes.town.demand": "95 kg/s"})).objective
    )


def test_a_pipe_that_is_made_two_way_loses_pressure_either_way():
    model = build_model(two_routes())
    model.pipe["town-mid"].mass_flow.setlb(-150)
    assert optimum(model) == 2 * carried(80)
    model.pipe["town-mid"].mass_flow.setlb(0)  # then the town is no lower than the field
    assert solve(model, "ipopt").objective < 1


def test_a_pipe_that_is_made_two_way_carries_heat_either_way():
    sections = {"heat": SOIL, "pipe_defaults": PIPES | {"max_velocity": "20 m/s", "segments": 2}}
    model = build_model(two_routes(**sections))
    model.pipe["town-mid"].mass_flow.setlb(-150)
    edited = solve(model, "ipopt")
    right = solve(two_routes({"pipes.town-mid.min_flow": "-150 kg/s"}, **sections), "ipopt")
    assert edited.objective == pytest.approx(right.objective, rel=1e-6)
    temperatures = [list(result.tables["nodes"]["temperature_K"]) for result in (edited, right)]
    assert temperatures[0] == pytest.approx(temperatures[1], abs=1e-3)


@pytest.mark.parametrize("limit", [50, None])
def test_a_valves_big_m_follows_its_limit(limit):
    model = build_model(valved())
    model.valve["field-mid"].mass_flow.setub(limit)
    assert optimum(model) == carried(80)


def test_a_clone_in_a_parent_follows_its_own_edits():
    model = build_model(valved())
    model.valve["field-mid"].mass_flow.setub(40)
    parent = pyo.ConcreteModel()
    parent.part = model.clone()
    parent.part.valve["field-mid"].mass_flow.setub(45)
    assert (optimum(parent), optimum(model)) == (45, 40)


def test_a_pressure_may_rise_above_every_limit_of_the_case():
    model = build_model(valved({"valves.field-mid.max_flow": "500 kg/s", "squared_pressures": False}))
    model.node["field"].pressure.fix(150e5)
    model.node["mid"].pressure.setub(150e5)
    assert optimum(model) == carried(80, inlet=150e5)


def test_a_limit_that_is_loosened_in_one_scenario_holds_in_the_other():
    model = build_model(valved({"scenarios": [{"id": name, "weight": 1} for name in ("a", "b")]}))
    model.scenario["a"].valve["field-mid"].mass_flow.setub(40)
    assert optimum(model) == 35


def test_a_day_follows_a_demand_that_is_fixed_anew():
    def day(demand):
        rows = [[0, 20], [1, 20], [2, demand]]
        series = [
            {"columns": ["time [h]", "nodes.out.demand [kg/s]"], "rows": rows, "interpolation": "linear"}
        ]
        time = {"duration": "2 h", "step": "1 h", "cell_length": "50 km", "series": series}
        case = boosted({"time": time, "pipe_defaults.diameter": "300 mm", "pipes.mid-out.length": "1 km"})
        return build_model(case)

    model, right = day(20), day(400)
    model.at[7200].node["out"].demand.fix(right.at[7200].node["out"].demand.value)
    Problem(model)
    for name in (
        "at[7200].pipe[mid-out].mass_flow",
        "at[7200].node[in].supply",
        "pipe[mid-out].flow[7200,1]",
    ):
        assert model.find_component(name).ub >= 1.05 * right.at[7200].node["out"].demand.value


@pytest.mark.parametrize("in_place", [True, False])
def test_a_better_efficiency_curve_is_not_cut_off(in_place):
    case = load_case("pataveh-mixed", {"duty.flow": "120 MMSCMD", "objective": "power"})
    model = build_model(case)
    for unit in model.unit.values():
        compressor = unit.compressor
        better = compressor.efficiency == 1.07 * compressor.efficiency_curve.expr.args[1]
        if in_place:
            compressor.efficiency_curve.set_value(better)
        else:
            compressor.del_component("efficiency_curve")
            compressor.rewheeled = pyo.Constraint(expr=better)
    maps = {
        f"compressors.{n}.efficiency": [1.07 * x for x in m.efficiency] for n, m in case.compressors.items()
    }
    assert optimum(model) == solve(load_case(case, maps)).objective


def test_a_chart_follows_a_wider_range_of_speed():
    case = charted("pataveh-identical", overrides={"objective": "throughput"})
    model = build_model(
        load_case(case, {f"compressors.{name}.max_speed": "6800 rpm" for name in case.compressors})
    )
    for name, unit in model.unit.items():
        spec = next(one for one in case.units if name.startswith(one.id))
        unit.compressor.speed.setub(float(case.compressors[spec.compressor].max_speed))
    assert optimum(model) == solve(case).objective


def test_a_biquadratic_map_follows_a_wider_range_of_speed():
    case = load_case(VALLEY, nomination=VALLEY.with_name("winter.scn"))
    maps = {name: one for name, one in case.compressors.items() if one.map == "biquadratic"}
    slow = {f"compressors.{name}.max_speed": f"{1.1 * one.min_speed} rpm" for name, one in maps.items()}
    model, right = build_model(load_case(case, slow)), build_model(case)
    variables = [one for one in right.component_data_objects(pyo.Var) if "compressor." in one.name]
    for variable in variables:
        if variable.local_name == "speed":
            model.find_component(variable).bounds = variable.bounds
    assert solve(model, gap=1e-3).objective == pytest.approx(solve(right, gap=1e-3).objective, rel=1e-3)


def test_the_bounds_of_a_users_law_may_be_loosened():
    def willans_line(most):
        def law(block, spec, site):
            block.power, block.fuel = pyo.Var(bounds=(2e6, most)), pyo.Var(bounds=(0, 2))
            block.fuel_line = pyo.Constraint(expr=block.fuel == 0.25 + 5e-8 * block.power)

        return build_model("pataveh-mixed", laws=Laws(drivers={"turbine": law}))

    model = willans_line(5e6)
    for unit in model.unit.values():
        unit.driver.power.setub(25e6)
    assert optimum(model) == solve(willans_line(25e6)).objective


def test_edits_that_loosen_nothing_leave_the_model_as_it_is():
    model = build_model(boosted({"squared_pressures": False}))
    pressure, balance = model.node["mid"].pressure, model.node["out"].mass_balance
    model.moved = pyo.Constraint(expr=pyo.inequality(pressure.lb, pressure, pressure.ub))
    pressure.bounds = None, None
    balance.set_value(1e3 * balance.body == 0)
    model.station["S"].unit["U1"].speed.setub(6000)
    before = written(model)
    Problem(model)
    assert written(model) == before and not model.as_built.rederived


def test_undoing_an_edit_brings_back_the_tight_bounds():
    model = build_model(boosted())
    before = written(model)
    for demand in (500, 80):
        model.node["out"].demand.fix(demand)
        Problem(model)
        assert (written(model) == before) == (demand == 80)


def test_no_optimum_is_claimed_on_a_limit_that_stands_in_for_none():
    model = build_model(valved({"valves.field-mid.max_flow": "500 kg/s", "squared_pressures": False}))
    for name in ("field", "mid"):
        model.node[name].pressure.unfix()
        model.node[name].pressure.setub(None)
    result = solve(model)
    assert (result.status, result.bound) == ("feasible", None)
    assert "node[field].pressure at most" in result.message


def test_an_explanation_blames_only_what_was_written():
    model = build_model(load_case("loop-or-unit", LINE | {"nodes.town.demand": "40 kg/s"}))
    model.node["town"].demand.fix(130)
    result = solve(model, time_limit=60)
    assert result.status == "infeasible" and "supply.max" not in result.message
    assert result.tables["flow_relaxation"].set_index("id")["relaxed_flow_kg_s"]["town"] > 100


@pytest.mark.parametrize(
    ("section", "offer"),
    [
        ("control_valves", {"state": "regulating", "min_inlet_pressure": "65 bar"}),
        ("control_valves", {"state": "open", "bypass": True, "min_pressure_drop": "60 bar"}),
        ("stations", {"state": "running", "units": [{"id": "U", "compressor": "small", "driver": "small"}]}),
        ("stations", {"units": [{"id": "U", "compressor": "small", "driver": "small", "must_run": True}]}),
        ("short_pipes", {}),
    ],
)
def test_an_unbuilt_candidate_ties_nothing(section, offer):
    offer = arc("field", "town", id="offer", build_cost="1 MUSD", built=False, **offer)
    result = solve(valved({section: [offer]}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(30))


def test_a_built_candidate_keeps_the_state_that_it_is_held_in():
    offer = {"build_cost": "1 MUSD", "built": True, "state": "regulating", "min_inlet_pressure": "65 bar"}
    case = valved({"control_valves": [arc("field", "mid", id="offer", **offer)]})
    assert solve(case, time_limit=10).status == "infeasible"


def test_relaxed_binaries_have_tables():
    model = build_model(boosted())
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    model.station["S"].running.fix(0.4)
    model.station["S"].bypassed.fix(0.3)
    model.node["out"].demand.fix(20)
    model.node["out"].pressure.setlb(20e5)
    assert list(solve(model, "ipopt").tables["stations"]["state"]) == ["running"]


def test_a_freed_variable_takes_its_range_from_the_users_rows():
    machine = {"map": "constant-efficiency", "efficiency": 0.5, "max_volume_flow": "20 m^3/s"}
    maps = {"compressors.A": machine, "compressors.B": machine}
    maps["drivers.turbine"] = {"model": "constant-efficiency", "efficiency": 0.35, "rated_power": "25 MW"}
    model = build_model(load_case("pataveh-mixed", maps))
    model.discharge_pressure.unfix()
    model.least = pyo.Constraint(expr=pyo.inequality(6.89e6, model.discharge_pressure, 20e6))
    for unit in model.unit.values():
        unit.compressor.efficiency.unfix()
        unit.compressor.law = pyo.Constraint(expr=unit.compressor.efficiency == 0.9)
    better = {f"compressors.{name}.efficiency": 0.9 for name in "AB"}
    result, right = solve(model, gap=1e-3), solve(load_case("pataveh-mixed", maps | better))
    assert result.objective == pytest.approx(right.objective, rel=1e-3), result.message
    assert result.warnings == right.warnings and model.discharge_pressure.ub >= 20e6


def test_each_scenarios_gas_is_refitted_for_a_higher_pressure():
    real = {
        "gas": {"composition": {"methane": 0.95, "ethane": 0.05}},
        "valves.field-mid.max_flow": "500 kg/s",
    }
    real["scenarios"] = [{"id": name, "weight": 1} for name in ("a", "b")]
    model = build_model(valved(real))
    for network_ in model.scenario.values():
        network_.node["field"].pressure.fix(160e5)
        network_.node["mid"].pressure.setub(160e5)
    higher = {f"nodes.{name}.max_pressure": "160 bar" for name in ("field", "mid")}
    result, right = (
        solve(model, "ipopt"),
        solve(valved(real | higher | {"nodes.field.pressure": "160 bar"}), "ipopt"),
    )
    assert (result.objective, result.warnings) == (pytest.approx(right.objective, rel=5e-4), right.warnings)


@pytest.mark.parametrize(
    ("draw", "loosening"),
    [*((cases.train, one) for one in TRAINS), *((cases.design, one) for one in DESIGNS)],
)
def test_a_design_follows_its_edits(draw, loosening):
    case = draw(Dice(0)).case
    before, after, edit = loosening(case, Dice(0, 1))
    model = build_model(load_case(case, before))
    edit(model)
    assert optimum(model) == solve(load_case(case, after)).objective


@pytest.mark.parametrize("drop", ["deactivate", "delete"])
@pytest.mark.usefixtures("unexplained")
def test_a_dropped_limit_stays_dropped_though_it_had_no_row_before_the_edits(drop):
    """At a ratio of 1.2 no stage reaches 380 K, so the limit has a row only once the ratio is widened."""

    def train(ratio, hottest):
        stage = {"id": "K", "count": 2, "efficiency": 0.8, "max_ratio": ratio}
        return load_case("intercooled-train", {"stages": [stage | {"max_discharge_temperature": hottest}]})

    model = build_model(train(1.2, "380 K"))
    for stage in model.stage.values():
        assert not len(stage.temperature_limit)
        stage.ratio.setub(20)
    assert solve(model.clone()).status == "infeasible"
    for stage in model.stage.values():
        stage.temperature_limit.deactivate() if drop == "deactivate" else stage.del_component(
            "temperature_limit"
        )
    assert optimum(model) == optimum(model) == solve(train(20, "1500 K")).objective
    if drop == "deactivate":
        for stage in model.stage.values():
            stage.temperature_limit.activate()
        assert solve(model).status == "infeasible"
