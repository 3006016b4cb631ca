"""Time the proofs of two two-stage models: a shared running set, and one design for many demands."""

import numpy as np

from linepack.data import Case, load_case
from linepack.solvers import solve

from .edits.trial import cpu_seconds


def with_scenarios(name: str, path: str, values: list[str], shared: list[str]) -> Case:
    scenarios = [{"id": value, "set": {path: value}} for value in values]
    return load_case(name, {"scenarios": scenarios, "shared": shared})


def main() -> None:
    duties = [f"{flow:.1f} MMSCMD" for flow in np.linspace(135, 165, 20)]
    demands = [f"{flow:.1f} kg/s" for flow in np.linspace(70, 99.7, 30)]
    for case, gap in (
        (with_scenarios("pataveh-mixed", "duty.flow", duties, ["units.*.on"]), 1e-3),
        (with_scenarios("loop-or-unit", "nodes.town.demand", demands, []), 1e-2),
    ):
        before = cpu_seconds()
        result = solve(case, gap=gap, time_limit=600)
        times = f"{result.seconds:.1f} s, {cpu_seconds() - before:.1f} s of CPU"
        print(f"{case.name}: {result.status} at {result.objective}, with a gap of {result.gap}, in {times}")


if __name__ == "__main__":
    main()
