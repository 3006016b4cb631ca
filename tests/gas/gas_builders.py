"""Gases, cases that compress them, and CoolProp as the oracle. It shares no code with the fitted library."""

import numpy as np
from scipy.optimize import brentq

from linepack.data import load_case

EFFICIENCY = 0.8
PIPELINE = {"methane": 0.92, "ethane": 0.045, "propane": 0.01, "nitrogen": 0.015, "CO2": 0.01}
HYDROGEN = {"hydrogen": 1.0}
MACHINES = {
    "compressors": {
        "c": {"map": "constant-efficiency", "efficiency": EFFICIENCY, "max_volume_flow": "10 m^3/s"}
    },
    "drivers": {"m": {"model": "electric-motor", "efficiency": 1}},
}
UNITS = [{"id": "U", "compressor": "c", "driver": "m"}]


def blend(gas, hydrogen):
    return {name: share * (1 - hydrogen) for name, share in gas.items()} | {"hydrogen": hydrogen}


GASES = {"pipeline": PIPELINE, "blend": blend(PIPELINE, 0.2), "hydrogen": HYDROGEN}


def random_gas(rng):
    greatest = {"ethane": 0.09, "propane": 0.025, "butane": 0.006, "nitrogen": 0.12, "CO2": 0.03}
    gas = {name: float(rng.uniform(0, share)) for name, share in greatest.items()}
    gas["methane"] = 1 - sum(gas.values())
    return blend(gas, float(rng.uniform(0.05, 0.9))) if rng.random() < 0.5 else gas


def station(gas, suction=50e5, discharge=70e5, temperature=288.15, **keys):
    duty = {
        "duty.flow": "1 kg/s",
        "duty.suction_pressure": f"{suction} Pa",
        "duty.discharge_pressure": f"{discharge} Pa",
        "duty.suction_temperature": f"{temperature} K",
    }
    written = ({"composition": gas} if gas else {}) | keys
    return load_case(
        "pataveh-mixed", {"objective": "power", "gas": written, "units": UNITS} | MACHINES | duty
    )


class Oracle:
    def __init__(self, gas):
        import CoolProp

        self._inputs = CoolProp.PT_INPUTS
        self._state = CoolProp.AbstractState("HEOS", "&".join(gas))
        self._state.set_mole_fractions(list(gas.values()))
        if len(gas) > 1:
            self._state.specify_phase(CoolProp.iphase_supercritical)

    def at(self, pressure, temperature):
        self._state.update(self._inputs, pressure, temperature)
        return self._state

    def z(self, pressure, temperature):
        return self.at(pressure, temperature).compressibility_factor()

    def head(self, suction, temperature, discharge):
        start = self.at(suction, temperature)
        enthalpy, entropy = start.hmass(), start.smass()
        hottest = temperature * np.sqrt(discharge / suction)
        end = brentq(lambda t: self.at(discharge, t).smass() - entropy, temperature, hottest, xtol=1e-6)
        return self.at(discharge, end).hmass() - enthalpy

    def discharge_temperature(self, suction, temperature, discharge):
        enthalpy = (
            self.head(suction, temperature, discharge) / EFFICIENCY + self.at(suction, temperature).hmass()
        )
        hottest = temperature * (discharge / suction) ** 0.6
        return brentq(lambda t: self.at(discharge, t).hmass() - enthalpy, temperature, hottest, xtol=1e-4)
