"""What a pipe holds over time: mass and energy in each cell, and momentum at each face between two."""

from collections.abc import Mapping

import pyomo.environ as pyo
from pyomo.dae import DerivativeVar

from linepack.data.kinds.network.arcs import Pipe
from linepack.data.kinds.network.transient.start import Profile
from linepack.models.compressibility import compressibility_at, compressibility_limits
from linepack.models.kinds.network.setting import Setting
from linepack.models.variables import Block, Expression, Limits, padded, value

_STATES = "mass", "flow", "energy"
_ROOM = 1.1  # a wave or a hill may take the pressure inside a pipe past that of its ends


def add_storage(block: Block, spec: Pipe, time: Block, count: int, setting: Setting) -> None:
    """Add a pipe's states over time. Cell k, from 1, lies between the faces k − 1 and k."""
    gas, step = setting.gas, time.at(2) - time.at(1)
    block.cells, block.faces = pyo.RangeSet(1, count), pyo.RangeSet(0, count)
    block.cell_volume = spec.area * spec.length / count
    pressures, temperatures = (
        (setting.pressures[0] / _ROOM, setting.pressures[1] * _ROOM),
        setting.temperatures,
    )
    least_z = compressibility_limits(gas, pressures, temperatures)[0]
    if setting.laws.compressibility:
        least_z = min(least_z, 0.2)
    most_mass = block.cell_volume * pressures[1] / (least_z * gas.specific_gas_constant * temperatures[0])

    def add_state(name: str, places: Block, limits: Limits, doc: str, unit: str, fastest: float = 0) -> None:
        state = pyo.Var(time, places, bounds=padded(*limits), doc=f"{doc} [{unit}]")
        fastest = fastest or (limits[1] - limits[0]) / step
        block.add_component(name, state)
        block.add_component(
            f"{name}_rate",
            DerivativeVar(
                state, wrt=time, bounds=(-fastest, fastest), initialize=0, doc=f"Its rate [{unit}/s]"
            ),
        )

    flows = setting.flow_limits[spec.id]
    block.pressure = pyo.Var(time, block.cells, bounds=pressures, doc="Absolute pressure in a cell [Pa]")
    add_state("mass", block.cells, (0, most_mass), "Gas in a cell", "kg", fastest=flows[1] - flows[0])
    add_state("flow", block.faces, flows, "Flow through a face", "kg/s")
    if not setting.case.heat.isothermal:
        block.temperature = pyo.Var(time, block.cells, bounds=temperatures, doc="Mean over a cell [K]")
        warmest = temperatures[1] - temperatures[0] + abs(setting.joule_thomson) * pressures[1]
        most = most_mass * gas.specific_heat * warmest + block.cell_volume * pressures[1]
        add_state("energy", block.cells, (-most, most), "Internal energy of a cell", "J")

    @block.Expression(time, doc="Gas in the pipe [kg]")
    def line_pack(b: Block, t: float) -> Expression:
        return sum(b.mass[t, k] for k in b.cells)


def enthalpy(pressure: Expression, temperature: Expression, setting: Setting) -> Expression:
    """Return h by dh = c_p (dT − μ dp), from zero at the soil's temperature in a vacuum [J/kg]."""
    excess = temperature - setting.case.heat.ground
    return setting.gas.specific_heat * (excess - setting.joule_thomson * pressure)


def internal_energy(block: Block, t: float, k: int, setting: Setting) -> Expression:
    pressure = block.pressure[t, k]
    return (
        block.mass[t, k] * enthalpy(pressure, block.temperature[t, k], setting) - block.cell_volume * pressure
    )


def fill(block: Block, t: float, profile: Profile, setting: Setting) -> None:
    """Give the pipe's variables at one time the values of a profile."""
    gas, count = setting.gas, len(block.cells)
    for j in block.faces:
        block.flow[t, j].set_value(profile.flow(j / count), skip_validation=True)
    for k in block.cells:
        pressure, temperature = profile.pressure((k - 0.5) / count), profile.temperature((k - 0.5) / count)
        z = compressibility_at(gas, pressure, temperature, setting.laws.compressibility)
        mass = block.cell_volume * pressure / (z * gas.specific_gas_constant * temperature)
        block.pressure[t, k].set_value(pressure, skip_validation=True)
        block.mass[t, k].set_value(mass, skip_validation=True)
        if not setting.case.heat.isothermal:
            block.temperature[t, k].set_value(temperature, skip_validation=True)
            block.energy[t, k].set_value(value(internal_energy(block, t, k, setting)), skip_validation=True)


def variables_at(pipes: Mapping[str, Block], t: float, *, rates: bool) -> list[Expression]:
    """Return the pipes' time derivatives, or else all their other variables, at one time."""
    names = [f"{name}_rate" for name in _STATES] if rates else [*_STATES, "pressure", "temperature"]
    return [
        component[t, place]
        for block in pipes.values()
        for name in names
        if (component := block.component(name)) is not None
        for place in (block.faces if name.startswith("flow") else block.cells)
    ]
