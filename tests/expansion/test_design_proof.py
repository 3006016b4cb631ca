"""The proof of what to build, against a search of every subset that shares nothing with it."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from network.network_builders import arc, column, network
from scipy.optimize import root

from linepack.models import build_model
from linepack.solvers import solve

FRICTION, COMPRESSIBILITY, TEMPERATURE, MOLAR_MASS = 0.01, 0.9, 288.15, 0.018
SOURCE, LEAST = 70.0, 45.0  # bar


pytestmark = pytest.mark.usefixtures("unexplained")


class Passive:
    """A meshed network with one source and given demands, so that each design has one state."""

    def __init__(self, seed, candidates=7):
        rng = np.random.default_rng(seed)
        self.count = count = int(rng.integers(5, 9))
        tree = [(int(rng.integers(k)), k) for k in range(1, count)]
        pairs = [tuple(rng.choice(count, 2, replace=False).tolist()) for _ in range(4)]
        standing = tree + pairs[:2]
        loops = [standing[k] for k in (0, *rng.integers(len(standing), size=candidates - 3))]
        self.pipes = [
            {
                "ends": ends[:: rng.choice([1, -1])],
                "km": int(rng.integers(20, 80)),
                "mm": int(rng.choice([400, 500, 600])),
                "cost": None if number < len(standing) else int(rng.integers(10, 100)),
            }
            for number, ends in enumerate(standing + loops + pairs[2:])
        ]
        self.pipes[-3] = self.pipes[-4] | {"cost": self.pipes[-3]["cost"]}  # two that differ only in cost
        self.candidates = range(len(standing), len(self.pipes))
        # Scale the demands so that the standing pipes lose more than is allowed, now and then far more.
        self.demands = np.append(0, rng.uniform(1, 10, count - 1))
        lost = SOURCE**2 - self.state(())[0].min()
        self.demands = (self.demands * math.sqrt(rng.uniform(1.2, 3) * (SOURCE**2 - LEAST**2) / lost)).round(
            3
        )

    def state(self, built):
        """The squared pressures in bar², and the flows by pipe."""
        there = [k for k, pipe in enumerate(self.pipes) if pipe["cost"] is None or k in built]
        incidence, resistances = np.zeros((self.count, len(there))), []
        for place, pipe in enumerate(self.pipes[k] for k in there):
            incidence[pipe["ends"], place] = -1, 1
            diameter, flow_work = pipe["mm"] / 1e3, COMPRESSIBILITY * 8.314462618 * TEMPERATURE / MOLAR_MASS
            area = math.pi * diameter**2 / 4
            resistances.append(FRICTION * pipe["km"] * 1e3 * flow_work / (diameter * area**2) / 1e10)
        incidence, resistances = incidence[1:], np.array(resistances)

        def errors(x):
            flows, lost = np.split(x, [len(there)])
            friction = resistances * flows * abs(flows)
            return np.append(incidence @ flows - self.demands[1:], incidence.T @ lost - friction)

        start = np.append(np.linalg.pinv(incidence) @ self.demands[1:], np.zeros(self.count - 1))
        found = root(errors, start, tol=1e-12)
        assert abs(found.fun).max() < 1e-6
        flows, lost = np.split(found.x, [len(there)])
        return SOURCE**2 - np.append(0, lost), dict(zip(there, flows, strict=True))

    def cheapest(self, allowed=lambda built, squares, flows: True):
        subsets = itertools.chain(*(itertools.combinations(self.candidates, n) for n in range(99)))
        for built in sorted(subsets, key=self.cost):
            squares, flows = self.state(built)
            if squares.min() >= LEAST**2 and allowed(built, squares, flows):
                return self.cost(built)
        return None

    def cost(self, built):
        return sum(self.pipes[k]["cost"] for k in built)

    def case(self, **sections):
        nodes = {f"n{k}": {"demand": f"{flow} kg/s"} for k, flow in enumerate(self.demands)}
        nodes["n0"] = {"pressure": f"{SOURCE} bar", "supply": "free"}
        pipes = [
            arc(*(f"n{k}" for k in pipe["ends"]), id=f"p{number}", length=f"{pipe['km']} km")
            | {"diameter": f"{pipe['mm']} mm"}
            | ({} if pipe["cost"] is None else {"build_cost": pipe["cost"]})
            for number, pipe in enumerate(self.pipes)
        ]
        written = {
            "objective": "investment",
            "squared_pressures": True,
            "gas": {"gravity": MOLAR_MASS / 0.0289647, "compressibility": COMPRESSIBILITY},
            "node_defaults": {"min_pressure": f"{LEAST} bar", "max_pressure": "80 bar"},
            "pipe_defaults": {"friction_factor": FRICTION},
        }
        return network(nodes, pipes=pipes, **written | sections)


def assert_least(result, cost):
    assert result.status == ("infeasible" if cost is None else "optimal"), result.message
    assert result.objective == (None if cost is None else pytest.approx(cost))
    assert "Contradiction" not in result.message


def built_in(result):
    return [int(name[1:]) for name, built in column(result, "arcs", "built").items() if built]


@pytest.mark.parametrize("seed", range(10))
def test_the_design_is_the_cheapest_of_all_subsets(seed):
    passive = Passive(seed)
    result = solve(passive.case())
    assert_least(result, passive.cheapest())
    assert result.strategy == "expansion"
    if result.status == "optimal":
        squares, _ = passive.state(built_in(result))
        assert result.tables["nodes"].pressure_Pa.to_numpy() / 1e5 == pytest.approx(squares**0.5, rel=1e-4)


def forbidden(model, passive, first):
    model.pipe[f"p{first}"].built.fix(0)
    return lambda built, squares, flows: first not in built


def forced(model, passive, first):
    model.pipe[f"p{passive.candidates[-3]}"].built.fix(1)
    return lambda built, squares, flows: passive.candidates[-3] in built


def together(model, passive, first):
    last = passive.candidates[-3]
    model.rule = pyo.Constraint(expr=model.pipe[f"p{first}"].built <= model.pipe[f"p{last}"].built)
    return lambda built, squares, flows: first not in built or last in built


def one_flow_in_a_row(model, passive, first):
    most = 0.5 * passive.demands.sum()
    model.rule = pyo.Constraint(
        expr=(-most, model.pipe["p0"].mass_flow + model.pipe["p2"].mass_flow / 9, most)
    )
    return lambda built, squares, flows: abs(flows[0] + flows[2] / 9) <= most


def one_flow_in_a_curve(model, passive, first):
    most = 0.9 * abs(passive.state(())[1][0])
    model.rule = pyo.Constraint(expr=model.pipe["p0"].mass_flow ** 4 <= most**4)
    return lambda built, squares, flows: abs(flows[0]) <= most


def a_candidate_limited(model, passive, first):
    most = 0.3 * abs(passive.state([first])[1][first])
    model.pipe[f"p{first}"].mass_flow.bounds = -most, most
    return lambda built, squares, flows: abs(flows.get(first, 0)) <= most


def a_mean_pressure(model, passive, first):
    model.rule = pyo.Constraint(
        expr=sum(node.pressure for node in model.node.values()) >= 58e5 * passive.count
    )
    return lambda built, squares, flows: (squares**0.5).mean() >= 58


def a_law_rewritten(model, passive, first):
    """The first pipe is twice as long, by a law of the user's."""
    pipe, (start, end) = model.pipe["p0"], (model.node[f"n{k}"] for k in passive.pipes[0]["ends"])
    drop = start.squared_pressure - end.squared_pressure
    pipe.flow_law.deactivate()
    model.rule = pyo.Constraint(expr=2 * pipe.flow_law[1].body - drop == 0)
    passive.pipes[0]["km"] *= 2
    return lambda built, squares, flows: True


