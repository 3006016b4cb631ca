"""A study's results, made ready for plotting."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any

import matplotlib as mpl
import pandas as pd

from linepack.data import Case, Study
from linepack.data.results.display import is_number
from linepack.reports.drawing.plot import COLOURS
from linepack.reports.kinds import report_kind
from linepack.reports.summaries import study_objective

_MOST_SETS = 16
_OTHER = "another set"
_NO_POINT = {"infeasible": "#d1d5db", "unknown": "#6b7280", "invalid": "#f3f4f6", _OTHER: "#3f3f46"}


class StudyFrame:
    """A study's results for plotting. `rows` adds the shown objective, `value`, and the running `set`."""

    def __init__(self, study: Study) -> None:
        self.study, self.objective = study, study_objective(study)
        self.cases: list[str] = list(study.record["cases"])
        self.methods: list[str] = study.record["methods"]
        self.inputs: list[str] = study.record["inputs"]
        self.varied: list[str] = study.record["varied"]  # by a grid, and not by a table
        self.leading_method = "global" if "global" in self.methods else self.methods[0]
        solved = study.table["status"] != "unknown"  # a schedule that did not hold has an objective too
        rows = study.table.assign(value=self.objective.shown(study.table["objective"].where(solved)))
        describe = {name: _set_namer(case) for name, case in study.cases.items()}
        rows["set"] = [
            status if pd.isna(value) else describe[case](running)
            for case, status, value, running in rows[["case", "status", "value", "running"]].to_numpy()
        ]
        self.rows = rows
        valid = rows[rows["status"] != "invalid"]
        counts = {"alike"} - set(study.record["settings"]) | (
            {"point"} if "pareto" in study.record else set()
        )
        self.numeric = [
            name for name in self.inputs if name not in counts and _numbers(valid[name]).nunique() > 1
        ]
        for name in self.numeric:
            rows[name] = _numbers(rows[name])
        # A method that has several seeds is shown by its first, where a plot has room for one run.
        self.firsts = firsts = rows.drop_duplicates(["scenario", "method"])
        self.leading = firsts[(firsts["method"] == self.leading_method) & (firsts["status"] != "invalid")]

    def colours(self, rows: pd.DataFrame) -> tuple[Any, dict[str, Any]]:
        """Return each row's running set, and each set's colour. The rarest sets share one colour."""
        solved = rows.dropna(subset="value")
        common = solved[solved["set"].isin(solved["set"].value_counts().index[:_MOST_SETS])]
        order = common.groupby("set")["value"].median().sort_values().index
        palette = [*COLOURS[:6], COLOURS[7], *mpl.colormaps["tab20b"](range(0, 20, 2))]
        colours = dict(zip(order, palette, strict=False)) | _NO_POINT
        sets = rows["set"].where(rows["set"].isin(colours), _OTHER)
        present = set(sets)
        return sets, {name: colour for name, colour in colours.items() if name in present}


def _numbers(column: Any) -> Any:
    return column.where(column.map(is_number)).astype(float)


def _set_namer(case: Case) -> Callable[[str], str]:
    """Return a function that names a running set, counting identical units as in `3 A + 1 B`."""
    alike = report_kind(case).alike_units(case)
    ids = re.compile("|".join([*(rf"{re.escape(i)}(?= |$)" for i in sorted(alike, key=len)[::-1]), r"\S+"]))

    @cache
    def describe(running: str) -> str:
        counts = Counter((alike.get(one, one), alike.get(one, one) != one) for one in ids.findall(running))
        return " + ".join(f"{n} {name}" if many else name for (name, many), n in counts.items()) or "none"

    return describe
