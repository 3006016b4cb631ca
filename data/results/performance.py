"""How well methods did over scenarios and seeds: the tables that a paper needs."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

SUCCESS = 0.01  # the greatest excess of a run that succeeds
MATCH = 1e-4  # and of one that matches the best point
_ZERO = 1e-6  # an objective this near to zero counts as zero


class Performance:
    """The success, excess and time of each method. `within` is the greatest excess of a successful run.

    A run's excess is its objective's distance from the best verified point of its scenario, by any method
    and seed, as a fraction of that point's objective. Scenarios in which no run found a point are left out.
    """

    def __init__(self, runs: pd.DataFrame, within: float = SUCCESS) -> None:
        """`runs` has a study's columns, and `sign`, which is -1 where the objective is maximised."""
        self._given, self.within = runs, within

    def at(self, within: float) -> Performance:
        """Return the same runs, judged by another excess: 0.001 for success within 0.1%."""
        return Performance(self._given, within)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Return the runs that count, each with its `excess` and whether it is a `success`."""
        runs = self._given
        cost = (runs["sign"] * runs["objective"].astype(float)).where(runs["status"] != "unknown")
        best = cost.groupby(runs["scenario"]).transform("min")
        excess = ((cost - best) / best.abs()).mask((cost == best) | (cost.abs() + best.abs() <= _ZERO), 0.0)
        excess = excess.mask(excess == float("inf"), 1.0)  # over a best of zero, as a gap counts it
        return runs.assign(excess=excess, success=excess <= self.within)[best.notna()]

    @cached_property
    def methods(self) -> pd.DataFrame:
        """Return a row for each case and method, over all its scenarios and seeds."""
        return self._summary(["case", "method"])

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """Return a row for each scenario and method, over its seeds."""
        return self._summary(["name", "scenario", "case", "method"])

    @cached_property
    def profile(self) -> pd.DataFrame:
        """Return the steps of Dolan and Moré's performance profile, with the scenarios as its problems.

        `share` of a method's runs succeed within `ratio` times the scenario's quickest successful run.
        """
        runs = self.runs
        seconds = runs["seconds"].where(runs["success"])
        counts = runs.groupby("method")["status"].transform("size")
        ratio = seconds / seconds.groupby(runs["scenario"]).transform("min")
        steps = runs[["method"]].assign(ratio=ratio, share=1 / counts).dropna().sort_values("ratio")
        steps["share"] = steps.groupby("method")["share"].cumsum().round(12)
        order = {method: place for place, method in enumerate(runs["method"].unique())}
        steps = steps.drop_duplicates(["method", "ratio"], keep="last")
        return steps.sort_values(
            "method", key=lambda names: names.map(order), kind="stable", ignore_index=True
        )

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables by the names of their files. There are none if no run found a point."""
        if self.runs.empty:
            return {}
        apart = {"performance_by_scenario": self.scenarios} if self.runs["scenario"].nunique() > 1 else {}
        return {"performance": self.methods, **apart, "performance_profile": self.profile}

    def _summary(self, keys: list[str]) -> pd.DataFrame:
        runs = self.runs.assign(found=self.runs["excess"].notna(), match=self.runs["excess"] <= MATCH)
        groups = runs.groupby(keys, sort=False)
        summary = groups.agg(
            runs=("status", "size"),
            found_rate=("found", "mean"),
            success_rate=("success", "mean"),
            match_rate=("match", "mean"),
        )
        for name in ("excess", "seconds"):
            for figure in ("mean", "median", "min", "max"):
                summary[f"{figure}_{name}"] = groups[name].agg(figure)
            # Within each scenario, so that it shows what the seeds do, and not what the scenarios do.
            variances = runs.groupby(list(dict.fromkeys([*keys, "scenario"])))[name].var()
            summary[f"std_{name}"] = variances.groupby(keys).mean() ** 0.5
        return summary.reset_index()
