"""The `Result` that a solve returns, and its saved form."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args

from linepack.data.errors import InputError
from linepack.data.files import check_saved, read_text
from linepack.data.writers.files import write_text
from linepack.data.writers.folders import saved_file, saving_file

if TYPE_CHECKING:
    import pandas as pd

    from linepack.data.schema.case import Case

RESULT_FORMAT = 1
_MOST_RESULT_BYTES = 2**31

Saved = TypeVar("Saved")
Status = Literal["optimal", "local", "feasible", "infeasible", "unknown"]


@dataclass(kw_only=True, eq=False)
class Result:
    """A result is one method's answer to one case, in SI and rpm. A column's name ends in its unit."""

    case: str
    method: str
    status: Status
    objective: float | None = None
    objective_name: str = "objective"
    objective_unit: str = ""
    sense: Literal["minimize", "maximize"] = "minimize"
    bound: float | None = None
    gap: float | None = None
    max_violation: float | None = None
    running: str = ""  # the ids of the units that run, or of what is built
    seconds: float = 0.0
    solver: dict[str, str] = field(default_factory=dict)
    strategy: str | None = None  # the strategy of `global` that gave the bound or proved infeasibility
    message: str = ""
    warnings: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict, repr=False)  # the keywords that solve it again
    point: dict[str, float] = field(default_factory=dict, repr=False)  # each variable's value, for a `start`
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    solved_case: Case | None = field(default=None, repr=False)  # for plots and units; not saved

    def _repr_html_(self) -> str:
        from linepack.reports.html.markup import result_html

        return result_html(self)

    @property
    def solved(self) -> bool:
        """Return whether the result holds a verified point."""
        return self.status in ("optimal", "local", "feasible")

    @property
    def has_state(self) -> bool:
        """Return whether the tables describe a point, as they do for a simulation that breaks a limit."""
        is_traced = self.method in ("simulate", "roll") and any(map(len, self.tables.values()))
        return self.solved or self.objective is not None or is_traced

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that `--json` prints."""
        return {
            "format": RESULT_FORMAT,
            "case": self.case,
            "method": self.method,
            "status": self.status,
            "objective": {
                "name": self.objective_name,
                "value": _json_value(self.objective),
                "unit": self.objective_unit,
            },
            **{name: _json_value(getattr(self, name)) for name in _PLAIN_FIELDS},
            "tables": {name: table_records(table) for name, table in self.tables.items()},
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Result:
        """Rebuild a result from the JSON object that `to_dict` returns."""
        import pandas as pd

        check_format(saved)
        if saved["status"] not in get_args(Status):
            raise ValueError(f"status: {saved['status']!r} is unknown")
        return cls(
            case=saved["case"],
            method=saved["method"],
            status=saved["status"],
            objective=saved["objective"]["value"],
            objective_name=saved["objective"]["name"],
            objective_unit=saved["objective"]["unit"],
            tables={name: pd.DataFrame(rows) for name, rows in saved["tables"].items()},
            **{name: saved[name] for name in _PLAIN_FIELDS if name in saved},
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON, for `load_result`. It replaces no file but one of linepack's."""
        with saving_file(path) as file:
            write_text(file, to_json(self.to_dict()))


_LEADING = "case", "method", "status", "objective", "objective_name", "objective_unit"
_PLAIN_FIELDS = [one.name for one in fields(Result) if one.name not in (*_LEADING, "tables", "solved_case")]


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a saved result: a JSON file, or the `--out` folder that holds `result.json`."""
    return load_saved(path, "result", Result.from_dict)


def load_saved(path: str | os.PathLike[str], what: str, from_dict: Callable[[Any], Saved]) -> Saved:
    file = saved_file(Path(path), f"{what}.json") if Path(path).is_dir() else Path(path)
    check_saved(file, what)
    text = read_text(file, _MOST_RESULT_BYTES)
    try:
        return from_dict(json.loads(text))
    except KeyError as error:
        raise InputError(f"{file}: {error.args[0]}: missing from this {what}") from error
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{file}: not a linepack {what}: {error}") from error


def check_format(saved: dict[str, Any]) -> None:
    if saved["format"] != RESULT_FORMAT:
        raise ValueError(f"format: {saved['format']!r} is not one that this linepack reads ({RESULT_FORMAT})")


def to_json(document: Any) -> str:
    """Return a document as the indented JSON that linepack prints and saves."""
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def table_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a DataFrame's rows as dictionaries for JSON, with None for NaN and infinity."""
    return [{str(name): _json_value(cell) for name, cell in row.items()} for row in table.to_dict("records")]


def _json_value(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
