"""A two-stage model taken apart: each scenario's program, and the binaries that all scenarios set alike."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from networkx.utils import UnionFind

from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.blocks.switched import find_switches, rows_outside
from linepack.solvers.bounds.blocks.symmetry import interchangeable
from linepack.solvers.kernel.expression import (
    Node,
    linear,
    split,
    substitute,
    var,
    variables_in,
    weighted_sum,
)
from linepack.solvers.kernel.fbbt.box import least_conceivable
from linepack.solvers.kernel.program import Program, Row


@dataclass(frozen=True)
class ScenarioPart:
    """One scenario's program. It bears an equal share of the first stage's cost, whatever its weight."""

    name: str
    program: Program
    switches: list[int]  # its copy of each binary of the first stage
    least_running: float  # a bound on its cost less that share
    runs_free: bool  # it has no other cost


class TwoStages(NamedTuple):
    """The scenarios, without any row that couples them but for the ties between their binaries."""

    parts: list[ScenarioPart]
    costs: list[float]  # of each binary of the first stage
    constant: float  # of the objective
    place_of: dict[int, int]  # for every copy of those binaries


def two_stages(problem: Problem) -> TwoStages | None:
    """Take a model with scenarios apart, or return None if a term of its cost couples them."""
    program = problem.program
    owners = {id(block): name for name, block in problem.model.scenario.items() if block.active}
    owner_of = [_owner(variable, owners) for variable in problem.variables]
    ties = _ties(problem.as_written, owner_of, len(owners))
    place_of = {index: place for place, tie in enumerate(ties) for index in tie.values()}

    def sole_owner(node: Node) -> str | None:
        found = {owner_of[i] for i in variables_in(node) if i not in place_of and i < len(owner_of)} - {None}
        return found.pop() if len(found) == 1 else None if found else ""

    constant, terms = split(program.objective)
    costs, running = [0.0] * len(ties), defaultdict[str, list[tuple[float, Node]]](list)
    for weight, term in terms:
        if term[0] == "var" and term[1] in place_of:
            costs[place_of[term[1]]] += weight
        elif owner := sole_owner(term):
            running[owner].append((weight, term))
        else:
            return None
    rows: dict[str | None, list[Row]] = defaultdict(list)
    for row in program.rows:
        rows[sole_owner(row.body)].append(row)
    # Each scenario has a copy of a row on the first stage alone. A tie says nothing within one.
    firsts = {index: var(min(ties[place].values())) for index, place in place_of.items()}
    moved = (row._replace(body=substitute(row.body, firsts)) for row in rows[""])
    common = list({row[:3]: row for row in moved}.values())
    parts = []
    for name in owners.values():
        own = [tie[name] for tie in ties]
        copies = {index: var(own[place]) for index, place in place_of.items() if index != own[place]}
        kept = (row._replace(body=substitute(row.body, copies)) for row in (*rows[name], *common))
        operating = replace(
            program, rows=tuple(kept), objective=substitute(weighted_sum(running[name]), copies)
        )
        investment = linear((cost / len(owners), index) for cost, index in zip(costs, own, strict=True))
        whole = replace(operating, objective=weighted_sum([(1.0, operating.objective), (1.0, investment)]))
        parts.append(ScenarioPart(name, whole, own, least_conceivable(operating), not running[name]))
    return TwoStages(parts, costs, constant, place_of) if parts else None


def _ties(program: Program, owner_of: list[str | None], count: int) -> list[dict[str, int]]:
    """Return each group of binaries that rows make equal and that has one in every scenario, by scenario."""
    tied: UnionFind[int] = UnionFind()
    for row in program.rows:
        constant, terms = split(row.body)
        if len(terms) == 2 and row.lower == row.upper == constant and terms[0][0] == -terms[1][0]:
            pair = [term[1] for _, term in terms if term[0] == "var"]
            if len(pair) == 2 and all(
                program.integer[i] and program.lower[i] >= 0 and program.upper[i] <= 1 for i in pair
            ):
                tied.union(*pair)
    groups = (
        {owner_of[i] or "": i for i in sorted(one, reverse=True)} for one in sorted(tied.to_sets(), key=min)
    )
    return [group for group in groups if len(group.keys() - {""}) == count]


def _owner(component: Any, owners: Mapping[int, str]) -> str | None:
    block = component.parent_block()
    return None if block is None else owners.get(id(block)) or _owner(block, owners)


def alike_places(problem: Problem, programs: list[tuple[Program, list[int]]]) -> list[list[int]]:
    """Return groups of places in the first stage whose units every scenario could swap at no cost.

    `programs` has each scenario's presolved program, with its binaries of the first stage.
    """
    labels: dict[int, list[int]] = defaultdict(list)
    for program, own in programs:
        switches = find_switches(problem, program)
        if set(own).intersection(program.free_integers) - {switch.on for switch in switches}:
            return []  # a swap would have to move that binary too
        groups = interchangeable(switches, replace(program, rows=rows_outside(program, switches)))
        group_of = {switch.on: number for number, group in enumerate(groups) for switch in group}
        for place, index in enumerate(own):
            labels[place].append(group_of.get(index, -1 - place))
    alike = defaultdict(list)
    for place, label in labels.items():
        alike[tuple(label)].append(place)
    return [places for places in alike.values() if places[1:]]
