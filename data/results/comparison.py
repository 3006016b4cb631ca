"""The `Comparison` that `compare` returns, and its saved form."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from linepack.data.results.performance import Performance
from linepack.data.results.result import (
    RESULT_FORMAT,
    Result,
    check_format,
    load_saved,
    table_records,
    to_json,
)
from linepack.data.writers.files import write_text
from linepack.data.writers.folders import saving_file
from linepack.data.writers.folders.recognising import HISTORIES

if TYPE_CHECKING:
    import pandas as pd

OPTIMA_COLUMNS = ["objective", "running", "times_found", "methods"]


@dataclass(kw_only=True, eq=False)
class Comparison:
    """A comparison holds several methods' results for one case, and any contradictions among them."""

    case: str
    results: dict[str, Result] = field(repr=False)  # by method; the best run of one that had several seeds
    runs: list[Result] = field(default_factory=list, repr=False)  # one for each row of `table`
    bound: float | None  # the best proven bound that no verified point refutes
    table: pd.DataFrame  # method, any seed, status, objective, gap to `bound`, running, seconds, message
    local_optima: pd.DataFrame  # objective, running, times_found, methods; the best first
    contradictions: list[str]
    skipped: dict[str, str] = field(default_factory=dict)  # why each absent solver was left out

    def __post_init__(self) -> None:
        self.runs = self.runs or list(self.results.values())

    def _repr_html_(self) -> str:
        from linepack.reports.html.markup import comparison_html

        return comparison_html(self)

    @property
    def best(self) -> Result | None:
        """Return the proven optimum, or else the best verified point, or else a proof of infeasibility."""
        return _best_of(self.runs)

    @property
    def best_rows(self) -> pd.DataFrame:
        """Return the rows of `table` that belong to `results`: each method's best run."""
        return self.table.iloc[[self.runs.index(result) for result in self.results.values()]]

    @cached_property
    def performance(self) -> Performance:
        """Return each method's success, excess and time, with their spread over the seeds."""
        sign = -1 if self.runs[0].sense == "maximize" else 1
        return Performance(self.table.assign(name=self.case, scenario=1, case=self.case, sign=sign))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that an `--out` folder holds: the best point's, and those of all the runs."""
        import pandas as pd

        optima = self.local_optima.assign(methods=self.local_optima["methods"].map(" ".join))
        tables = {"comparison": self.table, **(self.performance.tables if "seed" in self.table else {})}
        tables |= (self.best.tables if self.best else {}) | {"local_optima": optima}
        labels = self.table[[name for name in ("method", "seed") if name in self.table]].to_dict("records")
        for name in HISTORIES:
            pairs = zip(labels, self.runs, strict=True)
            own = ((label, run.tables[name]) for label, run in pairs if name in run.tables)
            tables[name] = pd.DataFrame(
                [label | row for label, table in own for row in table.to_dict("records")]
            )
        return tables

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that `compare --json` prints."""
        return {
            "format": RESULT_FORMAT,
            "case": self.case,
            "bound": self.bound,
            "table": table_records(self.table),
            "local_optima": table_records(self.local_optima),
            **({"performance": table_records(self.performance.methods)} if "seed" in self.table else {}),
            "contradictions": self.contradictions,
            "skipped": self.skipped,
            "results": [result.to_dict() for result in self.runs],
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Comparison:
        """Rebuild a comparison from the JSON object that `to_dict` returns."""
        import pandas as pd

        check_format(saved)
        runs = [Result.from_dict(result) for result in saved["results"]]
        return cls(
            case=saved["case"],
            results=best_by_method(runs),
            runs=runs,
            bound=saved["bound"],
            table=pd.DataFrame(saved["table"]),
            local_optima=pd.DataFrame(saved["local_optima"], columns=OPTIMA_COLUMNS),
            contradictions=saved["contradictions"],
            skipped=saved["skipped"],
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the comparison as JSON, for `load_comparison`. It replaces no file but one of linepack's."""
        with saving_file(path) as file:
            write_text(file, to_json(self.to_dict()))


def best_by_method(runs: list[Result]) -> dict[str, Result]:
    """Return each method's best run, or its first if none has an answer."""
    own: dict[str, list[Result]] = {}
    for run in runs:
        own.setdefault(run.method, []).append(run)
    return {method: _best_of(results) or results[0] for method, results in own.items()}


def _best_of(results: list[Result]) -> Result | None:
    solved = [result for result in results if result.solved]
    if not solved:
        return next((result for result in results if result.status == "infeasible"), None)
    sign = 1 if solved[0].sense == "minimize" else -1
    proven = [result for result in solved if result.status == "optimal"]
    return min(proven[:1] or solved, key=lambda result: sign * (result.objective or 0))


def load_comparison(path: str | os.PathLike[str]) -> Comparison:
    """Read a saved comparison: a JSON file, or the `--out` folder that holds `comparison.json`."""
    return load_saved(path, "comparison", Comparison.from_dict)
