"""The figures of Garg's four-compressor line and of the branched pipeline, beside ours."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from linepack.data import load_case
from linepack.data.kinds.pipeline_design.case import PipelineCase
from linepack.data.physics.correlations import INCH, MILE, PSI
from linepack.data.quantities import Flow
from linepack.data.results.published import Figure
from linepack.solvers.simulation.physics.pipeline import shaft_power, unit_drop
from linepack.solvers.studies.solving import solve

_GARG, _LINE = "Garg: four compressors in line", "four-compressor-line"
_PRINTED_COST = 3_157_236.953
_PRINTED_PRESSURES = (300.0, 310.0, 348.7493, 377.8121, 400.0)  # psia
_PRINTED_LENGTH, _PRINTED_DIAMETER = 24.2188 * MILE, 35.4199 * INCH
_BEST_KNOWN = 6_999_381.56


def published() -> Iterator[Figure]:
    yield from four_compressor_figures()
    result = solve("branched-pipeline", time_limit=60)
    source = "Edgar, Himmelblau and Bickel: the branched pipeline (gasnet in MINLPLib)"
    figure = partial(Figure, source, result.case, role="validation", status=result.status)
    note = ""
    if result.bound is not None:
        note = f"Our proven bound is {result.bound:,.0f}; the best public one we found is 6,417,617."
    yield figure("best known cost", "USD/yr", _BEST_KNOWN, result.objective, 1e-7, note=note)


def four_compressor_figures() -> Iterator[Figure]:
    case = load_case(_LINE)
    assert isinstance(case, PipelineCase)
    station, segment, flow = case.stations[0], case.segments[0], case.mass_flow(case.source.flow)

    def cost(ratios: list[float], pipes: int) -> float:
        power = np.sum(shaft_power(case, station, flow, np.array(ratios)))
        return float(
            station.power_price * power + pipes * segment.price * _PRINTED_LENGTH * _PRINTED_DIAMETER
        )

    erratum = partial(Figure, _GARG, _LINE, role="erratum")
    result, longest = solve(case), solve(load_case(case, {"segment_defaults.length": "50 mile"}))
    faults = (
        "The published cost is not a solution. Its code inverts the ratios, so that compression earns money; "
        "counts five pipes; turns ratio <= K round; and freezes Weymouth's equation into linear rows."
    )
    for quantity, own, note in (
        ("least cost", result, faults),
        ("least cost with pipes of 50 miles", longest, ""),
    ):
        yield erratum(quantity, "USD/yr", _PRINTED_COST, own.objective, None, status=own.status, note=note)
    ratios = [outlet / inlet for inlet, outlet in pairwise(_PRINTED_PRESSURES)]
    by_code = cost([1 / ratio for ratio in ratios], 5)
    yield erratum("its point, by its code's formula", "USD/yr", _PRINTED_COST, by_code, 1e-5)
    note = "The same point, with the ratios the right way up."
    yield erratum("its point, by its equation 9", "USD/yr", _PRINTED_COST, cost(ratios, 5), None, note=note)
    per_length, power = unit_drop(case, segment, flow)
    drops = np.diff(np.square(_PRINTED_PRESSURES)) * PSI**2
    carried = flow * np.sqrt(drops * _PRINTED_DIAMETER**power / (per_length * _PRINTED_LENGTH))
    carried /= case.mass_flow(Flow.parse("1 MMSCFD"))
    yield erratum("its point, least flow in a pipe", "MMSCFD", 600.0, float(min(carried)), None)
    yield erratum("its point, greatest flow in a pipe", "MMSCFD", 600.0, float(max(carried)), None)
