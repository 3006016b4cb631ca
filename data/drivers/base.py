"""The base classes of every driver's schema, including `LawDriver` for drivers that users add."""

from abc import abstractmethod
from typing import Annotated, Any, Self

from linepack.data.measures.conversion import ATMOSPHERE
from linepack.data.physics.correlations import air_pressure
from linepack.data.quantities import Dimension, Quantity, within
from linepack.data.schema.case import Section

Elevation = Annotated[Quantity, Dimension("elevation", "m", "m", difference=True), within(-500, 6000)]


class Driver(Section):
    """The base of all drivers. A subclass names itself in case files by `model: Literal["name"]`."""

    model: str

    @property
    def electric(self) -> bool:
        """Return whether the driver draws electricity in place of fuel."""
        return False

    def ambient_fault(self, ambient_temperature: float) -> str | None:
        """Return why the data are invalid at this temperature, starting with the key at fault, or None."""
        return None

    def at_height(self, height: float | None) -> Self:
        """Return the driver as it runs at a node of this height [m]."""
        return self


class GasTurbine(Driver):
    """A driver whose power falls with the pressure of the air, and that is rated at sea level."""

    elevation: Elevation | None = None  # None: its station's height in a network, and else sea level

    @property
    def air_factor(self) -> float:
        """Return the air pressure at the turbine's site, divided by that at sea level."""
        return air_pressure(self.elevation or 0) / ATMOSPHERE

    def at_height(self, height: float | None) -> Self:
        return self.model_copy(update={"elevation": height}) if height and self.elevation is None else self


class LawDriver(Driver):
    """A driver that carries its own law, which the Pyomo model and the simulators both use.

    The bundled drivers are written apart in each of those, so that one checks the other.
    """

    @abstractmethod
    def power_limits(self, ambient_temperature: float) -> tuple[float, float]:
        """Return the least and greatest shaft power of the running driver [W]."""

    @abstractmethod
    def consumption(self, power: Any, speed: Any, ambient_temperature: float) -> Any:
        """Return the fuel heat or electric power [W] drawn at this shaft power [W] and speed [rpm].

        Use + - * / and ** alone: `power` and `speed` are arrays in one call and Pyomo variables in another.
        """

    def ambient_fault(self, ambient_temperature: float) -> str | None:
        """Return a message if `power_limits` gives an impossible range at this temperature, or None."""
        least, greatest = self.power_limits(ambient_temperature)
        if 0 <= least <= greatest and 0 < greatest < float("inf"):
            return None
        return f"model '{self.model}' gives the impossible range of power {least:.4g} to {greatest:.4g} W"
