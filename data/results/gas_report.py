"""Reporting a result's gas law, in the table `gas` and in warnings."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from linepack.data.physics.blends import Law, Mixing
from linepack.data.physics.gas_fit import HEAD_TOLERANCE, Z_TOLERANCE, GasFit, is_within
from linepack.data.real_gas.gerg import HIGHEST_PRESSURE
from linepack.data.results.display import Display
from linepack.data.results.result import Result, table_records
from linepack.data.schema.case import Case
from linepack.data.schema.gas import Gas

Row = dict[str, Any]


def report_gas(result: Result, case: Case | None) -> Result:
    """Add the table `gas`, unless the case names all its laws, and withdraw an answer with a wet suction."""
    gas = getattr(case, "gas", None)
    if case is None or not isinstance(gas, Gas):
        return result
    if gas.composition and result.solved and (fault := next(_wet_suctions(result, case), None)):
        result.status, result.objective, result.bound, result.gap = "unknown", None, None, None
        result.message = f"{fault} {result.message}".strip()
    rows: list[Row] = []
    if fit := gas.fit:
        rows += _rows(case, gas, fit, gas._written)
        result.warnings += [*_poor_fits(gas, fit), *_compressions_beyond(result, gas, fit)]
    elif "compressibility" not in gas._written:
        law = (
            gas.compressibility
            if isinstance(gas.compressibility, str)
            else f"{gas.compressibility:.4f}, by dak"
        )
        rows.append({"property": "compressibility", "law": f"correlated: {law}"})
    if (cooling := gas._cooling) is not None:
        law = f"GERG-2008: {cooling.usual * 1e5:.2g} K/bar as a rule, within {cooling.error:.1f} K"
        rows.append({"property": "Joule-Thomson cooling", "law": law})
    if (mixing := gas._mixing) is not None:
        rows += _blend_rows(mixing)
    if not rows:
        return result
    import pandas as pd

    result.tables["gas"] = pd.DataFrame(rows if result.has_state else [])
    return result


def _rows(case: Case, gas: Gas, fit: GasFit, written: Collection[str]) -> Iterator[Row]:
    corrected = f", {_count(fit.head_correction)}" if fit.head_correction else ""
    laws = {
        "compressibility": _count(fit.compressibility),
        "head": f"k = {gas.heat_capacity_ratio:.3f}{corrected}",
        "temperature_rise": f"exponent {fit.heating_exponent:.3f}, {_count(fit.heating_terms)}",
    }
    if (heat := getattr(case, "heat", None)) and not heat.isothermal:
        laws["heat_capacity"] = f"{gas.specific_heat / 1e3:.4g} kJ/kg/K"
    if getattr(case, "pipes", None) or getattr(case, "segments", None):
        laws["viscosity"] = f"{gas.viscosity * 1e3:.3g} cP"
    region, reference = fit.region, "GERG-2008" if gas.composition else "GERG-2008, typical gas"
    for name, law in laws.items():
        if (error := getattr(fit.errors, name)) is not None:
            compresses = name in ("head", "temperature_rise")
            given = ("heat_capacity_ratio" if compresses else name) in written and name != "compressibility"
            source = "written" if given else "correlated" if name == "viscosity" else reference
            yield {
                "property": name.replace("_", " "),
                "law": f"{source}: {law}",
                "error_percent": float(f"{100 * error:.2g}"),
                "min_pressure_Pa": region.pressures[0],
                "max_pressure_Pa": region.highest_discharge if compresses else region.pressures[1],
                "min_temperature_K": region.temperatures[0],
                "max_temperature_K": region.temperatures[1],
                "max_ratio": region.ratios[1] if compresses else float("nan"),
            }


def _blend_rows(mixing: Mixing) -> Iterator[Row]:
    region, errors = mixing.region, mixing.errors
    found: list[tuple[Law, float | None]] = [
        ("compressibility", errors.compressibility),
        ("head", errors.head),
    ]
    for law, error in found:
        if error is not None:
            yield {
                "property": f"{law} of blends",
                "law": f"{mixing.reference}: {_count(mixing.laws[law])} more",
                "error_percent": float(f"{100 * error:.2g}"),
                "min_pressure_Pa": region.pressures[0],
                "max_pressure_Pa": region.pressures[1],
                "min_temperature_K": region.temperatures[0],
                "max_temperature_K": region.temperatures[1],
            }


def _count(terms: tuple[object, ...]) -> str:
    return f"{len(terms)} term{'s' * (len(terms) != 1)}"


def _poor_fits(gas: Gas, fit: GasFit) -> Iterator[str]:
    z, head = fit.errors.compressibility, fit.errors.head or 0.0
    if max(fit.region.pressures[1], fit.region.highest_discharge) > HIGHEST_PRESSURE:
        yield f"the gas's fit reaches above {HIGHEST_PRESSURE / 1e5:g} bar, where GERG-2008 is extrapolated"
    if z <= Z_TOLERANCE and head <= HEAD_TOLERANCE:
        return
    cause = "the gas may condense there, or be near its critical point"
    if z <= Z_TOLERANCE and "heat_capacity_ratio" in gas._written:
        cause = "leave out gas.heat_capacity_ratio to have it fitted"
    heads = f" and the head by up to {head:.2%}" if head else ""
    yield f"over the case's range, Z differs from GERG-2008 by up to {z:.2%}{heads}; {cause}"


def _compressions_beyond(result: Result, gas: Gas, fit: GasFit) -> Iterator[str]:
    """Yield a warning for the first compression outside the fit's range of ratios and pressures."""
    region = fit.region
    for row in _compressions(result):
        suction = row.get("suction_pressure_Pa") or row["inlet_pressure_Pa"]
        discharge = row.get("discharge_pressure_Pa") or row["outlet_pressure_Pa"]
        if discharge < suction * 1.0001 or (
            is_within(discharge / suction, region.ratios)
            and is_within(discharge, (0, region.highest_discharge))
        ):
            continue
        yield (
            f"{repr(row['id']) if 'id' in row else 'the station'} compresses from {suction / 1e5:.4g} to "
            f"{discharge / 1e5:.4g} bar, but the head is fitted to GERG-2008 for ratios of "
            f"{region.ratios[0]:.4g} to {region.ratios[1]:.4g}, between {region.pressures[0] / 1e5:.4g} and "
            f"{region.highest_discharge / 1e5:.4g} bar"
        )
        return


