"""The coefficients of a fit to GERG-2008, which the models and the simulators evaluate separately."""

from typing import NamedTuple

Range = tuple[float, float]

Z_TOLERANCE, HEAD_TOLERANCE = 3e-3, 1e-2  # a fit that errs by more is warned of
MOST_HYDROGEN = 0.02  # in what counts as a natural gas
_SLACK = 1e-5  # an answer is verified only to a tolerance, and may sit on a limit


def is_within(value: float, limits: Range) -> bool:
    """Return whether a positive value lies within the limits, allowing for the solvers' tolerance."""
    return limits[0] * (1 - _SLACK) <= value <= limits[1] * (1 + _SLACK)


class Region(NamedTuple):
    """The states that a fit covers."""

    pressures: Range  # Pa
    temperatures: Range  # K
    ratios: Range = (1.0, 1.0)  # of one compression that starts at such a state
    highest_discharge: float = 0.0  # Pa; 0 where nothing compresses

    def holds(self, other: "Region") -> bool:
        pairs = zip(self[:3], other[:3], strict=True)
        is_inside = all(is_within(end, own) for own, ends in pairs for end in ends)
        return is_inside and is_within(other.highest_discharge, (0, self.highest_discharge))


class Axis(NamedTuple):
    """The scaling of a variable, by which (value − centre)/reach runs from −1 to 1 over the region."""

    centre: float
    reach: float


class Term(NamedTuple):
    """A coefficient, and the power of each variable that it multiplies."""

    coefficient: float
    pressure: int = 0  # on its axis; of a compression, that at suction
    coldness: int = 0  # 1/T, on its axis
    rise: int = 0  # discharge less suction pressure, over the reach of the pressure's axis
    log_ratio: int = 0  # the natural logarithm of discharge over suction pressure


class Errors(NamedTuple):
    """The greatest relative errors on a grid over the region. None where one does not apply."""

    compressibility: float
    head: float | None = None
    temperature_rise: float | None = None
    heat_capacity: float | None = None
    viscosity: float | None = None


class GasFit(NamedTuple):
    """The polynomials for a real gas's Z, head, heating and enthalpy over one region, with their errors."""

    region: Region
    pressure: Axis
    coldness: Axis
    compressibility: tuple[Term, ...]  # Z is their sum
    head_correction: tuple[Term, ...]  # the head at a constant exponent is multiplied by 1 plus their sum
    heating_exponent: float  # a usual compression warms the gas by this times its work over Z R
    # Exactly, by its head over Z R, times the sum of these terms plus `loss_heating` over the efficiency.
    heating_terms: tuple[Term, ...]
    loss_heating: float
    errors: Errors
    enthalpy: tuple[Term, ...] = ()  # J/kg from any datum is their sum; only a train needs it


class Cooling(NamedTuple):
    """The Joule-Thomson coefficient: how far the gas cools as its pressure falls [K/Pa]."""

    usual: float  # at the usual state in the pipes
    in_pipes: tuple[Term, ...]  # at a state, it is their sum
    in_throttles: tuple[Term, ...]  # its mean over a drop from a state is their sum
    pressure: Axis = Axis(0.0, 1.0)
    coldness: Axis = Axis(0.0, 1.0)
    error: float = 0.0  # K, the greatest on a grid over the region

    @classmethod
    def constant(cls, coefficient: float) -> "Cooling":
        return cls(coefficient, (Term(coefficient),), (Term(coefficient),))
