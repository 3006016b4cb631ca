"""The tables over time, cut down to what fits a screen."""

import math

import pandas as pd

from linepack.data import Result

_MOST_TIMES = 25


def terminal_tables(result: Result) -> dict[str, pd.DataFrame]:
    tables = result.tables
    times = tables["totals"]["time_s"].tolist()
    shown = {*times[:: math.ceil(len(times) / _MOST_TIMES)], times[-1]}
    totals = tables["totals"][tables["totals"]["time_s"].isin(shown)]
    condensed = {"totals_over_time": totals.loc[:, (totals != 0).any() & totals.fillna(0).any()]}
    if not (units := tables["units"]).empty:
        condensed["units"] = _runs(units)
    if not (nodes := tables["nodes"]).empty:
        pressures = nodes.groupby("id", sort=False)["pressure_Pa"]
        extremes = pressures.agg(least_pressure_Pa="min", greatest_pressure_Pa="max", last_pressure_Pa="last")
        condensed["nodes"] = extremes.reset_index()
    return condensed | {
        name: tables[name] for name in ("summary", "saving", "replay", "violations", "gas") if name in tables
    }


def _runs(units: pd.DataFrame) -> pd.DataFrame:
    """A row for each stretch in which a unit runs."""
    rows = []
    for name, own in units.groupby("id", sort=False):
        begins = own["time_s"].shift(fill_value=0.0)
        for _, run in own[own["on"]].groupby((own["on"] != own["on"].shift()).cumsum()):
            rows.append(
                {
                    "id": name,
                    "runs_from_s": begins[run.index[0]],
                    "until_s": run["time_s"].iloc[-1],
                    "least_speed_rpm": run["speed_rpm"].min(),
                    "greatest_speed_rpm": run["speed_rpm"].max(),
                    "least_surge_margin": run["surge_margin"].min(),
                    "greatest_power_W": run["power_W"].max(),
                }
            )
    return pd.DataFrame(rows)
