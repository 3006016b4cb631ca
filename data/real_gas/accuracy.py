"""How near the default law comes to the reference equation."""

import numpy as np

from linepack.data.physics.correlations import aga
from linepack.data.physics.gas_fit import HEAD_TOLERANCE, Z_TOLERANCE, Region
from linepack.data.real_gas.fitting import lift
from linepack.data.real_gas.gerg import Gerg
from linepack.data.real_gas.regression import Vector
from linepack.data.real_gas.sampling import compressions_in, states_in
from linepack.data.schema.gas import Gas

_MARGIN = 0.5  # of a tolerance; the rest is for the reference's own uncertainty


def default_is_close(gas: Gas, region: Region) -> bool:
    """Whether it meets a fit's tolerances, with the ideal gas's exponent."""

    def z(pressure: Vector, temperature: Vector) -> Vector | float:
        if not isinstance(gas.compressibility, str):
            return gas.compressibility
        return np.vectorize(aga)(pressure / gas.critical_pressure, temperature / gas.critical_temperature)

    reference = Gerg(gas.composition or {}, gas.molar_mass)
    states, work = states_in(region, reference), compressions_in(region, reference)
    misses = [(z(states.pressure, states.temperature) / states.compressibility - 1) / Z_TOLERANCE]
    if work:
        flow_work = z(work.pressure, work.temperature) * gas.specific_gas_constant * work.temperature
        head = flow_work * lift(work.ratio, 1 - 1 / gas.heat_capacity_ratio)
        misses.append((head / work.head - 1) / HEAD_TOLERANCE)
    return bool(np.abs(np.concatenate(misses)).max() <= _MARGIN)
