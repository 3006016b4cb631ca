"""The `Calibration` that `calibrate` returns."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, NamedTuple

from linepack.data.measures.conversion import Conversion
from linepack.data.measures.spelling import without_datum
from linepack.data.results.result import Result

if TYPE_CHECKING:
    import pandas as pd

    from linepack.data.schema.case import Case

_LEVELS, _DIFFERENCES = ("value", "low", "high", "start"), ("accuracy", "bias", "error_before", "error_after")


class Written(NamedTuple):
    """The unit in which the user wrote a value or a column, with its conversion to SI."""

    unit: str
    conversion: Conversion


@dataclass(kw_only=True, eq=False)
class Calibration(Result):
    """A calibration is a result with the tables `estimates`, `errors`, `sensors` and `set_aside`, in SI.

    `fitted` has the values as `load_case` takes its overrides, and `fitted_case` is the case with them.
    `readings` has each reading beside the model's, before and after the fit.
    """

    fitted: dict[str, object]
    readings: pd.DataFrame = field(repr=False)
    written: dict[str, Written] = field(repr=False)  # by path

    @property
    def fitted_case(self) -> Case:
        assert self.solved_case is not None
        return self.solved_case

    @property
    def estimates(self) -> pd.DataFrame:
        return self.tables["estimates"]

    def _repr_html_(self) -> str:
        return self.shown()._repr_html_()

    def shown(self) -> Result:
        """Return it as a plain result whose tables are in the units that the user wrote."""
        sensors = self.tables["sensors"].drop_duplicates("quantity")
        units = self.written | {
            kind: self.written[path] for kind, path in sensors[["quantity", "path"]].to_numpy()
        }
        tables = {
            name: _shown(table, units) if "unit" in table else table for name, table in self.tables.items()
        }
        return replace(Result(**{one.name: getattr(self, one.name) for one in fields(Result)}), tables=tables)


def _shown(table: pd.DataFrame, units: dict[str, Written]) -> pd.DataFrame:
    import pandas as pd

    rows = table.to_dict("records")
    for row in rows:
        unit, conversion = units[row.get("path") or row["quantity"]]
        row |= {name: conversion.backward(row[name]) for name in _LEVELS if name in row}
        row |= {name: row[name] / conversion.factor for name in _DIFFERENCES if name in row}
        row["unit"] = unit if "value" in row else without_datum(unit)
    return pd.DataFrame(rows, columns=table.columns).rename(columns={"unit": "units"})
