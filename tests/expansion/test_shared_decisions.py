"""Operating decisions that scenarios share, against each scenario solved alone under every such decision."""

import itertools
import math
import tomllib

import pytest
from network.network_builders import boosted

from linepack.data import InputError, bundled_cases, load_case
from linepack.models import build_model
from linepack.reports import plots
from linepack.solvers import compare, solve

SMALL = {"units.A.count": 2, "units.B.count": 2}
UNITS = "A1", "A2", "B1", "B2"
DAYS = {
    "mild": (3, {"duty.flow": "70 MMSCMD"}),
    "cold": (1, {"duty.flow": "95 MMSCMD", "duty.ambient_temperature": "0 degC"}),
}


def station(shared=("units.*.on",), **changes):
    scenarios = [{"id": name, "weight": weight, "set": own} for name, (weight, own) in DAYS.items()]
    return load_case("pataveh-mixed", SMALL | {"scenarios": scenarios, "shared": list(shared)} | changes)


def mean_fuel(running):
    """Return the mean with these units running, by the simulator's equal grid."""
    states = {f"units.{name}.{'must_run' if name in running else 'unavailable'}": True for name in UNITS}
    alone = [
        solve(load_case("pataveh-mixed", SMALL | own | states), "exhaustive") for _, own in DAYS.values()
    ]
    return (
        sum(
            weight * (one.objective or math.inf)
            for (weight, _), one in zip(DAYS.values(), alone, strict=True)
        )
        / 4
    )


def test_a_shared_running_set_is_the_best_of_all_sets():
    sets = [UNITS[:a] + UNITS[2 : 2 + b] for a, b in itertools.product(range(3), repeat=2) if a + b > 1]
    best = min(sets, key=mean_fuel)
    options = {"ga": {"population": 40, "generations": 15}}
    results = compare(station(), ["global", "ga"], options=options).results
    proved = results["global"]
    assert (proved.status, proved.strategy, proved.running) == ("optimal", "scenarios", " ".join(best))
    assert proved.objective == pytest.approx(mean_fuel(best), rel=2e-4)
    assert results["ga"].objective == pytest.approx(proved.objective, rel=0.01) and not results["ga"].message
    assert solve(station(shared=())).objective < 0.995 * proved.bound  # or sharing would not matter
    assert proved.tables["station"]["scenario"].tolist() == list(DAYS) and "maps" in plots(proved)


def test_only_what_is_named_is_shared():
    for shared in (["units.B*.on"], ["stations.*.units.B1.on", "units.B2.on"]):
        assert set(build_model(station(shared)).same_decision) == {("cold", f"units.B{k}.on") for k in (1, 2)}
    result = solve(station(["units.A1.speed"]), gap=1e-2)
    speeds = result.tables["units"].query("id == 'A1'")["speed_rpm"]
    assert result.status == "optimal" and speeds.min() == pytest.approx(speeds.max())


def test_scenarios_that_no_one_set_serves_are_infeasible():
    result = solve(station(**{"scenarios.mild.set": {"duty.flow": "30 MMSCMD"}}))
    assert result.status == "infeasible" and "no decisions that they share" in result.message


def test_a_network_shares_its_running_units():
    plain = load_case(boosted())
    demand = plain.limits_of(plain.node_by_id["out"].demand)[0]
    changes = [{"nodes.out.demand": f"{share * demand} kg/s"} for share in (1, 0.8)]
    scenarios = [{"id": f"day {k}", "set": own} for k, own in enumerate(changes)]
    case = load_case(plain, {"scenarios": scenarios, "shared": ["stations.*.units.*.on", "stations.S.state"]})
    results = compare(case, ["global", "ga"], gap=1e-3, options={"ga": {"evaluations": 4}}).results
    running = results["global"].running.split()
    states = {
        f"stations.S.units.{k}.{'must_run' if f'S.{k}' in running else 'unavailable'}": True
        for k in ("U1", "U2")
    }
    alone = [solve(load_case(plain, own | states), "ipopt").objective for own in changes]
    assert results["global"].status == "optimal"
    assert results["global"].objective == pytest.approx(sum(alone) / 2, rel=1e-3)
    assert results["ga"].solved and "share operating decisions" in results["ga"].message


def test_bad_paths_are_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"shared: 'units.A1.of' names no .* did you mean 'units.A1.on'"):
        build_model(station(["units.A1.of"]))
    with pytest.raises(InputError, match=r"the scenario 'cold' has no units\.B2\.on"):
        build_model(station(**{"scenarios.cold.set": {"units.B2": None}}))
    misplaced = (
        bundled_cases()["pataveh-mixed"].read_text() + '[[scenarios]]\nid = "a"\nshared = ["units.*.on"]'
    )
    with pytest.raises(InputError, match=r"scenarios\.a\.shared: it belongs to the whole case"):
        load_case(tomllib.loads(misplaced))
