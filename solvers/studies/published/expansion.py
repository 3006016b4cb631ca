"""The published least costs of the matgas expansion files that GasModels.jl ships."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from linepack.data import InputError
from linepack.data.results.published import Figure
from linepack.solvers.studies.solving import solve

_SOURCE = "Borraz-Sánchez, Bent, Backhaus, Hijazi and Van Hentenryck 2016, as GasModels.jl lists them"
_TOLERANCE = 1e-3  # the costs are printed to four or five digits
_COSTS = {
    "case-6-ne": 1476.0,
    "A1": 144.45,
    "A3": 1781.0,
    "gaslib-40-E-5": 11.92,
    "gaslib-40-E-25": 41.08,
    "gaslib-40-E-50": 156.06,
    "gaslib-40-E-100": 551.64,
    "gaslib-135-F-5": 0.0,
    "gaslib-135-F-25": 60.43,
    "gaslib-135-F-50": 95.32,
    "gaslib-582-G-5": 0.0,
    "gaslib-582-G-50": 14.93,
}
_INFEASIBLE = ("gaslib-40-E-150", "gaslib-135-F-200", "gaslib-582-G-200")
_RELAXED = "the published value is that of a relaxation, so only a lower bound"
_NOT_COMPARABLE = {
    "A3": "the file as it ships has no design at the published cost",
    **dict.fromkeys(("gaslib-135-F-50", "gaslib-582-G-5", "gaslib-582-G-50"), _RELAXED),
}


def files_in(folder: Path) -> dict[str, Path]:
    """Return the matgas files in the folder that have a published result, by name."""
    found = {name: path for name in (*_COSTS, *_INFEASIBLE) if (path := folder / f"{name}.m").is_file()}
    if not found:
        cause = (
            "holds no matgas file with a published cost, such as A1.m"
            if folder.is_dir()
            else "no such folder"
        )
        raise InputError(f"--matgas {folder}: {cause}")
    return found


def published(files: dict[str, Path]) -> Iterator[Figure]:
    for name, path in files.items():
        result = solve(path)
        figure = partial(Figure, _SOURCE, name, role="validation", status=result.status)
        if name in _INFEASIBLE:
            found = None if result.status == "unknown" else float(result.status == "infeasible")
            yield figure("infeasible", "1 if so", 1.0, found, 0.0)
        else:
            note = _NOT_COMPARABLE.get(name, "")
            tolerance = None if note else _TOLERANCE
            yield figure("investment", "", _COSTS[name], result.objective, tolerance, note=note)
