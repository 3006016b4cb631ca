"""A hundred seeded cases with a composition and nothing optional: power and temperatures against CoolProp."""

import math

import numpy as np
import pytest
from gas.gas_builders import Oracle
from network.network_builders import arc, as_case, column, source
from scipy.optimize import brentq

from linepack.solvers import solve

POWER, KELVINS = 5e-3, 2.0
SEEDS = range(20)
UNITS = [{"id": "U", "compressor": "c", "driver": "m"}]


class Draw:
    def __init__(self, kind, seed):
        self.rng = np.random.default_rng([seed, *kind.encode()])
        greatest = {"ethane": 0.08, "propane": 0.02, "butane": 0.005, "nitrogen": 0.06, "CO2": 0.025}
        gas = {name: self(0, share) for name, share in greatest.items()}
        self.gas = gas | {"methane": 1 - sum(gas.values())}
        self.oracle = Oracle(self.gas)
        self.efficiency, self.temperature = self(0.7, 0.88), self(275, 315)
        self.suction = self(10e5, 75e5)
        self.discharge = min(self.suction * self(1.15, 3), 130e5)

    def __call__(self, low, high):
        return float(self.rng.uniform(low, high))

    def solved(self, kind, method="global", **sections):
        case = as_case({"format": 2, "kind": kind, "name": "t", "gas": {"composition": self.gas}, **sections})
        result = solve(case, method, gap=0.02 if kind == "pipeline-design" else 1e-4)
        assert (result.status, result.warnings) == ("optimal" if method == "global" else "local", [])
        return result

    @property
    def machines(self):
        compressor = {
            "map": "constant-efficiency",
            "efficiency": self.efficiency,
            "max_volume_flow": "20 m^3/s",
        }
        return {
            "compressors": {"c": compressor},
            "drivers": {"m": {"model": "electric-motor", "efficiency": 1}},
        }

    @property
    def duty(self):
        pressures = {"suction_pressure": f"{self.suction} Pa", "discharge_pressure": f"{self.discharge} Pa"}
        return {"flow": "20 kg/s", "suction_temperature": f"{self.temperature} K", **pressures}

    def enthalpy(self, pressure, temperature):
        return self.oracle.at(pressure, temperature).hmass()

    def temperature_at(self, pressure, enthalpy, near):
        return brentq(lambda t: self.enthalpy(pressure, t) - enthalpy, near - 15, near + 15, xtol=1e-3)

    def check(self, power, flow, suction, temperature, discharge, outlet=None):
        work = self.oracle.head(suction, temperature, discharge) / self.efficiency
        assert power == pytest.approx(flow * work, rel=POWER)
        if outlet is not None:
            right = self.temperature_at(discharge, self.enthalpy(suction, temperature) + work, outlet)
            assert outlet == pytest.approx(right, abs=KELVINS)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_station(seed):
    draw = Draw("station", seed)
    duty = draw.duty | {"ambient_temperature": "15 degC"}
    unit = draw.solved("station", duty=duty, units=UNITS, **draw.machines).tables["units"].iloc[0]
    draw.check(unit.power_W, 20, draw.suction, draw.temperature, draw.discharge, unit.discharge_temperature_K)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_train_of_which_only_some_stages_pay(seed):
    draw = Draw("train", seed)
    draw.suction /= draw(1, 6)
    stage = {
        "efficiency": draw.efficiency,
        "cooler_temperature": f"{draw(285, 310)} K",
        "cooler_pressure_drop": f"{draw(0, 0.5)} bar",
        "operating_price": "700 USD/kW/yr",
        "fixed_price": f"{draw(0, 1e5)} USD/yr",
    }
    stages = [{"id": "K", "count": 4, **stage}]
    result = draw.solved("intercooled-train", objective="cost", duty=draw.duty, stages=stages)
    built = result.tables["stages"].query("built")
    for row in built.itertuples():
        state = row.suction_pressure_Pa, row.suction_temperature_K, row.discharge_pressure_Pa
        draw.check(row.power_W, 20, *state, row.discharge_temperature_K)
    for cooler, before, after in zip(
        result.tables["coolers"].itertuples(), built.itertuples(), built[1:].itertuples(), strict=False
    ):
        ends = [draw.enthalpy(row.suction_pressure_Pa, row.suction_temperature_K) for row in (before, after)]
        assert cooler.duty_W == pytest.approx(before.power_W + 20 * (ends[0] - ends[1]), rel=1e-2)