def a_curved_cost(model, passive, first):
    model.objective.expr = pyo.sqrt(model.investment**2 + 1e-9)
    return lambda built, squares, flows: True


EDITS = [
    *(forbidden, forced, together, one_flow_in_a_row, one_flow_in_a_curve),
    *(a_candidate_limited, a_mean_pressure, a_law_rewritten, a_curved_cost),
]


@pytest.fixture(scope="module")
def solved_unedited():
    model = build_model(Passive(1, candidates=6).case())
    return model, built_in(solve(model))[0]


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_model_is_proved_as_it_stands(edit, solved_unedited):
    passive, model, first = Passive(1, candidates=6), solved_unedited[0].clone(), solved_unedited[1]
    allowed = edit(model, passive, first)
    assert_least(solve(model), passive.cheapest(allowed))


def with_boosters(seed):
    """Two supplies, and boosters that may drive gas round a loop. Here a design has many states."""
    rng = np.random.default_rng(seed)
    nodes = {name: {"demand": f"{rng.uniform(15, 45):.1f} kg/s", "min_pressure": "42 bar"} for name in "cdef"}
    nodes |= {"a": {"supply": "free", "max_pressure": "60 bar"}, "b": {"supply": "30 kg/s"}, "g": {}, "h": {}}

    def pipe(ends, **keys):
        return arc(*ends[:: rng.choice([1, -1])], length=f"{rng.integers(30, 90)} km", **keys)

    def cost():
        return {"build_cost": int(rng.integers(10, 60))}

    ways = rng.choice(["none", "bypassed", "compressed"], 2).tolist()
    return network(
        nodes,
        objective="investment",
        squared_pressures=True,
        pipe_defaults={"friction_factor": FRICTION, "diameter": "500 mm"},
        node_defaults={"min_pressure": "30 bar", "max_pressure": "70 bar"},
        pipes=[
            *(pipe(ends) for ends in ("ac", "cd", "ge", "ef", "fd", "bf")),
            *(pipe(ends, id=f"new-{ends}", **cost()) for ends in ("ac", "cd", "he")),
        ],
        boosters=[
            arc("c", "g", max_ratio=1.15, reverse_flow=ways[0]),
            arc("a", "h", min_ratio=1.05, max_ratio=1.3, reverse_flow=ways[1], **cost()),
        ],
    )


@pytest.mark.parametrize("seed", range(3))
def test_with_boosters_it_agrees_with_scip_on_every_subset(seed):
    case = with_boosters(seed)
    costs = {one.id: one.build_cost for one in case.arcs if one.build_cost is not None}
    subsets = itertools.chain(*(itertools.combinations(costs, n) for n in range(5)))
    least = None
    for built in sorted(subsets, key=lambda built: sum(map(costs.get, built))):
        model = build_model(case)
        for name in costs:
            model.arc[name].built.fix(int(name in built))
        if (least := solve(model, "scip").objective) is not None:
            break
    assert_least(solve(case), least)
