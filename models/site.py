"""What a machine's equations may know about the station around it."""

from dataclasses import dataclass

from linepack.data.schema.gas import Gas
from linepack.models.variables import Expression


@dataclass(frozen=True, kw_only=True)
class Site:
    """The conditions that a station's units share. All but the first two are Pyomo variables."""

    gas: Gas
    ambient_temperature: float  # K
    head: Expression  # J/kg
    specific_volume: Expression  # m3/kg at suction
    compressibility: Expression  # at suction
    head_compressibility: Expression = None  # the Z of the head's law; a fitted gas corrects it
    suction_temperature: Expression  # K
    heating_offset: Expression = 0  # of a real gas; see `temperature_rise`
    moving_ambient: Expression = None  # K; in a sweep, it stands for `ambient_temperature`
    power: Expression = None  # W; for a driver, what its compressor takes
    speed: Expression = None  # rpm; for a driver, that of its compressor

    @property
    def lift_per_head(self) -> Expression:
        """The isentropic rise in temperature, over the suction temperature, for each J/kg of head."""
        flow_work = self.compressibility * self.gas.specific_gas_constant * self.suction_temperature
        return self.gas.heating_exponent / flow_work

    def temperature_rise(self, efficiency: Expression) -> Expression:
        """Return how far a compressor with this isentropic efficiency warms the gas [K]."""
        per_head = self.heating_offset + self.gas.loss_heating / efficiency
        return self.head * per_head / (self.compressibility * self.gas.specific_gas_constant)