def line(draw, **more):
    """A station, or a booster, before a pipe."""
    nodes = [
        {"id": "in", **source(f"{draw.suction} Pa")},
        {"id": "mid", "min_pressure": f"{draw.discharge} Pa"},
        {"id": "end"},
    ]
    bore = (0.4 * (70e5 / draw.discharge) ** 0.4) * draw(0.9, 1.2)
    pipe = arc("mid", "end", length=f"{draw(20, 120)} km", diameter=f"{bore} m", roughness="0.02 mm")
    return (
        {
            "heat": {"gas_temperature": f"{draw.temperature} K"},
            "node_defaults": {"max_pressure": f"{1.2 * draw.discharge} Pa"},
            "nodes": nodes,
            "pipes": [pipe],
            "stations": [arc("in", "mid", id="S", units=UNITS)],
        }
        | draw.machines
        | more
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_an_isothermal_network(seed):
    draw = Draw("network", seed)
    booster = [arc("in", "mid", id="S", max_ratio=3.5, efficiency=draw.efficiency)]
    sections = line(draw, **({"stations": [], "boosters": booster} if seed % 4 == 0 else {}))
    sections["nodes"][2]["demand"] = "20 kg/s"
    result = draw.solved("network", "ipopt", **sections)
    outlet = result.tables["units"].discharge_temperature_K[0] if sections["stations"] else None
    discharge = column(result, "nodes", "pressure_Pa")["mid"]
    draw.check(result.objective, 20, draw.suction, draw.temperature, discharge, outlet)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_buried_line_with_a_regulator(seed):
    draw = Draw("soil", seed)
    draw.discharge = min(draw.discharge, 2 * draw.suction, 100e5)
    sections, soil, transfer = line(draw), draw(277, 295), draw(1, 3)
    town = draw.discharge * draw(0.15, 0.5)
    sections["heat"] |= {"model": "soil", "soil_temperature": f"{soil} K"}
    sections["pipes"][0]["heat_transfer_coefficient"] = f"{transfer} W/m^2/K"
    sections["nodes"].append({"id": "town", "pressure": f"{town} Pa", "demand": "20 kg/s"})
    result = draw.solved("network", "ipopt", control_valves=[arc("end", "town")], **sections)
    p, t = column(result, "nodes", "pressure_Pa"), column(result, "nodes", "temperature_K")
    draw.check(result.objective, 20, draw.suction, draw.temperature, p["mid"], t["mid"])

    pipe, steps = result.solved_case.pipes[0], 40
    enthalpy, temperature = draw.enthalpy(p["mid"], t["mid"]), t["mid"]
    for pressure in np.sqrt(np.linspace(p["mid"] ** 2, p["end"] ** 2, steps + 1)[1:]):
        capacity = draw.oracle.at(pressure, temperature).cpmass()
        decay = transfer * math.pi * pipe.diameter * pipe.length / steps / (20 * capacity)
        enthalpy += capacity * (temperature - soil) * math.expm1(-decay)
        temperature += (enthalpy - draw.enthalpy(pressure, temperature)) / capacity
    assert t["end"] == pytest.approx(temperature, abs=KELVINS)
    assert t["town"] == pytest.approx(draw.temperature_at(town, enthalpy, t["town"]), abs=KELVINS)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_pipeline_design(seed):
    draw = Draw("design", seed)
    high = draw(50e5, 110e5)
    suction = high / draw(1.1, 2)
    result = draw.solved(
        "pipeline-design",
        source={"node": "A", "pressure": f"{suction} Pa", "temperature": f"{draw.temperature} K"},
        limits={"min_pressure": f"{0.4 * high} Pa", "max_pressure": f"{high} Pa"},
        deliveries=[
            {
                "id": "C",
                "flow": "150 kg/s",
                "min_pressure": f"{0.7 * high} Pa",
                "distance": f"{draw(200, 500)} km",
            }
        ],
        station_defaults={"efficiency": draw.efficiency, "operating_price": f"{draw(50, 200)} USD/kW/yr"},
        stations=[{"id": "A"}, {"id": "B"}],
        segment_defaults={
            "price": "20 USD/km/mm/yr",
            "min_length": "5 km",
            "max_length": "500 km",
            "min_diameter": "0.3 m",
            "max_diameter": "1.5 m",
        },
        segments=[arc("A", "B"), arc("B", "C")],
    )
    working = result.tables["stations"].query("power_W > 1e4")
    assert len(working)
    for row in working.itertuples():
        draw.check(row.power_W, 150, row.suction_pressure_Pa, draw.temperature, row.discharge_pressure_Pa)
