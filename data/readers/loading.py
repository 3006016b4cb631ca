"""Loading a validated case from a bundled name, a file or a dict, and writing it back as TOML."""

import os
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

from pydantic import ValidationError

from linepack.data.errors import FieldError, InputError, suggest
from linepack.data.files import HELD, read_text
from linepack.data.kinds import case_schema, kind_names
from linepack.data.measures.heating import measuring
from linepack.data.readers.bundled import bundled_cases
from linepack.data.readers.charts.files import with_charts_read
from linepack.data.readers.gaslib import is_network_file, read_gaslib
from linepack.data.readers.matgas import is_matgas_file, read_matgas
from linepack.data.readers.migration import migrated, notes_that_matter
from linepack.data.readers.named_files import file_names, holding, without_folders, without_those_named
from linepack.data.readers.overrides import apply_overrides, parse_toml, path_steps
from linepack.data.readers.shown_units import shown_units
from linepack.data.readers.sizes import check_toml_size
from linepack.data.real_gas.choice import with_settled_gas
from linepack.data.schema.case import CASE_FORMAT, Case
from linepack.data.schema.faults import Place, describe_fault, describe_faults
from linepack.data.schema.gas import Gas

MOST_CASE_BYTES = 50 * 2**20
_GIVEN = "the case"  # stands for the file in messages, if the case is a dict


def load_case(
    source: str | os.PathLike[str] | Case | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    nomination: str | os.PathLike[str] | None = None,
) -> Case:
    """Read a bundled case, a TOML file, a GasLib network or a matgas file, or copy a case.

    `source` may also be a dict shaped like a case file, in which a list may be a DataFrame.
    `overrides` are set by dotted path. `nomination` is the .scn file that goes with a GasLib .net file.
    A case keeps what it read, so a copy ignores later changes to a file, unless `overrides` name it anew.
    Raises `InputError`, naming the file, the field and the cause.
    """
    if isinstance(source, Mapping) and nomination is None:
        document = {"format": CASE_FORMAT, "name": "case"} | _from_python(source, _GIVEN)
        return case_from_document(document, _GIVEN, overrides, Path.cwd())
    if not isinstance(source, str | os.PathLike | Case):
        given = "a dict and a nomination" if isinstance(source, Mapping) else type(source).__name__
        raise InputError(f"expected a case, its name or file, or a dict shaped like its file, not {given}")
    held = without_those_named(source._files, overrides, source._folder) if isinstance(source, Case) else {}
    with holding(held):
        return _load(source, overrides, nomination)


def _from_python(given: Mapping[str, Any], source: str) -> dict[str, Any]:
    from linepack.data.readers.case_sheets.layouts import layouts_of
    from linepack.data.readers.mappings import as_document

    try:
        return as_document(given, layouts_of(_schema_of({"format": CASE_FORMAT, **given})))
    except FieldError as error:
        raise InputError(describe_fault(error.field, str(error), source)) from None


def _load(
    source: str | os.PathLike[str] | Case,
    overrides: Mapping[str, Any] | None,
    nomination: str | os.PathLike[str] | None,
) -> Case:
    if not isinstance(source, Case) and is_network_file(Path(source)):
        path = find_case(source)
        document = read_gaslib(path, None if nomination is None else Path(nomination).expanduser())
        return case_from_document(document, str(source), overrides, path.parent.resolve())
    if nomination is not None:
        raise InputError(f"{nomination}: a nomination goes with a GasLib .net file")
    if isinstance(source, Case):
        case = case_from_document(source._document, source._source, overrides, source._folder)
        case._migration_notes = source._migration_notes
        return case
    path = find_case(source)
    if path.suffix.lower() in (".scn", ".cs", ".cdf"):
        raise InputError(f"{source}: name the GasLib .net file, and give the .scn file as its --nomination")
    if path.suffix.lower() in (".xlsx", ".xlsm", ".csv"):
        raise InputError(f"{source}: name the TOML file of the case, which names its tables under [sheets]")
    if is_matgas_file(path):
        return case_from_document(read_matgas(path), str(source), overrides, path.parent.resolve())
    check_toml_size(source, text := read_text(path, MOST_CASE_BYTES))
    try:
        document = parse_toml(text)
    except ValueError as error:
        raise InputError(f"{source}: not valid TOML: {error}") from error
    document.setdefault("name", path.stem)
    return case_from_document(document, str(source), overrides, path.parent.resolve())


