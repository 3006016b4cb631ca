"""The `Comparison` that `compare` returns, and its saved form."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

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

if TYPE_CHECKING:
    import pandas as pd


@dataclass(kw_only=True, eq=False)
class Comparison:
    """A comparison holds several methods' results for one case, and any contradictions among them."""

    case: str
    results: dict[str, Result] = field(repr=False)  # by method
    bound: float | None  # the best proven bound that no verified point refutes
    table: pd.DataFrame  # method, status, objective, gap to `bound`, running, seconds, message
    local_optima: pd.DataFrame  # objective, running, times_found, methods; the best first
    contradictions: list[str]
    skipped: dict[str, str] = field(default_factory=dict)  # why each absent solver was left out

    def _repr_html_(self) -> str:
        from linepack.reports.html.markup import comparison_html

        return comparison_html(self)

    @property
    def best(self) -> Result | None:
        """Return the proven optimum, or else the best verified point, or else a proof of infeasibility."""
        results = list(self.results.values())
        solved = [result for result in results if result.solved]
        if not solved:
            return next((result for result in results if result.status == "infeasible"), None)
        sign = 1 if solved[0].sense == "minimize" else -1
        return min(
            [r for r in solved if r.status == "optimal"][:1] or solved,
            key=lambda r: sign * (r.objective or 0),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that `compare --json` prints."""
        return {
            "format": RESULT_FORMAT,
            "case": self.case,
            "bound": self.bound,
            "table": table_records(self.table),
            "local_optima": table_records(self.local_optima),
            "contradictions": self.contradictions,
            "skipped": self.skipped,
            "results": [result.to_dict() for result in self.results.values()],
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Comparison:
        """Rebuild a comparison from the JSON object that `to_dict` returns."""
        import pandas as pd

        check_format(saved)
        return cls(
            case=saved["case"],
            results={result["method"]: Result.from_dict(result) for result in saved["results"]},
            bound=saved["bound"],
            table=pd.DataFrame(saved["table"]),
            local_optima=pd.DataFrame(saved["local_optima"]),
            contradictions=saved["contradictions"],
            skipped=saved["skipped"],
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the comparison as JSON, for `load_comparison`. It replaces no file but one of linepack's."""
        with saving_file(path) as file:
            write_text(file, to_json(self.to_dict()))


def load_comparison(path: str | os.PathLike[str]) -> Comparison:
    """Read a saved comparison: a JSON file, or the `--out` folder that holds `comparison.json`."""
    return load_saved(path, "comparison", Comparison.from_dict)
