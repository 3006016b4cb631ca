"""What a result says about the law of its gas: the table `gas`, and warnings."""

from collections.abc import Iterator, Mapping
from typing import Any

from linepack.data.physics.correlations import aga
from linepack.data.physics.gas_fit import HEAD_TOLERANCE, Z_TOLERANCE, GasFit, is_within
from linepack.data.real_gas.gerg import HIGHEST_PRESSURE
from linepack.data.real_gas.scopes import SCOPES
from linepack.data.results.result import Result
from linepack.data.schema.case import Case
from linepack.data.schema.gas import Gas

Row = dict[str, Any]

_FAR_FROM_IDEAL = 0.03


def report_gas(result: Result, case: Case | None) -> Result:
    """A case that names its correlation, or stays with the default, gets no table."""
    gas = getattr(case, "gas", None)
    if case is None or not isinstance(gas, Gas):
        return result
    written = case._document.get("gas", {})
    if fit := gas.fit:
        rows = list(_rows(case, gas, fit, written))
        result.warnings += [*_poor_fits(gas, fit, written), *_compressions_beyond(result, gas, fit)]
    elif gas.compressibility == "dak" and "compressibility" not in written:
        rows = [{"property": "compressibility", "law": "'dak', since the case leaves the range of 'aga'"}]
    else:
        if gas.compressibility == 1 and "compressibility" not in written:
            result.warnings += _taken_as_ideal(case, gas)
        return result
    import pandas as pd

    result.tables["gas"] = pd.DataFrame(rows if result.has_state else [])
    return result


def _rows(case: Case, gas: Gas, fit: GasFit, written: Mapping[str, Any]) -> Iterator[Row]:
    corrected = f", {_count(fit.head_correction)}" if fit.head_correction else ""
    constant = not isinstance(gas.compressibility, str)
    laws = {
        "compressibility": f"{gas.compressibility:.4f}" if constant else _count(fit.compressibility),
        "head": f"k = {gas.heat_capacity_ratio:.3f}{corrected}",
        "temperature_rise": f"exponent {fit.heating_exponent:.3f}",
    }
    if (heat := getattr(case, "heat", None)) and not heat.isothermal:
        laws["heat_capacity"] = f"{gas.specific_heat / 1e3:.4g} kJ/kg/K"
    if getattr(case, "pipes", None) or getattr(case, "segments", None):
        laws["viscosity"] = f"{gas.viscosity * 1e3:.3g} cP"
    region = fit.region
    for name, law in laws.items():
        if (error := getattr(fit.errors, name)) is not None:
            compresses = name in ("head", "temperature_rise")
            given = ("heat_capacity_ratio" if compresses else name) in written and name != "compressibility"
            source = "written" if given else "correlated" if name == "viscosity" else "GERG-2008"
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


def _count(terms: tuple[object, ...]) -> str:
    return f"{len(terms)} term{'s' * (len(terms) > 1)}"


def _poor_fits(gas: Gas, fit: GasFit, written: Mapping[str, Any]) -> Iterator[str]:
    z, head = fit.errors.compressibility, fit.errors.head or 0.0
    if max(fit.region.pressures[1], fit.region.highest_discharge) > HIGHEST_PRESSURE:
        yield f"the gas's fit reaches above {HIGHEST_PRESSURE / 1e5:g} bar, where GERG-2008 is extrapolated"
    if z <= Z_TOLERANCE and head <= HEAD_TOLERANCE:
        return
    cause = "the gas may condense there, or be near its critical point"
    if not isinstance(gas.compressibility, str):
        cause = "this kind of case holds Z constant"
    elif z <= Z_TOLERANCE and "heat_capacity_ratio" in written:
        cause = "leave out gas.heat_capacity_ratio to have it fitted"
    heads = f" and the head by up to {head:.2%}" if head else ""
    yield f"over the case's range, Z differs from GERG-2008 by up to {z:.2%}{heads}; {cause}"


def _compressions_beyond(result: Result, gas: Gas, fit: GasFit) -> Iterator[str]:
    """Stations and networks give their own warnings for the states at suction and at nodes."""
    region = fit.region
    for row in _compressions(result):
        suction = row.get("suction_pressure_Pa") or row["inlet_pressure_Pa"]
        discharge = row.get("discharge_pressure_Pa") or row["outlet_pressure_Pa"]
        if discharge < suction * 1.0001 or (
            is_within(discharge / suction, region.ratios)
            and is_within(discharge, (0, region.highest_discharge))
            and (isinstance(gas.compressibility, str) or is_within(suction, region.pressures))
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


def _taken_as_ideal(case: Case, gas: Gas) -> Iterator[str]:
    """A design case without a compressibility has Z = 1, unless it was fitted."""
    if case.kind not in SCOPES:
        return
    pressure, temperature, _ = SCOPES[case.kind](case).usual[-1]
    if (
        abs(aga(pressure / gas.critical_pressure, temperature / gas.critical_temperature) - 1)
        > _FAR_FROM_IDEAL
    ):
        advice = 'a number, or "gerg"' if gas.composition else "a number"
        yield (
            f"the gas is taken as ideal, which at {pressure / 1e5:.3g} bar is more than "
            f"{_FAR_FROM_IDEAL:.0%} off; give gas.compressibility as {advice}"
        )
