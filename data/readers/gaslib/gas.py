"""One gas for the whole network: the mean of what the nomination lets in."""

from typing import Any

from linepack.data.errors import first_of
from linepack.data.physics.mixtures import AIR_MOLAR_MASS, METHANE_GRAVITY, of_gravity
from linepack.data.readers.gaslib.nomination import GAS_PROPERTIES, Nomination
from linepack.data.readers.gaslib.xml import TEMPERATURE, Element, Measured

# Assumed, since the files give neither.
COMPRESSIBILITY = 0.88
HEAT_CAPACITY_RATIO = 1.296

_OUTPUT_TEMPERATURES = {
    "controlValve": "increasedOutputTemperature",
    "compressorStation": "cooledOutputTemperature",
}


def read_gas(network: Element, nomination: Nomination, notes: list[str]) -> dict[str, Any]:
    """Return the sections `gas`, `standard_conditions` and `heat`."""
    mean = {tag: nomination.mean(tag) for tag in GAS_PROPERTIES}
    entering = [nomination.gases[name] for name, share in nomination.shares.items() if share]
    if mixed := [tag for tag in mean if any(abs(gas[tag] / mean[tag] - 1) > 1e-9 for gas in entering)]:
        notes.append(f"the entries differ in {', '.join(mixed)}; their mean by flow is used everywhere")
    _note_unused_temperatures(network.child("connections"), nomination.scenario, notes)
    higher = mean["calorificValue"] / mean["normDensity"] / 1e6
    # The two heating values have the ratio of paraffins of this molar mass; inert gases hardly change it.
    paraffins = of_gravity(min(max(mean["molarMass"] / AIR_MOLAR_MASS, METHANE_GRAVITY), 1.5))
    return {
        "gas": {
            "molar_mass": f"{mean['molarMass'] * 1e3:.10g} g/mol",
            "critical_temperature": f"{mean['pseudocriticalTemperature']:.10g} K",
            "critical_pressure": f"{mean['pseudocriticalPressure'] / 1e5:.10g} bar",
            "lower_heating_value": f"{higher / paraffins.higher_over_lower:.10g} MJ/kg",
            "higher_heating_value": f"{higher:.10g} MJ/kg",
            "heat_capacity_ratio": HEAT_CAPACITY_RATIO,
            "compressibility": COMPRESSIBILITY,
        },
        "standard_conditions": {
            "pressure": "1.01325 bar",
            "temperature": "0 degC",
            "density": f"{mean['normDensity']:.10g} kg/m^3",
        },
        "heat": _heat(nomination.scenario, mean["gasTemperature"]),
    }


def _heat(scenario: Element, gas_temperature: float) -> dict[str, str]:
    heat = {
        "gas_temperature": f"{round(gas_temperature - 273.15, 8) + 0.0:.10g} degC",
        "joule_thomson": "0 K/bar",
    }
    if (weather := scenario_temperature(scenario)) is not None:
        heat["ambient_temperature"] = weather.text
    return heat | scenario.texts(
        TEMPERATURE, ambient_temperature="ambientTemperature", soil_temperature="soilTemperature"
    )


def scenario_temperature(scenario: Element) -> Measured | None:
    """Return the scenario's air temperature: the stated one, or the middle of its stated range."""
    ends = [scenario.optional(tag, TEMPERATURE) for tag in ("temperatureMin", "temperatureMax")]
    if (stated := scenario.optional("scenarioTemperature", TEMPERATURE)) is not None or None in ends:
        return stated
    return Measured.of(round(sum(filter(None, ends)) / 2 - 273.15, 8), "degC", 1, 273.15)


def _note_unused_temperatures(connections: Element, scenario: Element, notes: list[str]) -> None:
    soils = [one.optional("soilTemperature", TEMPERATURE) for one in (scenario, *scenario.all("pipe"))]
    if any(soils):
        notes.append("the nomination's soil temperatures are not used, since the gas is isothermal")
    for kind, tag in _OUTPUT_TEMPERATURES.items():
        elements = [*connections.all(kind), *scenario.all(kind)]
        if names := [one.id for one in elements if one.optional(tag, TEMPERATURE)]:
            notes.append(f"the {tag} of {first_of(names)} is not used, since the gas is isothermal")
