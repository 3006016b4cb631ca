"""One gas for the whole network: the mean of what the nomination lets in."""

from collections.abc import Mapping
from typing import Any

from linepack.data.gaslib.nomination import Nomination
from linepack.data.gaslib.xml import (
    CALORIFIC_VALUE,
    DENSITY,
    MOLAR_MASS,
    PRESSURE,
    TEMPERATURE,
    Element,
    Figure,
)

# Assumed, since the files give neither.
COMPRESSIBILITY = 0.88
HEAT_CAPACITY_RATIO = 1.296

_PROPERTIES = {
    "normDensity": DENSITY,
    "calorificValue": CALORIFIC_VALUE,
    "molarMass": MOLAR_MASS,
    "pseudocriticalPressure": PRESSURE,
    "pseudocriticalTemperature": TEMPERATURE,
}


def supply_temperature(source: Element, nomination: Nomination) -> Figure:
    own = source.figure("gasTemperature", TEMPERATURE)
    return nomination.temperatures.get(source.id, own)


def read_gas(
    network: Element, nodes: Mapping[str, Element], nomination: Nomination, notes: list[str]
) -> dict[str, Any]:
    """The sections `gas`, `standard_conditions` and `heat`."""
    sources = [node for node in nodes.values() if node.tag == "source"] or network.fail("it has no source")
    weights = [max(sum(nomination.inflows[source.id]), 0) for source in sources]
    weights = weights if any(weights) else [1.0] * len(sources)
    given = {tag: [source.figure(tag, units) for source in sources] for tag, units in _PROPERTIES.items()}
    given["gasTemperature"] = [supply_temperature(source, nomination) for source in sources]
    for place, source in enumerate(sources):
        source.skip(*(f"coefficient-{letter}-heatCapacity" for letter in "ABC"))
        for tag, values in given.items():
            if values[place] <= 0:
                source.child(tag).fail(f"{values[place].text} is impossible")

    mean, mixed = {}, []
    for tag, values in given.items():
        mean[tag] = sum(weight * value for weight, value in zip(weights, values, strict=True)) / sum(weights)
        if any(w and abs(value / mean[tag] - 1) > 1e-9 for w, value in zip(weights, values, strict=True)):
            mixed.append(tag)
    if mixed:
        notes.append(f"the entries differ in {', '.join(mixed)}; their mean by flow is used everywhere")
    return {
        "gas": {
            "molar_mass": f"{mean['molarMass'] * 1e3:.10g} g/mol",
            "critical_temperature": f"{mean['pseudocriticalTemperature']:.10g} K",
            "critical_pressure": f"{mean['pseudocriticalPressure'] / 1e5:.10g} bar",
            "lower_heating_value": f"{mean['calorificValue'] / mean['normDensity'] / 1e6:.10g} MJ/kg",
            "heat_capacity_ratio": HEAT_CAPACITY_RATIO,
            "compressibility": COMPRESSIBILITY,
        },
        "standard_conditions": {
            "pressure": "1.01325 bar",
            "temperature": "0 degC",
            "density": f"{mean['normDensity']:.10g} kg/m^3",
        },
        "heat": _heat(nomination.scenario, mean["gasTemperature"], notes),
    }


def _heat(scenario: Element, gas_temperature: float, notes: list[str]) -> dict[str, str]:
    heat = {"gas_temperature": f"{round(gas_temperature - 273.15, 8) + 0.0:.10g} degC"}
    heat |= scenario.texts(TEMPERATURE, ambient_temperature="scenarioTemperature")
    heat |= scenario.texts(
        TEMPERATURE, ambient_temperature="ambientTemperature", soil_temperature="soilTemperature"
    )
    pipes = [pipe for pipe in scenario.all("pipe") if pipe.optional("soilTemperature", TEMPERATURE)]
    if pipes or "soil_temperature" in heat:
        notes.append("the nomination's soil temperatures are not used, since the gas is isothermal")
    return heat