def find_case(source: str | os.PathLike[str]) -> Path:
    path, bundled = Path(source).expanduser(), bundled_cases()
    if str(source) in bundled and not os.path.isfile(path):  # noqa: PTH113 - Path raises on long names
        return bundled[str(source)]
    if not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{source}: no such file or bundled case; {suggest(path.stem, bundled)}")
    return path


def case_from_document(
    document: Mapping[str, Any], source: str, overrides: Mapping[str, Any] | None, folder: Path
) -> Case:
    """Validate a parsed case. Validators find `folder`, where its relative paths start, in their context."""
    with holding(HELD.get({})) as files:
        case = _validated(document, source, overrides, folder)
        case._files = files
        if time := getattr(case, "time", None):  # warnings are saved with each result
            time._series = [
                one._replace(warnings=tuple(map(without_folders, one.warnings))) for one in time._series
            ]
        if getattr(case, "scenarios", None):
            _read_scenarios(case)
    try:
        return with_settled_gas(case)
    except FieldError as error:
        raise InputError(describe_fault(error.field, str(error), source)) from None


def unsettled_case(case: Case, overrides: Mapping[str, Any]) -> Case:
    """Return a copy of the case with these overrides, without fitting its gas."""
    with holding(dict(case._files)):
        return _validated(case._document, case._source, overrides, case._folder)


def _validated(
    document: Mapping[str, Any], source: str, overrides: Mapping[str, Any] | None, folder: Path
) -> Case:
    place: Place | None = None
    notes: dict[str, str] = {}
    try:
        if any(map(_is_of_sheets, [*document, *(overrides or ())])):
            document, overrides, place = _with_sheets(document, overrides or {}, folder)
        if type(document.get("format")) is int and document["format"] == 1:
            document, notes = migrated(document)  # overrides are written today, so in today's format
        document = apply_overrides(document, overrides) if overrides else dict(document)
        if any(hasattr(value, "columns") for value in (overrides or {}).values()):  # a DataFrame
            document = _from_python(document, source)
        document = with_charts_read(document, folder)
        with measuring(read_gas := cache(partial(_gas_of, document))):
            case = _schema_of(document).model_validate(document, context={"folder": folder})
        if measures_energy := bool(read_gas.cache_info().currsize):
            read_gas().require_heating_value("the case measures gas by its energy")
        if case.display:
            shown_units(case)  # some units need what the gas may lack
    except FieldError as error:
        raise InputError(describe_fault(error.field, str(error), source, place)) from None
    except ValidationError as error:
        raise InputError(describe_faults(error, document, source, place)) from None
    case._document, case._source, case._folder = document, source, folder
    case._migration_notes = notes_that_matter(notes, case, measures_energy)
    return case


def _read_scenarios(case: Any) -> None:
    common = {key: value for key, value in case._document.items() if key != "scenarios"}
    for scenario in case.scenarios:
        source = f"{case._source}: scenarios.{scenario.id}.set"
        own: Any = case_from_document(common, source, scenario.overrides, case._folder)
        for name in {*own.candidates, *case.candidates}:
            if own.candidates.get(name) != case.candidates.get(name):
                path = (own.candidates | case.candidates)[name].path
                raise InputError(f"{source}: {path}: all scenarios share the candidates and their costs")
        if own.objective_unit != case.objective_unit:
            raise InputError(
                f"{source}: prices: they are in {own.currency}, and others are in {case.currency}"
            )
        case._scenario_cases[scenario.id] = own


