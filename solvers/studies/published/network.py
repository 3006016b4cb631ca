"""The figures of the four papers on networks, beside ours."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from linepack.data import Case, Result, load_case
from linepack.data.physics.correlations import RANKINE
from linepack.data.results.published import Figure
from linepack.models import build_model
from linepack.solvers.studies.simulating import simulate
from linepack.solvers.studies.solving import solve

POUND = 0.45359237  # kg


class TenUnitRow(NamedTuple):
    running: int
    speed: float  # rpm
    flow: float  # kg/s
    fuel: float  # kg/s
    efficiency: float  # %
    outlet: float  # °R


# Krishnaswami's Table 2. The last three rows are its optima, at the mean of their speeds.
TEN_UNIT_ROWS = (
    TenUnitRow(10, 14_500, 662.51, 1.78, 76.11, 623.3),
    TenUnitRow(9, 14_500, 639.36, 1.58, 72.85, 617.2),
    TenUnitRow(8, 14_500, 608.10, 1.34, 68.43, 609.3),
    TenUnitRow(10, 12_435, 600, 1.14, 74.8, 599.3),
    TenUnitRow(9, 13_177, 600, 1.19, 71.8, 602.2),
    TenUnitRow(8, 14_218, 600, 1.26, 68.2, 606.2),
)


class LinePoint(NamedTuple):
    speeds: Sequence[float]  # rev/s, of the six units in order
    flow: float  # lbm/s
    efficiencies: Sequence[float]  # %


# Fahimnia's Table 2.
LINE_START = LinePoint((213.25, 191.75, 180) * 2, 377.87, (80.31, 78.5, 77.61) * 2)
LINE_END = LinePoint(
    (207, 186.25, 178.15, 206.9, 187, 178.05), 370.42, (80.2, 78.1, 77.58, 80.16, 78.34, 77.56)
)
LINE_FUEL_RATIO = 170.13 / 186

# Haddad's Table 7.
KHORMOJ_SPLIT = 0.337448559670782, 0.337448559670782, 0.325102880658436
KHORMOJ_POWER = 70_918.54e3  # W

BELGIAN_SUPPLY_COST = 89.08584  # million a day, from the GAMS model `gastrans`


def simulate_ten_units(case: Case, running: int, speed: float) -> TenUnitRow:
    """Simulate the ten-unit station with this many units at one speed, as a row of the paper's table."""
    speeds = {f"U{number}": f"{speed} rpm" for number in range(1, running + 1)}
    tables = simulate(load_case(case, {"controls.arcs.station.speeds": speeds})).tables
    unit, flow = tables["units"].iloc[0], tables["nodes"]["demand_flow_kg_s"].sum()
    fuel, outlet = tables["units"]["fuel_kg_s"].sum(), unit["discharge_temperature_K"] / RANKINE
    return TenUnitRow(running, speed, flow, fuel, 100 * unit["efficiency"], outlet)


def simulate_line(case: Case, speeds: Sequence[float]) -> tuple[LinePoint, float]:
    """Simulate the two-station line at these speeds, and return its operating point and its fuel."""
    paths = [f"controls.arcs.S{station}.speeds.U{unit}" for station in (1, 2) for unit in (1, 2, 3)]
    tables = simulate(
        load_case(case, {path: f"{speed} rev/s" for path, speed in zip(paths, speeds, strict=True)})
    ).tables
    units = tables["units"].query("on")
    flow = tables["nodes"]["demand_flow_kg_s"].sum() / POUND
    return LinePoint(speeds, flow, (100 * units["efficiency"]).tolist()), units["fuel_kg_s"].sum()


def solve_khormoj_split(case: Case, split: Sequence[float]) -> Result:
    """Minimise the power, with the flow shared among the first units in these fractions."""
    model = build_model(case)
    flow = model.node["suction"].supply.value
    for number, unit in enumerate(model.station["station"].unit.values()):
        unit.on.fix(int(number < len(split)))
        if number < len(split) - 1:
            unit.mass_flow.fix(split[number] * flow)
    return solve(model, "ipopt")


def published() -> Iterator[Figure]:
    yield from _two_station_line()
    yield from _khormoj()
    yield from _ten_unit_station()
    yield _belgium()


def _two_station_line() -> Iterator[Figure]:
    case, source = load_case("two-station-line"), "Fahimnia, Molaei and Ebrahimi: two stations"
    figure, fuels = partial(Figure, source, case.name, role="calibration"), []
    for label, printed in (("starting speeds", LINE_START), ("final speeds", LINE_END)):
        ours, fuel = simulate_line(case, printed.speeds)
        fuels.append(fuel)
        yield figure(f"{label}: flow", "lbm/s", printed.flow, ours.flow, 0.01)
        for unit in range(3):
            quantity = f"{label}: efficiency of S1.U{unit + 1}"
            yield figure(quantity, "%", printed.efficiencies[unit], ours.efficiencies[unit], 0.01)
    yield figure("final over starting fuel", "", LINE_FUEL_RATIO, fuels[1] / fuels[0], 0.01)
    best = solve(case, "ipopt")
    ratio = best.objective and best.objective / fuels[0]
    note = "The fitted maps allow a better point than the paper's GA found on its own maps."
    quantity = "optimised over starting fuel"
    yield figure(quantity, "", LINE_FUEL_RATIO, ratio, None, status=best.status, note=note)


def _khormoj() -> Iterator[Figure]:
    case, source = load_case("khormoj"), "Haddad, Behbahani and Shishesaz: Khormoj"
    figure = partial(Figure, source, case.name, role="calibration")
    at_split, best = solve_khormoj_split(case, KHORMOJ_SPLIT), solve(case, "ipopt")
    for quantity, result in (("power at the paper's split", at_split), ("least power", best)):
        power = result.objective and result.objective / 1e3
        yield figure(quantity, "kW", KHORMOJ_POWER / 1e3, power, 0.001, status=result.status)
    flows = best.tables["units"]["mass_flow_kg_s"] if best.solved else None
    share = None if flows is None else flows.max() / flows.sum()
    note = "The optimum is equal thirds, near the paper's split. The map was chosen to suit three units."
    quantity = "largest share of the flow"
    yield figure(quantity, "", KHORMOJ_SPLIT[0], share, 0.02, status=best.status, note=note)


def _ten_unit_station() -> Iterator[Figure]:
    case, source = load_case("ten-unit-station"), "Krishnaswami, Abbaspour, Chapman and Keshavarz: ten units"
    figure = partial(Figure, source, case.name, role="calibration")
    for printed in TEN_UNIT_ROWS:
        ours = simulate_ten_units(case, printed.running, printed.speed)
        for name, unit in (("flow", "kg/s"), ("fuel", "kg/s"), ("efficiency", "%"), ("outlet", "degR")):
            quantity = f"{printed.running} at {printed.speed:,} rpm: {name}"
            yield figure(quantity, unit, getattr(printed, name), getattr(ours, name), 0.02)
    best = solve(case, "ipopt")
    yield figure("optimum: units running", "", 10, len(best.running.split()), 0.0, status=best.status)
    yield figure("optimum: fuel", "kg/s", 1.14, best.objective, 0.02, status=best.status)


def _belgium() -> Figure:
    best = solve(load_case("belgium"), "global")
    cost = best.objective and -best.objective * 86_400 / 1e6
    source, quantity = "De Wolf and Smeers: the Belgian network", "least cost of supply"
    return Figure(
        source, best.case, quantity, "million/d", BELGIAN_SUPPLY_COST, cost, 1e-4, "validation", best.status
    )
