"""The base classes of every compressor's schema, including `LawMap` for maps that users add."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import Field, PrivateAttr, model_validator

from linepack.data.errors import FieldError
from linepack.data.quantities import Efficiency, Number
from linepack.data.schema.case import Section
from linepack.data.schema.map_measures import LEAST_EFFICIENCY
from linepack.data.schema.shafts import SpeedRange

if TYPE_CHECKING:
    from linepack.data.arrays import Array

Ratio = Annotated[Number, Field(gt=1, le=1000)]


class Map(Section):
    """The base of all compressor maps. A subclass names itself in case files by `map: Literal["name"]`."""

    has_speed_lines: ClassVar[bool] = True  # whether flow and speed set its head

    map: str
    mechanical_efficiency: Efficiency = 1.0

    if TYPE_CHECKING:  # each form has them, as keys or otherwise
        min_speed: Any
        max_speed: Any

    @property
    @abstractmethod
    def greatest_volume_flow(self) -> float:
        """Return an upper bound on the volume flow at suction [m3/s]."""

    @property
    @abstractmethod
    def greatest_efficiency(self) -> float:
        """Return the efficiency at the map's peak."""

    @abstractmethod
    def worn(self, head: float, efficiency: float) -> Self:
        """Return the map with its own head and efficiency times these factors, at each flow and speed."""


class LawMap(Map, SpeedRange):
    """A map that carries its own law, which the Pyomo model and the simulators both use.

    The bundled maps are written apart in each of those, so that one checks the other. Use + - * / and **
    alone: `flow` [m3/s at suction] and `speed` [rpm] are arrays in one call and Pyomo's in another.
    """

    _wear: tuple[float, float] = PrivateAttr(default=(1.0, 1.0))  # the factors on its head and its efficiency

    @abstractmethod
    def flow_limits(self, speed: Any) -> tuple[Any, Any]:
        """Return the flows at surge and at stonewall [m3/s]."""

    @abstractmethod
    def head_at(self, flow: Any, speed: Any) -> Any:
        """Return the isentropic head [J/kg]. At any one flow it must rise with speed."""

    @abstractmethod
    def efficiency_at(self, flow: Any, speed: Any) -> Any:
        """Return the isentropic efficiency, as a fraction."""

    @property
    def greatest_volume_flow(self) -> float:
        """Return an upper bound on the volume flow at suction, from the stonewall line [m3/s]."""
        import numpy as np

        stonewall = self.flow_limits(np.linspace(self.min_speed, self.max_speed, 1001))[1]
        return 1.01 * float(np.max(stonewall))  # with room for a peak between those speeds

    @property
    def greatest_efficiency(self) -> float:
        """Return the efficiency at the peak of a grid across the map."""
        return self._wear[1] * float(self._on_grid()[3].max())

    def worn(self, head: float, efficiency: float) -> Self:
        """Return a copy whose law the model and the simulators multiply by these factors."""
        copy = self.model_copy()
        copy._wear = head, efficiency
        return copy

    def _on_grid(self) -> tuple["Array", ...]:
        """Return the surge flow, the stonewall flow, the head and the efficiency across the map."""
        import numpy as np

        speed = np.linspace(self.min_speed, self.max_speed, 41)[:, None]
        with np.errstate(all="ignore"):
            surge, stonewall = self.flow_limits(speed)
            flow = surge + (stonewall - surge) * np.linspace(0, 1, 41)
            figures = surge, stonewall, self.head_at(flow, speed), self.efficiency_at(flow, speed)
        return tuple(map(np.asarray, figures))

    @model_validator(mode="after")
    def _check_law(self) -> Self:
        import numpy as np

        surge, stonewall, head, efficiency = self._on_grid()
        if not np.all((surge > 0) & (surge < stonewall)):
            fault = "a surge flow that is not between zero and the stonewall flow"
        elif not (np.isfinite(head + efficiency).all() and np.max(head) > 0):
            fault = "no positive head, or none that is a number everywhere"
        elif not LEAST_EFFICIENCY < np.max(efficiency) <= 1:
            fault = f"an efficiency that peaks at {np.max(efficiency):.2%}"
        else:
            return self
        raise FieldError("map", f"with these keys '{self.map}' gives {fault}")
