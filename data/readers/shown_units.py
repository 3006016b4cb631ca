"""Choosing each quantity's display unit: the one asked for, else the one written, else a matching one."""

import math
import re
from typing import Any, NamedTuple

from linepack.data.errors import FieldError
from linepack.data.measures.conversion import Conversion, conversion
from linepack.data.measures.heating import basis_of, heating_value, split_basis
from linepack.data.measures.spelling import without_datum
from linepack.data.measures.words import DEFINITIONS
from linepack.data.quantities import Flow, flow_basis
from linepack.data.schema.case import Case
from linepack.data.schema.display_choices import DIMENSIONS, GAS_AMOUNTS, GAS_FLOWS, conversion_of
from linepack.data.schema.gas import to_mass_flow

# Where `Case.display_units` has a quantity, if not under its SI unit.
_WRITTEN_AS = {"pressure_drop": "pressure drop", "length": "length", "diameter": "diameter", "co2": "co2"}
_METRIC = {"pressure": "bar", "power": "MW", "energy": "MWh", "co2": "t/h"}
_FIELD = {
    "power": "hp",
    "energy": "hp-hr",
    "head": "ft-lbf/lbm",
    "volume_flow": "ACFM",
    "velocity": "ft/s",
}
_FIELD_LENGTHS = (0.0254, 0.3048, 1609.344)


class Shown(NamedTuple):
    """A display unit, with its conversion to SI."""

    unit: str
    conversion: Conversion  # from `unit` to SI


def shown_units(case: Case | None, *, by_mass: bool = False) -> dict[str, Shown]:
    """Return the display units, by the keys of `[display]` and by SI unit for other quantities.

    With `by_mass`, gas is not shown by volume or energy, which hold only for this case's gas.
    """
    written = {key: Shown(*found) for key, found in (case.display_units() if case else {}).items()}
    asked = case.display if case else {}
    usual = _METRIC | (_FIELD if _is_in_field_units(written) else {})
    units: dict[str, Shown] = {}
    for key, dimension in DIMENSIONS.items():
        own = written.get(_WRITTEN_AS.get(key, dimension.si_unit))
        unit = asked.get(key) or _implied(key, case, asked, units, is_written=own is not None)
        if unit or not own:
            unit = unit or usual.get(key, dimension.si_unit)
            own = Shown(unit, conversion_of(key, unit))
        units[key] = own
    flow = asked.get("flow") or (written["gas flow"].unit if "gas flow" in written else "kg/s")
    fuel = asked.get("fuel", flow)
    gas = {"flow": flow, "fuel": fuel, "line_pack": _amount_in(flow), "fuel_used": _amount_in(fuel)}
    if getattr(case, "gases", None):  # no one factor turns the mass of every blend into volume or energy
        units, by_mass = units | _of_blends(case, flow, written), True
    for key in (*GAS_FLOWS, *GAS_AMOUNTS):
        try:
            units[key] = _of_gas(asked.get(key, gas[key]), case, amount=key in GAS_AMOUNTS, by_mass=by_mass)
        except ValueError as error:
            raise FieldError(f"display.{key}", str(error)) from None
    return written | units


def _of_blends(case: Any, flow: str, written: dict[str, Shown]) -> dict[str, Shown]:
    """Return the units of the columns in energy and in standard volume, and those of the gas's quality."""
    is_field, gas, standard = _is_in_field_units(written), case.gas, case.standard_conditions

    def moles(rate: float, basis: str) -> float:
        return to_mass_flow(Flow(rate, basis, ""), gas.molar_mass, standard) / gas.molar_mass

    own = flow_basis(flow)[0]
    energy = flow if own == "W" and basis_of(flow) == "higher" else "Dth/d" if is_field else "MW HHV"
    volume = flow if own not in ("W", "kg/s") else "MMSCFD" if is_field else "MMSCMD"
    amounts = [key.removeprefix("J/") for key in written if key in ("J/Sm3", "J/scf", "J/Nm3")]
    amount = amounts[0] if amounts else "scf" if is_field else "Sm3"
    usual = "Btu/scf" if is_field else "MJ/Sm3"
    quality = (
        written[f"J/{amount}"]
        if amounts
        else Shown(usual, conversion(usual, f"J/{amount}") or Conversion(1.0))
    )
    per_cubic_metre = quality.conversion.factor * moles(1.0, "Sm3/s") / moles(1.0, f"{amount}/s")
    by_energy = Shown(energy, Conversion(flow_basis(energy)[1]))
    return {
        "gas_energy": by_energy,
        "W HHV": by_energy,
        "mol/s": Shown(volume, Conversion(moles(*flow_basis(volume)[::-1]))),
        "J/m^3": Shown(quality.unit, Conversion(per_cubic_metre)),
    }


def _is_in_field_units(written: dict[str, Shown]) -> bool:
    if length := written.get("length"):
        return any(math.isclose(length.conversion.factor, size) for size in _FIELD_LENGTHS)
    return "Pa" in written and written["Pa"].unit.lower().startswith(("psi", "lb"))


def _implied(
    key: str, case: Case | None, asked: dict[str, str], units: dict[str, Shown], *, is_written: bool
) -> str | None:
    if key == "pressure_drop" and ("pressure" in asked or not is_written):
        return without_datum(units["pressure"].unit)
    if key == "volume_flow":
        maps = (getattr(spec, "map_units", None) for spec in getattr(case, "compressors", {}).values())
        flows = (getattr(own, "flow", None) for own in maps)
        return next((unit for unit in flows if unit and conversion(unit, "m^3/s")), None)
    return None


def _amount_in(flow: str) -> str:
    """Return the amount that a unit of flow counts: MMscf for MMSCFD, and t for t/h."""
    unit, _ = split_basis(flow)
    spelled_out = DEFINITIONS.get(unit.lower(), unit).removeprefix("1 ")
    amount = re.split(r"/|\bper\b", spelled_out)[0].strip() + flow.removeprefix(unit)
    try:
        flow_basis(amount, amount=True)
    except ValueError:
        return {"W": f"MWh{flow.removeprefix(unit)}"}.get(basis := flow_basis(flow)[0], basis[:-2])
    return amount


def _of_gas(unit: str, case: Any, *, amount: bool, by_mass: bool) -> Shown:
    basis, scale = flow_basis(unit, amount=amount)
    if basis == "kg/s":
        return Shown(unit, Conversion(scale))
    if by_mass or not hasattr(case, "gas"):
        return Shown("kg" if amount else "kg/s", Conversion(1.0))
    if basis == "W":
        return Shown(unit, Conversion(scale / heating_value(basis_of(unit), case.gas)))
    standard = getattr(case, "standard_conditions", None)
    return Shown(unit, Conversion(to_mass_flow(Flow(scale, basis, unit), case.gas.molar_mass, standard)))
