"""The tables that sum up a comparison or a study for people, in the units that the user wrote."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from linepack.data.results.display import Column, Display, objective_column
from linepack.data.results.performance import MATCH
from linepack.data.results.study import Study, compares

if TYPE_CHECKING:
    import pandas as pd

    from linepack.data import Comparison, Result

STATUSES = ("optimal", "local", "feasible", "infeasible", "unknown", "invalid")


def comparison_table(comparison: Comparison) -> pd.DataFrame:
    """Return a comparison's table of methods, with the objective in its display unit."""
    column = objective_column(next(iter(comparison.results.values())))
    return _in_unit(comparison.table, column).rename(columns={"gap": "gap to bound"})


def optima_table(optima: pd.DataFrame, result: Result) -> pd.DataFrame:
    """Return a table of local optima, with the objective in its display unit."""
    if "methods" in optima:
        optima = optima.assign(methods=optima["methods"].map(" ".join))
    return _in_unit(optima, objective_column(result)).rename(columns={"times_found": "times found"})


def study_objective(study: Study) -> Column:
    """Return the column of a study's objective, which is in SI if its cases' objectives differ."""
    objectives = study._objectives or {("objective", "")}
    if len(objectives) > 1:
        return Display(None).objective("objective", "")
    return study_display(study).objective(*next(iter(objectives)))


def traded_objective(study: Study) -> Column | None:
    """Return the column of the other objective of a Pareto front, if the study is one."""
    front = study.record.get("pareto")
    return (
        study_display(study).objective(front["objective"].replace("_", " "), front["unit"]) if front else None
    )


def study_display(study: Study) -> Display:
    """Return the first case's display units, with gas shown by mass if it differs between scenarios."""
    first, *others = study.cases.values()
    gas = ("gas", "standard_conditions")
    varies = (
        any(re.split(r"[. ]", heading)[0] in gas for heading in study.record["inputs"])
        or any(getattr(case, name, None) != getattr(first, name, None) for case in others for name in gas)
        or bool(next(study._entries(), {}).get("nomination"))
    )
    return Display(first, by_mass=varies)


def scenario_table(study: Study) -> pd.DataFrame:
    """Return a study's results for display, without the columns that say nothing in it."""
    table, record, traded = study.table, study.record, traded_objective(study)
    if traded:
        table = table.assign(**{traded.heading: traded.shown(table[record["outputs"][0]])})
    columns = [
        *(["name"] if record["named"] else []),
        *(["case"] if len(record["cases"]) > 1 else []),
        *record["inputs"],
        *(["method"] if len(record["methods"]) > 1 else []),
        *(["seed"] if "seeds" in record else []),
        *("status", "objective"),
        *([traded.heading] if traded else []),
        *(["objective_unit"] if len(study._objectives) > 1 else []),
        "gap_to_best_bound" if compares(record) else "gap",
        *(name for name in ("running", "message") if table[name].any()),
    ]
    return _in_unit(table[columns], study_objective(study)).rename(
        columns={"gap_to_best_bound": "gap to bound"}
    )


def method_summary(study: Study) -> pd.DataFrame:
    """Count the statuses of each case and method, and give its gaps to the best proven bound."""
    import pandas as pd

    table, rows = study.table, []
    statuses = [status for status in STATUSES if (table["status"] == status).any()]
    for (case, method), own in table.groupby(["case", "method"], sort=False):
        row = {"case": case, "method": method} | {one: int((own["status"] == one).sum()) for one in statuses}
        if "gap_to_best_bound" in own:
            gaps = own["gap_to_best_bound"]
            solved = table["objective"].notna() & (table["status"] != "unknown")
            solvable = own["scenario"].isin(table.loc[solved, "scenario"])
            row["missed a solution"] = int((solvable & ~solved[own.index]).sum())
            row |= {"mean gap": gaps.mean(), "worst gap": gaps.max()}
        rows.append(row | {"mean seconds": own["seconds"].mean()})
    return pd.DataFrame(rows)


def performance_tables(subject: Comparison | Study) -> dict[str, pd.DataFrame]:
    """Return the table of the methods' performance by its title, if there are runs to sum up."""
    is_wanted = compares(subject.record) if isinstance(subject, Study) else "seed" in subject.table
    if not is_wanted or subject.performance.runs.empty:
        return {}
    table = subject.performance.methods
    percentages = {
        "found_rate": "found a point",
        "success_rate": f"within {subject.performance.within:.0%}",
        "match_rate": f"within {MATCH:.2%}",
        "mean_excess": "mean excess",
        "std_excess": "std excess",
        "max_excess": "worst excess",
    }
    shown = table[["case"] * (table["case"].nunique() > 1) + ["method", "runs"]].assign(
        **{f"{heading} [%]": (100 * table[name]).round(4) for name, heading in percentages.items()},
        **{name.replace("_", " "): table[name] for name in ("mean_seconds", "std_seconds", "max_seconds")},
    )
    return {"performance against the best point; std is over the seeds": shown}


def _in_unit(table: pd.DataFrame, column: Column) -> pd.DataFrame:
    converted = table.assign(objective=column.shown(table["objective"].astype(float)))
    return converted.rename(columns={"objective": column.heading})
