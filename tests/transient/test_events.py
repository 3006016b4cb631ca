"""The simulator gets through ordinary events, or names the limit that ends it."""

import pytest
from network.network_builders import arc, network, source

from linepack.scripts.benchmarks.random_transients import fault_of, random_transient
from linepack.solvers import simulate


@pytest.mark.parametrize("law", ["colebrook-white", "fully-rough"])
def test_a_demand_that_falls_to_zero_settles_on_the_steady_state_without_it(law):
    def line(plant, **sections):
        nodes = {"in": source(), "town": {"demand": "20 kg/s"}, "plant": {"demand": f"{plant} kg/s"}}
        rough = {"law": law, "roughness": "0.02 mm"}
        pipes = [
            arc("in", "town", length="40 km", diameter="500 mm", **rough),
            arc("town", "plant", length="10 km", diameter="300 mm", **rough),
        ]
        return network(nodes, pipes=pipes, **sections)

    series = {"columns": ["time [h]", "nodes.plant.demand [kg/s]"], "rows": [[0, 10], [2, 0]]}
    result = simulate(line(10, time={"duration": "8 h", "step": "30 min", "series": [series]}))
    assert result.status == "feasible"
    last = result.tables["nodes"].query("time_s == 8 * 3600")["pressure_Pa"]
    assert list(last) == pytest.approx(list(simulate(line(0)).tables["nodes"]["pressure_Pa"]), rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_random_events_conserve_mass_and_end_for_a_reason(seed):
    case = random_transient(seed)
    assert fault_of(case, simulate(case)) == ""


def test_a_restart_into_a_drained_line_names_the_power_that_it_lacks():
    message = simulate(random_transient(91)).message
    assert "the unit 'A.T1': these controls ask far more power than its driver has" in message
