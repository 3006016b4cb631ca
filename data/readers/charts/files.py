"""Charts that a case names by their files. They are written into the case, which then stands alone."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from linepack.data.errors import FieldError, InputError
from linepack.data.schema.faults import describe_faults

_FILES = ("file", "efficiency_file")


def with_charts_read(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return the document with each chart's `file`, and the keys that go with it, replaced by `lines`."""
    compressors = document.get("compressors")
    if not isinstance(compressors, Mapping) or not any(map(_names_a_file, compressors.values())):
        return document
    read = {}
    for name, keys in compressors.items():
        try:
            read[name] = _read(dict(keys), folder) if _names_a_file(keys) else keys
        except ValidationError as error:
            field, _, cause = describe_faults(error, keys, "").splitlines()[0][2:].partition(": ")
            raise FieldError(f"compressors.{name}.{field}", cause) from None
        except FieldError as error:
            raise FieldError(f"compressors.{name}.{error.field}", str(error)) from None
        except InputError as error:
            raise FieldError(f"compressors.{name}.file", str(error)) from None
    return document | {"compressors": read}


def _names_a_file(keys: object) -> bool:
    return isinstance(keys, Mapping) and keys.get("map") == "chart" and any(key in keys for key in _FILES)


def _read(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    from linepack.data.readers.charts.points import read_map_points
    from linepack.data.readers.charts.source import ChartOptions

    if "file" not in keys:
        raise FieldError("file", "missing; efficiency_file goes with the file of heads")
    if "map_units" in keys and "lines" not in keys:  # with lines, they are those of a chart that it replaces
        raise FieldError("map_units", "a file's headings give its units, or else flow_unit and head_unit")
    paths = []
    for key in _FILES:
        if not isinstance(keys.get(key, ""), str | Path):
            raise FieldError(key, f"should be the name of a file, not {keys[key]!r:.80}")
        paths.append(folder / Path(keys[key]).expanduser() if key in keys else None)
    points = read_map_points(paths[0], paths[1], ChartOptions.among(keys))
    used = {*_FILES, *ChartOptions.model_fields} - {"mechanical_efficiency"}
    return (
        {key: value for key, value in keys.items() if key not in used}
        | ({"process": points.process} if points.process != "isentropic" else {})
        | {"map_units": points.units.model_dump(), "lines": points.lines()}
    )
