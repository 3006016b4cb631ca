"""Time the proofs of edited models beside the unedited ones. Exits with 1 if one is slow or not proved."""

import argparse
import statistics
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo

from linepack.data import Case, Result, load_case
from linepack.models import build_model
from linepack.solvers import solve

from .trial import cpu_seconds

_MOST_RATIO, _ALWAYS_QUICK = 10.0, 2.0  # an edit may take so many times as long, or so many seconds
_GAPS = {"pataveh-mixed": 1e-4, "khormoj": 1e-3, "ten-unit-station": 1e-3}
_SMALL = 50e3  # W; a GasLib-134 day that needs less is the kind that rounding once kept from a proof


class Timed(NamedTuple):
    result: Result
    seconds: float  # of CPU, the median


def free_tally(model: Any) -> None:
    model.nox = pyo.Var()
    model.nox_law = pyo.Constraint(expr=model.nox == model.fuel**2)


def free_tally_in_each_unit(model: Any) -> None:
    for unit in _units(model):
        unit.nox = pyo.Var()
        unit.nox_law = pyo.Constraint(expr=unit.nox == unit.fuel**2)


def binary_named_on_in_a_pipe(model: Any) -> None:
    """Charge a fee for a pipe that carries gas, by a binary named `on`."""
    pipe = next(iter(model.pipe.values()))
    pipe.on = pyo.Var(domain=pyo.Binary)
    pipe.in_use = pyo.Constraint(expr=pipe.mass_flow <= 2000 * pipe.on)
    model.objective.expr *= 1 + 0.01 * pipe.on


def two_stations(model: Any) -> Any:
    both = pyo.ConcreteModel()
    both.east, both.west = model, build_model(model.case)
    both.total = pyo.Objective(expr=both.east.objective.expr + both.west.objective.expr)
    both.east.objective.deactivate()
    both.west.objective.deactivate()
    return both


def abs_of_each_speed(model: Any) -> None:
    model.objective.expr += 1e-5 * sum(abs(unit.speed - 6500 * unit.on) for unit in _units(model))


def abs_of_a_difference(model: Any) -> None:
    first, second, *_ = _units(model)
    model.objective.expr += 1e-3 * abs(first.mass_flow - second.mass_flow)


def abs_of_the_total(model: Any) -> None:
    model.objective.expr += 0.02 * abs(model.power / 1e6 - 55)


def binaries_in_units(model: Any) -> None:
    """Keep each unit clear of a band of speeds, by a binary in its block."""
    for unit in _units(model):
        unit.fast = pyo.Var(domain=pyo.Binary)
        unit.below = pyo.Constraint(expr=unit.speed <= 6400 + 3000 * unit.fast)
        unit.above = pyo.Constraint(expr=unit.speed >= 6900 * unit.fast)


EDITS: dict[str, list[Callable[[Any], Any]]] = {
    "pataveh-mixed": [
        *(free_tally, free_tally_in_each_unit, two_stations),
        *(abs_of_each_speed, abs_of_a_difference, abs_of_the_total, binaries_in_units),
    ],
    "khormoj": [free_tally, free_tally_in_each_unit, binary_named_on_in_a_pipe, two_stations],
    "ten-unit-station": [free_tally, binary_named_on_in_a_pipe],
}


def _units(model: Any) -> list[Any]:
    return [block for block in model.block_data_objects() if block.component("compressor") is not None]


def timed(build: Callable[[], Any], repeats: int, method: str = "global", gap: float = 1e-4) -> Timed:
    seconds = []
    for _ in range(repeats):
        model, before = build(), cpu_seconds()
        result = solve(model, method, gap=gap)
        seconds.append(cpu_seconds() - before)
        if seconds[-1] > _ALWAYS_QUICK:
            break
    return Timed(result, statistics.median(seconds))


def _report(case: str, label: str, own: Timed, plain: Timed, wanted: str = "optimal") -> bool:
    ratio = own.seconds / plain.seconds
    met = own.result.status == wanted and (ratio <= _MOST_RATIO or own.seconds <= _ALWAYS_QUICK)
    objective = "" if own.result.objective is None else f"{own.result.objective:.7g}"
    cells = case, label, own.result.status, objective, f"{own.seconds:.2f}", f"{ratio:.1f}"
    print(f"| {' | '.join(cells)} |" + ("" if met else " missed"), flush=True)
    return met


def _edits_of(case: Case, repeats: int) -> list[bool]:
    def measured(edit: Callable[[Any], Any], method: str = "global") -> Timed:
        def build() -> Any:
            model = build_model(case)
            whole = edit(model)
            return model if whole is None else whole

        return timed(build, repeats, method, _GAPS[case.name])

    plain = measured(lambda _: None)
    met = [_report(case.name, "none", plain, plain)]
    if case.kind == "station":
        bonmin = measured(lambda _: None, "bonmin")
        _report(case.name, "none, by Bonmin", bonmin, plain, "local")
        met.append(plain.seconds < bonmin.seconds)
    for edit in EDITS[case.name]:
        met.append(_report(case.name, edit.__name__.replace("_", " "), measured(edit), plain))
    return met


def _small_days(folder: Path) -> list[bool]:
    """Time each day that needs only a few kilowatts, against the median of the other days."""
    cases = {
        day.stem: load_case(min(folder.glob("*.net")), nomination=day) for day in sorted(folder.glob("*.scn"))
    }
    days = {day: timed(lambda case=case: build_model(case), 1) for day, case in cases.items()}  # type: ignore[misc]
    usual = sorted(
        (one for one in days.values() if (one.result.objective or 0) >= _SMALL), key=lambda t: t[1]
    )
    plain = (usual or list(days.values()))[len(usual) // 2]
    _report(folder.name, "the median day above 50 kW", plain, plain)
    return [
        _report(folder.name, day, one, plain)
        for day, one in days.items()
        if 1 < (one.result.objective or 0) < _SMALL or one.result.status not in ("optimal", "infeasible")
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="*", choices=EDITS, default=list(EDITS))
    parser.add_argument("--repeats", type=int, default=5, help="of each solve under 2 s (default: 5)")
    parser.add_argument(
        "--gaslib-134", type=Path, metavar="FOLDER", help="it holds the network and some days"
    )
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be 1 or more")
    if (folder := options.gaslib_134) and not (any(folder.glob("*.net")) and any(folder.glob("*.scn"))):
        parser.error(f"{folder} should hold a .net file and .scn files")
    print("| Case | Edit | Status | Objective | CPU, s | × unedited |\n" + "| --- " * 6 + "|")
    met = [one for name in options.cases for one in _edits_of(load_case(name), options.repeats)]
    return int(not all(met + (_small_days(folder) if folder else [])))


if __name__ == "__main__":
    sys.exit(main())
