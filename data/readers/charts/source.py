"""The options for reading a chart: the units, speed and suction conditions that its tables omit."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from linepack.data.errors import FieldError
from linepack.data.physics.mixtures import AIR_MOLAR_MASS, GAS_CONSTANT
from linepack.data.quantities import Efficiency, MolarMass, Number, Pressure, Speed, Temperature
from linepack.data.readers.charts.headings import Process
from linepack.data.schema.case import Section


class ChartSuction(Section):
    """The conditions and the gas for which a chart was drawn."""

    pressure: Pressure
    temperature: Temperature
    molar_mass: MolarMass | None = None
    gravity: Annotated[Number, Field(ge=0.06, le=7)] | None = None
    compressibility: Annotated[Number, Field(ge=0.2, le=2)]
    heat_capacity_ratio: Annotated[Number, Field(gt=1, le=3)] | None = None

    @model_validator(mode="after")
    def _check_gas(self) -> Self:
        if (self.molar_mass is None) == (self.gravity is None):
            raise FieldError("molar_mass", "give one of molar_mass and gravity")
        return self

    @property
    def mass_of_a_mole(self) -> float:
        return float(self.molar_mass or (self.gravity or 0) * AIR_MOLAR_MASS)

    @property
    def flow_work(self) -> float:
        """Return Z R T at suction [J/kg]."""
        return self.compressibility * GAS_CONSTANT / self.mass_of_a_mole * self.temperature

    @property
    def density(self) -> float:
        return self.pressure / self.flow_work


class ChartOptions(Section):
    """The keys that go with a chart's `file` in a case, and the options of `fit_map`."""

    encoding: str | None = None
    process: Process | None = None
    speed: Speed | None = None  # of a table without speeds, or that which 100% stands for
    speed_unit: str = ""
    flow_unit: str = ""
    head_unit: str = ""
    efficiency_unit: str = ""
    suction: ChartSuction | None = None
    mechanical_efficiency: Efficiency = 1.0

    @classmethod
    def among(cls, keys: dict[str, Any]) -> "ChartOptions":
        return cls.model_validate({key: keys[key] for key in cls.model_fields if key in keys})
