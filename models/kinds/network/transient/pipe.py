"""A pipe at one instant: continuity, momentum and energy, by finite volumes on a staggered grid.

What leaves a cell through a face enters the next, so mass and energy are conserved at any resolution.
"""

from collections.abc import Mapping
from typing import NamedTuple

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Pipe
from linepack.data.kinds.network.transient.start import Profile
from linepack.data.schema.gas import Gas
from linepack.models.compressibility import add_compressibility
from linepack.models.kinds.network.arcs.pipe import pipe_law, unbalanced_force
from linepack.models.kinds.network.choking import chokes_in_time, exit_pressure
from linepack.models.kinds.network.flows import magnitude, parts
from linepack.models.kinds.network.setting import Ends, Setting, Stream
from linepack.models.kinds.network.transient.storage import enthalpy, fill, internal_energy
from linepack.models.variables import Block, Expression, padded, value, variable


class Point(NamedTuple):
    """A cell's centre or a pipe's end."""

    pressure: Expression
    z_t: Expression  # compressibility times temperature
    flow: Expression


def add_transient_pipe(
    stores: Mapping[str, Block],
    t: float,
    block: Block,
    spec: Pipe,
    start: Block,
    end: Block,
    setting: Setting,
) -> Ends:
    """Fill a pipe's block at the time `t`. The other arguments are those of `ArcModel.build`."""
    store, gas = stores[spec.id], setting.gas
    ends = value(start.pressure), value(end.pressure)
    fill(store, t, Profile.even(ends, [setting.case.heat.ground], [block.mass_flow.value]), setting)
    block.face = pyo.Block(store.faces)
    for j, face in block.face.items():
        if not store.flow[t, j].fixed:  # a limit that is loosened at one time holds at the others
            store.flow[t, j].bounds = padded(*block.mass_flow.bounds)
        face.mass_flow = store.flow[t, j]
    centres = _add_cells(block, store, t, setting)
    block.inflow = pyo.Constraint(expr=block.mass_flow == store.flow[t, 0], doc="It enters by the first face")

    @block.Constraint(store.cells, doc="Real gas law")
    def equation_of_state(b: Block, k: int) -> Expression:
        cell = centres[k - 1]
        return cell.pressure * store.cell_volume == store.mass[t, k] * gas.specific_gas_constant * cell.z_t

    @block.Constraint(store.cells, doc="A cell gains what enters less what leaves")
    def continuity(b: Block, k: int) -> Expression:
        return store.mass_rate[t, k] == store.flow[t, k - 1] - store.flow[t, k]

    outflow = store.flow[t, len(centres)]
    points = [
        Point(start.pressure, centres[0].z_t, store.flow[t, 0]),
        *centres,
        Point(end.pressure, centres[-1].z_t, outflow),
    ]
    block.chokes = chokes_in_time(spec, len(centres), setting)
    if block.chokes:
        for place in (0, -1):
            pressure, z_t, flow = points[place]
            inside = exit_pressure(pressure, z_t * gas.specific_gas_constant, flow / spec.area)
            points[place] = Point(inside, z_t, flow)
    _add_momentum(block, spec, store, t, points, setting)
    _add_velocity(block, spec, points, setting)
    if setting.case.heat.isothermal:
        return Ends(outflow)
    return Ends(outflow, *_add_energy(block, spec, store, t, (start, end), setting))


def _add_velocity(block: Block, spec: Pipe, points: list[Point], setting: Setting) -> None:
    block.points = points
    if spec.max_velocity is None:
        return

    @block.Constraint((1, -1), range(len(points)), doc="At the ends and the cells' centres, either way")
    def velocity_limit(b: Block, sign: int, k: int) -> Expression:
        work = sign * points[k].flow * setting.gas.specific_gas_constant * points[k].z_t
        return work <= float(spec.max_velocity or 0) * spec.area * points[k].pressure


def velocities(block: Block, spec: Pipe, gas: Gas) -> list[float]:
    """Return the speed of the gas at a solved pipe's ends and its cells' centres."""
    return [
        abs(value(flow * z_t / pressure)) * gas.specific_gas_constant / spec.area
        for pressure, z_t, flow in block.points
    ]


def _add_cells(block: Block, store: Block, t: float, setting: Setting) -> list[Point]:
    heat, centres = setting.case.heat, []
    if setting.constant_compressibility is None:
        block.gas = pyo.Block(store.cells)
    for k in store.cells:
        pressure, z = store.pressure[t, k], setting.constant_compressibility
        temperature = heat.ground if heat.isothermal else store.temperature[t, k]
        if z is None:
            add_compressibility(
                block.gas[k], setting.gas, pressure, temperature, setting.laws.compressibility
            )
            z = block.gas[k].compressibility
        centres.append(Point(pressure, z * temperature, (store.flow[t, k - 1] + store.flow[t, k]) / 2))
    return centres


