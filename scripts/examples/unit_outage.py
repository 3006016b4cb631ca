"""What does it cost when a unit is out, also on a hot day? The scenarios are in outages.csv."""

from pathlib import Path

from linepack.solvers import sweep

study = sweep("pataveh-mixed", Path(__file__).with_name("outages.csv"))
table = study.table.set_index("name")
table["extra fuel [%]"] = 100 * (table["objective"] / table["objective"]["all units"] - 1)
print(table[["status", "objective", "extra fuel [%]", "running"]].round(3).to_string())
