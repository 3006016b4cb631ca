"""`global` on edited models. Local solvers and hand calculation are the oracles."""

import pyomo.environ as pyo
import pytest
from pyomo.network import Arc

from linepack.data import InputError, load_case
from linepack.models import build_model
from linepack.solvers import compare, solve

UNEDITED = 3.739405


def fix_unit_off(m):
    m.unit["A1"].on.fix(0)


def fix_a_speed(m):
    m.unit["B2"].speed.fix(5500)


def cap_a_speed(m):
    m.unit["A2"].compressor.speed.setub(7000)


def cap_total_power(m):
    m.cap = pyo.Constraint(expr=m.power <= 50e6)


def tie_two_units(m):
    m.tie = pyo.Constraint(expr=m.unit["A1"].speed == m.unit["A2"].speed + 300)


def limit_temperature(m):
    m.cool = pyo.Constraint(m.unit.index_set(), rule=lambda m, i: m.unit[i].discharge_temperature <= 309.9)


def big_m(m):
    m.extra = pyo.Var(domain=pyo.Binary)
    m.gate = pyo.Constraint(expr=m.unit["A3"].power <= 1e7 + 1e9 * m.extra)
    m.objective.expr += 0.5 * m.extra


def pay_per_unit(m):
    m.objective.expr = m.fuel + sum(0.2 * unit.on for name, unit in m.unit.items() if name < "B")


def least_peak_power(m):
    m.peak = pyo.Var()
    m.peaks = pyo.Constraint(m.unit.index_set(), rule=lambda m, i: m.peak >= m.unit[i].power)
    m.objective.expr = m.peak


def squared_fuel(m):
    m.objective.expr = sum(unit.fuel**2 for unit in m.unit.values())


def most_fuel(m):
    m.objective.sense = pyo.maximize


def most_flow(m):
    m.mass_flow.unfix()
    m.objective.deactivate()
    m.capacity = pyo.Objective(expr=m.mass_flow, sense=pyo.maximize)


def better_turbine(m):
    driver = m.unit["B3"].driver
    driver.fuel_consumption.deactivate()
    driver.thrifty = pyo.Constraint(expr=driver.fuel * 49.16e6 * 0.6 == driver.power)


def wavy_turbine(m):
    driver = m.unit["A1"].driver
    driver.fuel_consumption.set_value(driver.fuel == 0.3 + driver.load + 0.05 * pyo.sin(30 * driver.load))


def loosen_a_bound(m):
    m.unit["A1"].compressor.flow_per_speed.setlb(5e-4)
    m.unit["A1"].compressor.speed.setub(7100)


def move_the_duty(m):
    m.suction_pressure.fix(5.2e6)


EDITS = [
    *(fix_unit_off, fix_a_speed, cap_a_speed, cap_total_power, tie_two_units, limit_temperature, big_m),
    *(pay_per_unit, least_peak_power, squared_fuel, most_fuel, most_flow, better_turbine, wavy_turbine),
    *(loosen_a_bound, move_the_duty),
]


@pytest.mark.parametrize("edit", EDITS)
def test_the_proof_holds_for_an_edited_model(edit):
    model = build_model("pataveh-mixed")
    edit(model)
    comparison = compare(model, ["global", "ipopt"], starts=4)
    proved = comparison.results["global"]
    assert comparison.contradictions == []
    assert proved.status == "optimal" and proved.objective != pytest.approx(UNEDITED, rel=1e-4)
    assert comparison.results["ipopt"].status in ("local", "unknown")


def test_an_edit_equals_the_same_change_to_the_case():
    model = build_model("pataveh-mixed")
    move_the_duty(model)
    fix_unit_off(model)
    case = load_case("pataveh-mixed", {"duty.suction_pressure": "5.2 MPa", "units.A1.unavailable": True})
    assert solve(model).objective == pytest.approx(solve(case, "exhaustive").objective, rel=1e-4)


def test_nothing_proved_for_one_model_is_used_for_its_edit():
    model = build_model("pataveh-mixed")
    assert solve(model).objective == pytest.approx(UNEDITED)
    better_turbine(model)
    assert solve(model).bound < UNEDITED - 0.3


def test_solve_leaves_the_point_in_the_model_and_nothing_else():
    model = build_model("pataveh-mixed")
    components = [component.name for component in model.component_objects()]
    result = solve(model)
    assert pyo.value(model.fuel) == result.objective and model.unit["B3"].on.value == 0
    assert [component.name for component in model.component_objects()] == components
    assert not model.unit["A1"].on.fixed


def test_a_changed_objective_is_not_called_fuel():
    model = build_model("pataveh-mixed")
    most_flow(model)
    result = solve(model)
    assert (result.objective_name, result.objective_unit, result.sense) == ("mass_flow", "kg/s", "maximize")
    assert result.bound >= result.objective
    model = build_model("pataveh-mixed")
    pay_per_unit(model)
    assert solve(model, "heuristic").objective_unit == ""


def test_a_reference_method_does_not_pass_off_a_point_that_breaks_an_edit():
    model = build_model("pataveh-mixed")
    model.spare = pyo.Var(bounds=(0, 1e6))  # which the simulator does not know
    model.cap = pyo.Constraint(expr=model.unit["A1"].power <= model.spare)
    result = solve(model, "exhaustive")
    assert result.status == "unknown" and "does not fit the model" in result.message


def test_edits_that_rule_out_the_duty_are_blamed():
    model = build_model("pataveh-mixed")
    model.cap = pyo.Constraint(expr=model.fuel <= 3.7)
    result = solve(model)
    assert result.status == "infeasible" and "edits to the model" in result.message


def test_a_value_fixed_outside_its_bounds_is_named():
    model = build_model("pataveh-mixed")
    model.unit["A1"].speed.fix(9000, skip_validation=True)
    result = solve(model)
    assert result.status == "infeasible" and "unit[A1].speed" in result.message


@pytest.mark.parametrize(
    ("component", "cause"),
    [
        (lambda m: pyo.Objective(expr=m.power), "exactly one active objective"),
        (lambda m: pyo.Constraint(expr=pyo.floor(m.fuel) <= 3), "added uses floor"),
        (lambda m: pyo.Var(domain=pyo.RangeSet(0, 6, 3)), "added is neither continuous nor integer"),
        (lambda m: Arc(source=m.outlet, destination=m.inlet), "added is of type Arc.*network.expand_arcs"),
    ],
)
def test_what_the_solvers_cannot_take_is_refused(component, cause):
    model = build_model("pataveh-mixed")
    model.added = component(model)
    with pytest.raises(InputError, match=cause):
        solve(model)


@pytest.mark.parametrize("method", ["global", "scip", "ipopt", "bonmin"])
def test_a_model_from_no_case(method):
    model = pyo.ConcreteModel()
    model.x, model.n = pyo.Var(bounds=(0, 4)), pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    model.law = pyo.Constraint(expr=model.n >= pyo.exp(model.x))
    model.gain = pyo.Objective(expr=model.x - model.n / 3, sense=pyo.maximize)
    assert solve(model, method).objective == pytest.approx(pyo.log(3) - 1, abs=1e-5)


def test_plain_formulation_proves_a_small_station():
    case = load_case("pataveh-identical", {"units.A.count": 1, "duty.flow": "37.5 MMSCMD"})
    result = solve(case, formulation="plain")
    assert (result.status, result.objective) == ("optimal", pytest.approx(3.619678 / 4, rel=1e-5))
