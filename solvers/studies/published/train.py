"""The figures of Garg's three-stage train, beside ours."""

from collections.abc import Iterator
from functools import partial

from linepack.data import Result
from linepack.data.results.published import Figure
from linepack.models import build_model
from linepack.solvers.studies.solving import solve
from linepack.solvers.verification.checks.train.recomputing import check_idaes, check_routes

_SOURCE, _CASE = "Garg: three intercooled stages", "intercooled-train"
_POWER, _GRAPHICAL_POWER, _GRAPHICAL_F = 551_092.7037, 684_083.3712, 0.776791
_PRESSURES = {1: 2.15443469, 2: 4.641588834}  # bar
_DWSIM_POWERS, _DWSIM_DUTIES, _PRINTED_SUM = (175.93, 175.41, 174.31), (177.45, 178.69), 526.65  # kW
_validation = partial(Figure, _SOURCE, _CASE, role="validation")
_erratum = partial(Figure, _SOURCE, _CASE, role="erratum", tolerance=None)


def published() -> Iterator[Figure]:
    model = build_model(_CASE)
    result = solve(model)
    if not result.solved:
        yield _validation("power", "W", _POWER, None, 1e-7, status=result.status, note=result.message)
        return
    check_routes(model, result)
    routes = result.tables["routes"].set_index("route")
    yield _validation("power", "W", _POWER, result.objective, 1e-7, status=result.status)
    for stage, pressure in _PRESSURES.items():
        ours = routes[f"pressure_{stage}_Pa"][result.method] / 1e5
        yield _validation(f"pressure after stage {stage}", "bar", pressure, ours, 1e-5, status=result.status)
    for route in ("closed form", "Newton", "quasi-Newton"):
        yield _validation(f"power, {route}", "W", _POWER, routes["power_W"][route], 1e-7)
    from_f = _GRAPHICAL_F * model.case.flow_work * model.case.duty.suction_temperature / (0.75 * 0.3)
    note = f"A slip: the report's own reading, f = {_GRAPHICAL_F}, gives {from_f:,.0f} W."
    yield _erratum("power, contour grid", "W", _GRAPHICAL_POWER, routes["power_W"]["contour grid"], note=note)
    check_idaes(model, result)
    yield from _against_dwsim(result)


def _against_dwsim(result: Result) -> Iterator[Figure]:
    power, duty = sum(_DWSIM_POWERS), sum(_DWSIM_DUTIES)
    if "idaes" in result.tables:
        table = result.tables["idaes"].set_index("quantity")
        for quantity, theirs in (("total power", power), ("total duty", duty)):
            label = f"DWSIM {quantity}, by IDAES ({table['properties'][quantity]})"
            yield _validation(label, "kW", theirs, table["idaes_W"][quantity] / 1e3, 0.02)
    else:
        note = " ".join(result.warnings)
        yield _validation("DWSIM total power, by IDAES", "kW", power, None, None, note=note)
    note = (
        f"The report misadds its three powers. It then adds {duty:.2f} kW of heat removed to get 882.79 kW; "
        "heat and shaft power do not add."
    )
    yield _erratum("sum of DWSIM's powers", "kW", _PRINTED_SUM, power, note=note)
