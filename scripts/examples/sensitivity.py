"""Mahmoudimehr and Sanaye's three sensitivity figures, for both Pataveh stations.

python sensitivity.py [POINTS]
"""

import sys

from linepack.reports import write_report
from linepack.solvers import sweep

points = int(sys.argv[1]) if len(sys.argv) > 1 else 21
study = sweep(
    ["pataveh-identical", "pataveh-mixed"],
    vary={
        "duty.flow [MMSCMD]": f"100:200:{points}",
        "duty.suction_pressure [MPa]": f"5.03:5.86:{points}",
        "duty.discharge_pressure [MPa]": f"6.48:7.31:{points}",
    },
    one_at_a_time=True,
)
print(study.table.pivot_table(index="name", columns="case", values="objective", sort=False).round(3))
print("The figures are in", write_report(study, "sensitivity"))
