"""What a reciprocating compressor takes in at each turn, simulated."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from linepack.data.arrays import Array, Indices, Mask, Numbers
from linepack.data.maps.piston import Piston
from linepack.data.schema.gas import Gas
from linepack.solvers.simulation.physics.gas import compressibility, compression, density


def density_ratio(gas: Gas, pressure: Numbers, temperature: Numbers, ratio: Numbers) -> Numbers:
    """Return the density after an isentropic compression over that before it."""
    ratio, exponent = np.maximum(ratio, 1 + 1e-6), 1 - 1 / gas.heat_capacity_ratio
    warming = ratio**exponent
    if gas.fit:  # its head, over that at the suction's Z, is the mean of 1 and Z_d/Z_s
        plain = pressure / density(gas, pressure, temperature) * (warming - 1) / exponent
        swelling = 2 * compression(gas, pressure, temperature, ratio).head / plain - 1
    else:
        after = compressibility(gas, pressure * ratio, temperature * warming)
        swelling = after / compressibility(gas, pressure, temperature)
    return ratio / (warming * np.maximum(swelling, 0.1))


def swept_and_filled(spec: Piston, step: Indices | int, denser: Numbers) -> tuple[Array, Array]:
    """Return the swept volume and the volumetric efficiency on these load steps, at a `density_ratio`."""
    swept, clearance = (column[step] for column in np.array(spec.cylinders).T)
    return swept, 1 - spec.leakage - clearance * (denser - 1)


def piston_cells(spec: Piston, on: Mask, step: Indices | int, filled: Array) -> dict[str, NDArray[Any]]:
    """Return the cells of the table `units` that only a piston with clearance or load steps has."""
    names = np.array([*(one.id for one in spec.load_steps), None])
    cells = {"load_step": names[np.where(on, step, -1)]} if spec.load_steps else {}
    return cells | {"volumetric_efficiency": np.where(on, filled, np.nan)}