def _compressions(result: Result) -> Iterator[Row]:
    for name in {"station", "stations", "stages"} & set(result.tables):
        for row in result.tables[name].to_dict("records"):
            # A configuration may share the ratio among stages in series.
            if row["power_W"] > 0 and not isinstance(row.get("configuration"), str):
                yield {str(column): cell for column, cell in row.items()}


def _wet_suctions(result: Result, case: Case) -> Iterator[str]:
    """Yield a message for each wet suction, testing each compressor's coldest and extreme states."""
    from linepack.data.real_gas.phases import condensation

    states = defaultdict(list)
    for name, pressure, temperature, shares in _suctions(result, case):
        states[name, shares].append((round(pressure), round(temperature, 3)))
    for (name, shares), met in states.items():
        for pressure, temperature in {min(met), max(met), min(met, key=lambda state: state[1])}:
            if state := condensation(_composition(case, shares), pressure, temperature):
                text = Display(case).text
                yield (
                    f"The answer is withdrawn: at the suction of {name}, at {text('pressure_Pa', pressure)} "
                    f"and {text('temperature_K', temperature)}, the gas is {state}. Keep that state within "
                    "the gas's dry range, or give the composition that leaves the scrubber."
                )


def _composition(case: Any, shares: tuple[float, ...]) -> Mapping[str, float]:
    """Return the composition of the blend with these mass fractions of the default and the named gases."""
    if not shares:
        return case.gas.composition
    from linepack.data.real_gas.typical import mixed_composition

    gases = [case.gas, *case.gases.values()]
    return mixed_composition(
        gases, [share / gas.molar_mass for share, gas in zip(shares, gases, strict=False)]
    )


def _suctions(result: Result, case: Any) -> Iterator[tuple[str, float, float, tuple[float, ...]]]:
    """Yield the name, pressure, temperature and blend of each suction at which a compressor works."""
    if "arcs" not in result.tables:
        for row in _compressions(result):
            temperature = row.get("suction_temperature_K") or case.source.temperature
            yield (
                repr(row["id"]) if "id" in row else "the station",
                row["suction_pressure_Pa"],
                temperature,
                (),
            )
        return
    when = ("scenario", "time_s")
    nodes = {(row["id"], *map(row.get, when)): row for row in table_records(result.tables["nodes"])}
    names = ["default", *case.gases] if "blends" in result.tables else []
    blends = {
        (row["id"], row.get("scenario")): tuple(
            round(row.get(f"{name}_mass_fraction") or 0.0, 6) for name in names
        )
        for row in (table_records(result.tables["blends"]) if names else ())
    }
    for row in table_records(result.tables["arcs"]):
        if row["type"] in ("station", "booster") and (row["power_W"] or 0) > 1:
            node = nodes[row["from" if row["mass_flow_kg_s"] >= 0 else "to"], *map(row.get, when)]
            yield (
                repr(row["id"]),
                node["pressure_Pa"],
                node["temperature_K"],
                blends.get((node["id"], row.get("scenario")), ()),
            )
