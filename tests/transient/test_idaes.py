"""IDAES's gas pipeline, an independent isothermal model, on a step in demand."""

import pyomo.environ as pyo
import pytest
from transient.transient_builders import one_pipe, over_time, series

from linepack.solvers import simulate, solve

pytest.importorskip("idaes")

CELLS, HOURS = 4, 20
TYPICAL = {"pressure": 55, "temperature": 293, "speed_of_sound": 370, "dens_mol": 2.8, "material_holdup": 2e3}
TYPICAL |= {"area": 6.6e-7, "flow_mass": 3e5, "flow_mol": 1.67e4, "_flow_terms": 1.67e4}
RATES = {"material_accumulation": 10, "material_flow_dx": 1e4, "pressure_dx": 10, "flow_mass_dt": 1e5}


def idaes_outlet_pressures():
    """In bar by hour, and the ratio of heat capacities in its speed of sound."""
    from idaes.core import FlowsheetBlock
    from idaes.models_extra.gas_distribution.properties.natural_gas import NaturalGasParameterBlock
    from idaes.models_extra.gas_distribution.unit_models.pipeline import GasPipeline

    model = pyo.ConcreteModel()
    model.sheet = sheet = FlowsheetBlock(dynamic=True, time_set=[0, HOURS], time_units=pyo.units.hr)
    sheet.gas = NaturalGasParameterBlock()
    sheet.pipe = GasPipeline(property_package=sheet.gas, finite_elements=CELLS)
    pyo.TransformationFactory("dae.finite_difference").apply_to(model, nfe=HOURS, wrt=sheet.time)
    volume = sheet.pipe.control_volume
    sheet.pipe.diameter.fix(0.92)
    volume.length.fix(300 * pyo.units.km)
    for hour in sheet.time:
        inlet = volume.properties[hour, 0]
        inlet.pressure.fix(57)
        inlet.temperature.fix(293.15)
        inlet.mole_frac_comp.fix(1)
        volume.flow_mass[hour, 1].fix(3e5 if hour <= 4 else 3.6e5)
    for place in list(volume.length_domain)[:-1]:  # a steady start
        volume.flow_mass_dt[0, place].fix(0)
        volume.material_accumulation[0, place, ...].fix(0)
    # Its variables have no bounds, from which a solver could tell their size, and no useful first values.
    model.scaling_factor = pyo.Suffix()
    for part in model.component_data_objects(pyo.Var):
        name = part.parent_component().local_name
        model.scaling_factor[part] = 1 / (TYPICAL | RATES).get(name, 1)
        if not part.fixed:
            part.set_value(0 if name in RATES else TYPICAL.get(name, part.value))
    model.nothing = pyo.Objective(expr=0)
    assert solve(model, "ipopt").solved
    pressures = [volume.pressure[hour, 1].value for hour in sheet.time]
    return pressures, pyo.value(volume.properties[0, 0].heat_capacity_ratio)


def test_our_outlet_pressure_is_within_one_percent():
    theirs, ratio = idaes_outlet_pressures()
    # The figures that IDAES keeps for its own test.
    assert [theirs[hour] for hour in (0, 5, 6, 7, 20)] == pytest.approx(
        [50.90, 49.83, 49.31, 48.95, 48.06], rel=5e-3
    )
    step = series("nodes.out.demand [t/h]", [[0, 300], [4, 360]])
    # IDAES's speed of sound has the ratio of heat capacities in it, which an isothermal one has not.
    changes = {"time.duration": f"{HOURS} h", "time.series": [step], "gas.compressibility": 0.8 * ratio}
    ours = over_time(simulate(one_pipe(changes)), "nodes", "out", "pressure_Pa") / 1e5
    assert ours.tolist() == pytest.approx(theirs, rel=0.01)
    assert ours.iloc[0] - ours.iloc[-1] == pytest.approx(theirs[0] - theirs[-1], rel=0.05)


def test_the_physical_speed_of_sound_starts_higher():
    assert over_time(simulate(one_pipe()), "nodes", "out", "pressure_Pa")[0] == pytest.approx(
        52.23e5, rel=2e-3
    )
