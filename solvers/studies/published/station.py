"""The fuel figures of Mahmoudimehr and Sanaye, beside ours."""

from collections.abc import Iterator

from linepack.data import Result, load_case
from linepack.data.results.published import Figure
from linepack.solvers.studies.solving import solve

_SOURCE = "Mahmoudimehr and Sanaye: station fuel"
_CASES = ("pataveh-identical", "pataveh-mixed")
# A change from the base duty, and the published fuel in kg/s for each case.
_FUEL: tuple[tuple[dict[str, str], tuple[float, float]], ...] = (
    ({}, (3.620, 3.738)),
    ({"flow": "100 MMSCMD"}, (2.430, 2.430)),
    ({"flow": "200 MMSCMD"}, (4.836, 5.152)),
    ({"suction_pressure": "5.03 MPa"}, (4.587, 4.690)),
    ({"suction_pressure": "5.86 MPa"}, (2.869, 2.978)),
    ({"discharge_pressure": "6.48 MPa"}, (3.099, 3.225)),
    ({"discharge_pressure": "7.31 MPa"}, (4.115, 4.251)),
)
_MIXED_BY_METHOD = {"heuristic": 3.753, "ga": 3.738, "exhaustive": 3.738, "bonmin": 3.738}


def _figure(
    result: Result, quantity: str, fuel: float, tolerance: float, role: str, note: str = ""
) -> Figure:
    return Figure(
        _SOURCE, result.case, quantity, "kg/s", fuel, result.objective, tolerance, role, result.status, note
    )


def published() -> Iterator[Figure]:
    for position, name in enumerate(_CASES):
        for change, fuels in _FUEL:
            result = solve(load_case(name, {f"duty.{key}": value for key, value in change.items()}))
            label = ", ".join(f"{key.removesuffix('_pressure')} {value}" for key, value in change.items())
            # The gas was fitted to the base duty, so only the changed duties test the model.
            role = "validation" if change else "calibration"
            yield _figure(result, label or "base duty", fuels[position], 0.003, role)
    for method, fuel in _MIXED_BY_METHOD.items():
        result = solve("pataveh-mixed", method)
        note = "The paper did not use Bonmin; this is its optimum." if method == "bonmin" else ""
        yield _figure(result, f"base duty, {method}", fuel, 0.0015, "calibration", note)