def _add_momentum(
    block: Block, spec: Pipe, store: Block, t: float, points: list[Point], setting: Setting
) -> None:
    gas, count = setting.gas, len(store.cells)
    resistances = [pipe_law(spec, setting)(face, spec, setting) for face in block.face.values()]

    def momentum_flux(point: Point) -> Expression:
        """Return ρ v² [Pa]."""
        return gas.specific_gas_constant / spec.area**2 * point.z_t * point.flow**2 / point.pressure

    @block.Constraint(store.faces, doc="The pressure that friction and gravity leave over speeds the gas up")
    def momentum(b: Block, j: int) -> Expression:
        upper, lower = points[j], points[j + 1]
        share = (0.5 if j in (0, count) else 1.0) / count
        length, rise = share * spec.length, share * setting.case.rise(spec)
        z_t = (upper.z_t + lower.z_t) / 2
        force = unbalanced_force(upper.pressure**2, lower.pressure**2, z_t, resistances[j], length, rise, gas)
        inertia, pressures = length / spec.area * store.flow_rate[t, j], upper.pressure + lower.pressure
        if not b.chokes:
            return force == pressures * (inertia + momentum_flux(lower) - momentum_flux(upper))
        # Near choking the pressure falls too steeply for a mean, so 2 p d(ρ v²) is integrated exactly.
        first, second = (
            gas.specific_gas_constant * point.z_t * (point.flow / spec.area) ** 2 for point in (upper, lower)
        )
        convection = 2 * (second - first) + (first + second) * pyo.log(upper.pressure / lower.pressure)
        return force == pressures * inertia + convection


def _add_energy(
    block: Block, spec: Pipe, store: Block, t: float, nodes: tuple[Block, Block], setting: Setting
) -> tuple[list[Stream], list[Stream]]:
    """Return the streams that arrive at the two nodes."""
    soil, count, replaced = setting.case.heat.ground, len(store.cells), setting.laws.heat_loss
    conductance = (replaced(block, spec, setting) if replaced else spec.conductance) / count
    insulated = not replaced and not spec.conductance
    shares = [
        (1.0, 0.5) if insulated else _add_decay(face, conductance, setting) for face in block.face.values()
    ]
    between = [(store.pressure[t, k] + store.pressure[t, k + 1]) / 2 for k in range(1, count)]
    pressures = [nodes[0].pressure, *between, nodes[1].pressure]

    @block.Expression(store.faces, (1, -1), doc="At a face, if gas runs forward (1) or backward (-1) [K]")
    def temperature(b: Block, j: int, sign: int) -> Expression:
        k = j + (sign < 0)
        if k not in store.cells:
            return nodes[sign < 0].temperature
        kept, cooled = shares[j]
        cooling = 2 * setting.joule_thomson * (store.pressure[t, k] - pressures[j])
        return (
            soil
            + kept * (store.temperature[t, k] - soil)
            - (cooled * cooling if setting.joule_thomson else 0)
        )

    flows = [parts(face.mass_flow, setting) for face in block.face.values()]
    carried = [
        sum(
            sign * part * enthalpy(pressures[j], block.temperature[j, sign], setting)
            for sign, part in ways.items()
        )
        for j, ways in enumerate(flows)
    ]

    @block.Constraint(store.cells, doc="Internal energy is enthalpy less p V")
    def energy_content(b: Block, k: int) -> Expression:
        return store.energy[t, k] == internal_energy(store, t, k, setting)

    @block.Constraint(store.cells, doc="A cell gains the enthalpy carried in, less what it gives the soil")
    def energy_balance(b: Block, k: int) -> Expression:
        lost = conductance * (store.temperature[t, k] - soil)
        return store.energy_rate[t, k] == carried[k - 1] - carried[k] - lost

    def arriving(j: int, sign: int) -> list[Stream]:
        return [Stream(flows[j][sign], block.temperature[j, sign])] if sign in flows[j] else []

    return arriving(0, -1), arriving(count, 1)


def _add_decay(face: Block, conductance: Expression, setting: Setting) -> tuple[Expression, Expression]:
    """Return the shares of a cell's excess over the soil, and of its cooling, that leave by a face.

    They are those of the steady exponential profile, which a coarse grid therefore still gets right.
    """
    decay = conductance / setting.gas.specific_heat / magnitude(face.mass_flow, setting)
    # This is decay / (exp(decay) − 1) by its series, which neither overflows nor cancels.
    kept = 1 / (1 + decay / 2 * (1 + decay / 3 * (1 + decay / 4 * (1 + decay / 5 * (1 + decay / 6)))))
    face.retention = variable(
        (0, 1), "Excess over the soil on leaving, over its mean in the cell [-]", value(kept)
    )
    face.retention_law = pyo.Constraint(expr=face.retention == kept, doc="Exponential decay")
    return face.retention, (1 - face.retention) / decay
