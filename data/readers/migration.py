"""The migration of a case from format 1 to format 2.

Format 2 refuses four things that format 1 guessed. The migration writes those guesses into the document,
so that it means what it meant, and says what it wrote.
"""

from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from linepack.data.errors import first_of
from linepack.data.quantities import as_absolute
from linepack.data.schema.case import Case
from linepack.data.schema.economics import EconomicCase
from linepack.data.schema.gas import PARAFFINS, Gas

Document = dict[str, Any]

_HEATING_VALUE, _SERIES = "gas.lower_heating_value", "time.series"
_ABSOLUTE = "a pressure that may be gauge or absolute is read as absolute; write psia or psig"
_MACHINES = {"intercooled-train": "stage", "pipeline-design": "station"}
_NOT_READINGS = ("gas", "standard_conditions", "display", "sheets")


def migrated(document: Mapping[str, Any]) -> tuple[Document, dict[str, str]]:
    """Return the document in format 2, and a note for each guess, by the path of the first key it wrote.

    The document is not validated yet, so whatever is malformed is left for the schema to refuse.
    """
    bare: list[str] = []
    new = {
        key: value if key in _NOT_READINGS else _with_absolute_pressures(value, str(key), bare)
        for key, value in document.items()
    }
    notes = {**_write_heating_value(new), **_write_efficiency(new), **_write_objective(new)}
    notes |= _write_series(new) | ({bare[0]: f"{first_of(bare)}: {_ABSOLUTE}"} if bare else {})
    return new | {"format": 2}, {path: f"migrated from format 1: {note}" for path, note in notes.items()}


def notes_that_matter(notes: Mapping[str, str], case: Case, measures_energy: bool) -> dict[str, str]:
    """Return the notes, less those on guesses that the validated case makes no use of."""
    gas, time = getattr(case, "gas", None), getattr(case, "time", None)
    burns = isinstance(case, EconomicCase) and case.energies[0]
    matters = {
        _HEATING_VALUE: isinstance(gas, Gas) and not gas.heat_is_given and (burns or measures_energy),
        _SERIES: time is not None and any(table._has_bare_pressures for table in time.series),
    }
    return {path: note for path, note in notes.items() if matters.get(path, True)}


def _with_absolute_pressures(item: Any, path: str, changed: list[str]) -> Any:
    if isinstance(item, Mapping):
        return {key: _with_absolute_pressures(item[key], f"{path}.{key}", changed) for key in item}
    if isinstance(item, list):
        # A list of plain values, such as the pressures along a pipe, stands under its own key.
        paths = (
            f"{path}.{one.get('id', n)}" if isinstance(one, Mapping) else path for n, one in enumerate(item)
        )
        return [_with_absolute_pressures(one, own, changed) for one, own in zip(item, paths, strict=True)]
    if isinstance(item, str) and path.endswith("pressure") and (absolute := as_absolute(item)) != item:
        changed.append(path)
        return absolute
    return item


def _write_series(document: Document) -> dict[str, str]:
    if not isinstance(time := document.get("time"), dict):
        return {}
    for table in _entries(time, "series"):
        table["absolute_pressures"] = True
    return {_SERIES: f"'{_SERIES}': {_ABSOLUTE}"}


def _write_heating_value(document: Document) -> dict[str, str]:
    gas = document.get("gas")
    if not isinstance(gas, Mapping) or "gravity" not in gas or any("heating_value" in str(k) for k in gas):
        return {}
    document["gas"] = {**gas, "lower_heating_value": PARAFFINS}
    return {
        _HEATING_VALUE: f"'{_HEATING_VALUE}': the gas is known only by its gravity, so it burns as pure "
        f'"{PARAFFINS}" do, which is too well if it holds N2 or CO2; give its composition or a heating value'
    }


def _write_efficiency(document: Document) -> dict[str, str]:
    if (machine := _MACHINES.get(str(document.get("kind")))) is None:
        return {}
    key = f"{machine}_defaults"
    defaults = document.get(key, {})
    if not isinstance(defaults, Mapping) or "efficiency" in defaults:
        return {}
    if all("efficiency" in entry for entry in _entries(document, f"{machine}s")):
        return {}
    document[key] = {**defaults, "efficiency": 1.0}
    path = f"{key}.efficiency"
    return {path: f"'{path}': a {machine} without an efficiency is ideal, with 1; give the real one"}


def _write_objective(document: Document) -> dict[str, str]:
    if "objective" in document or "drivers" not in document:
        return {}
    from linepack.data.machinery.drivers import AnyDriver

    try:
        drivers = TypeAdapter(dict[str, AnyDriver]).validate_python(document["drivers"])
    except ValidationError:
        return {}
    units = (
        unit for place in (document, *_entries(document, "stations")) for unit in _entries(place, "units")
    )
    electric = {drivers[name].electric for unit in units if (name := str(unit.get("driver"))) in drivers}
    if False not in electric or not (True in electric or document.get("boosters")):
        return {}
    document["objective"] = "fuel"
    return {"objective": "'objective': it is fuel, to which electricity is free; choose fuel, power or money"}


def _entries(table: Mapping[str, Any], key: str) -> list[Document]:
    entries = table.get(key)
    return [entry for entry in entries if isinstance(entry, dict)] if isinstance(entries, list) else []
