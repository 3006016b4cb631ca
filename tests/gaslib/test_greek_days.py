"""GasLib-134 is a tree with given flows, so each day's least power follows from intervals of pressure."""

import math
import re

import networkx as nx
import pytest

from linepack.data import load_case
from linepack.solvers import solve


def least_power(case):
    """None if no pressures will do."""
    (station,) = case.stations
    graph = nx.Graph((arc.start, arc.end, {"arc": arc}) for arc in case.arcs if arc is not station)
    flow_work = 0.88 * case.gas.specific_gas_constant * case.heat.ground

    def branch(name, parent=None):
        """The pressures at this node that suit all beyond it, and the flow that they take."""
        node = case.node_by_id[name]
        low, high = node.pressure_limits
        taken = case.exchange_limits(node)[0] * (-1 if node.supply else 1)
        for child in graph[name].keys() - {parent}:
            arc, (least, most, flow) = graph[name][child]["arc"], branch(child, name)
            if least > most or (arc.element == "control_valve" and flow < 0):
                return math.inf, 0, 0
            if arc.element == "pipe":
                factor = (2 * math.log10(3.7 * arc.diameter / arc.roughness)) ** -2
                loss = factor * arc.length / arc.diameter * flow_work * flow * abs(flow) / arc.area**2
                least, most = (math.sqrt(max(p**2 + loss, 0)) for p in (least, most))
            elif arc.element == "control_valve":
                least, most = least + arc.min_pressure_drop if flow else 0, math.inf
            low, high, taken = max(low, least), min(high, most), taken + flow
        return low, high, taken

    (low_in, high_in, _), (low_out, high_out, flow) = branch(station.start), branch(station.end)
    if low_in > high_in or low_out > high_out or flow < -1e-9 or (flow > 1e-9 and low_in > high_out):
        return None
    exponent = 0.296 / 1.296
    return max(flow, 0) * flow_work / exponent * (max(low_out / high_in, 1) ** exponent - 1) / 0.8


@pytest.mark.parametrize("day", ["2012-12-11", "2012-12-19", "2014-02-26", "2015-12-03", "2013-08-09"])
def test_a_days_optimum_is_proved_and_is_that_of_the_intervals(load_shipped, day):
    case = load_shipped(134, day)
    result = solve(case)
    assert (result.status, result.objective) == ("optimal", pytest.approx(least_power(case), 1e-4))
    assert day != "2012-12-11" or round(result.objective) == 7367


@pytest.mark.parametrize("watts", [100, 2000])
def test_a_day_that_needs_next_to_no_power_is_proved(shipped, tmp_path, watts):
    """The pressure rises by a few parts in a million, so the rows' margin is worth more than the gap."""
    folder, low, high = shipped / "GasLib-134", 0.99, 1.0
    text, day = (folder / "2012-12-11.scn").read_text(), tmp_path / "day.scn"
    for _ in range(20):
        share = (low + high) / 2
        day.write_text(re.sub(r'(?<=value=")[^"]+', lambda flow, k=share: repr(k * float(flow[0])), text))
        least = least_power(case := load_case(folder / "GasLib-134-v2.net", nomination=day))
        if watts / 2 < least < 2 * watts:
            break
        low, high = (low, share) if least > watts else (share, high)
    result = solve(case)
    assert watts / 2 < least < 2 * watts
    assert (result.status, result.objective) == ("optimal", pytest.approx(least, 1e-4))
    assert result.bound <= least