def _is_of_sheets(path: object) -> bool:
    return str(path).strip().partition(".")[0] == "sheets"


def _with_sheets(
    document: Mapping[str, Any], overrides: Mapping[str, Any], folder: Path
) -> tuple[Mapping[str, Any], Mapping[str, Any], Place | None]:
    """Read the sheets. Return the document, the remaining overrides, and each value's place in a sheet."""
    from linepack.data.readers.case_sheets.expansion import with_sheets_read

    later = {path: value for path, value in overrides.items() if not _is_of_sheets(path)}
    document = apply_overrides(document, {path: overrides[path] for path in overrides if path not in later})
    if "sheets" not in document:
        return document, later, None
    document, origins = with_sheets_read(document, _schema_of(document), folder)
    if isinstance(notes := document.get("notes"), list):
        document["notes"] = [without_folders(note) if type(note) is str else note for note in notes]
    changed = tuple(".".join([*path_steps(str(path)), ""]) for path in later)
    return document, later, lambda path: None if f"{path}.".startswith(changed) else origins.place(path)


def _gas_of(document: Mapping[str, Any]) -> Gas:
    try:
        return Gas.model_validate(document.get("gas"))
    except ValidationError:
        raise ValueError("a unit of energy needs a valid [gas]") from None


def case_to_toml(case: Case, folder: Path | None = None) -> str:
    """Return the case as self-contained TOML. For a `folder` near its own, it still names its series."""
    import tomli_w

    return tomli_w.dumps(saved_document(case, folder))


def saved_document(case: Case, folder: Path | None = None) -> dict[str, Any]:
    """Return the case's document with the contents of the files that it names written in.

    If `folder` lies within the case's own folder, or the reverse, relative file names are kept instead.
    """
    names = [Path(name) for name in file_names(case._document)] if case.kind in ("network", "station") else []
    if not names:
        return case._document
    if folder is not None and not any(name.is_absolute() or str(name).startswith("~") for name in names):
        old, new = case._folder.resolve(), folder.resolve()
        if old.is_relative_to(new) or new.is_relative_to(old):
            return _moved(case._document, Path(os.path.relpath(old, new)))

    from linepack.data.readers.standalone import same_series, with_files_written_in

    document = with_files_written_in(cast(Any, case))
    if not same_series(cast(Any, case), cast(Any, case_from_document(document, case._source, None, Path()))):
        raise InputError(f"{case._source}: time.series: they would not read back from a saved case")
    return document


def _moved(item: Any, way_back: Path, path: str = "") -> Any:
    if isinstance(item, list):
        return [_moved(member, way_back, path) for member in item]
    if isinstance(item, dict):
        return {key: _moved(value, way_back, f"{path}.{key}") for key, value in item.items()}
    return (way_back / item).as_posix() if any(file_names(item, path)) else item


def _schema_of(document: Mapping[str, Any]) -> type[Case]:
    version, kind = document.get("format"), document.get("kind")
    if version is None:
        raise FieldError("format", f"missing; start the file with format = {CASE_FORMAT}")
    if type(version) is not int or version < 1:
        raise FieldError("format", f"{version!r} is not a format number; the current one is {CASE_FORMAT}")
    if version > CASE_FORMAT:
        raise FieldError("format", f"{version} is newer than this linepack reads ({CASE_FORMAT}); upgrade it")
    if kind not in kind_names():
        cause = "missing" if kind is None else f"there is no kind '{kind}'"
        raise FieldError("kind", f"{cause}; {suggest(str(kind or ''), kind_names())}")
    if "sheet" in document:  # the schema cannot suggest a table that is gone before it looks
        raise FieldError("sheet", "unknown key; did you mean 'sheets'?")
    return case_schema(str(kind))
