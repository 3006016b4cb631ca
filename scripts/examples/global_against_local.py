"""How far from the proven optimum do a local solver and the operators' rule of thumb end?"""

from linepack.solvers import sweep

study = sweep(
    "pataveh-mixed",
    vary={"duty.flow [MMSCMD]": [90, 135, 165]},
    method=["global", "ipopt", "heuristic"],
)
gaps = study.table.pivot_table(index="duty.flow [MMSCMD]", columns="method", values="gap_to_best_bound")
print("Gap to the proven bound [%]")
print((100 * gaps).round(3))
