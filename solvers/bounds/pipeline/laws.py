"""A pipeline's laws, read from the model's equations, so that a user may give them other coefficients."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from linepack.models.kinds.pipeline_design.assembly import inflow, outlet_pressure, throughput
from linepack.models.kinds.pipeline_design.coefficients import PipeLaw, head_exponent
from linepack.solvers.algebra.edits import Edits
from linepack.solvers.algebra.monomials import Expansion, Monomial, expanded, monomial
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import weighted_sum
from linepack.solvers.simulation.physics.pipeline_places import Place

_SAME = 1e-12  # coefficients that agree this well differ by rounding alone


class Variables(NamedTuple):
    """The program's indices of one node's variables. Without a segment or a station, some are -1."""

    suction: int
    discharge: int
    inflow: int
    throughput: int
    offtake: int
    length: int
    diameter: int
    built: int
    ratio: int
    power: int
    pipe_z: int  # a fitted gas has these two
    station_z: int


class Laws(NamedTuple):
    """The coefficients of one node's laws, in SI."""

    pipe: PipeLaw = PipeLaw(0, 2, 5)
    work: float = 0.0  # shaft power over flow and (ratio^exponent - 1)
    fuel_share: float = 0.0


def variables_of(problem: Problem, place: Place) -> Variables:
    model, name = problem.model, place.name
    segment = model.segment[place.segment.id] if place.segment else None
    station = model.station[name] if place.station else None
    own = [
        model.node[name].pressure,
        outlet_pressure(model, name),
        inflow(model, name),
        throughput(model, name),
    ]
    own += [model.delivery[name].mass_flow if name in model.delivery else None]
    own += [None] * 2 if segment is None else [segment.length, segment.diameter]
    own += [None] * 3 if station is None else [station.built, station.ratio, station.power]
    own += [None if block is None else block.component("compressibility") for block in (segment, station)]
    return Variables(*(problem.draft.positions.get(id(variable), -1) for variable in own))


def laws_kept(edits: Edits) -> bool:
    """Return whether the edits kept each law, apart from the routes and those that are read afresh."""
    return all(
        name.endswith((".flow_law", ".shaft_power", ".fuel_draw", ".route_length")) for name in edits.lost
    )


def read_laws(
    problem: Problem, places: list[Place], own: list[Variables]
) -> tuple[list[Laws], set[int]] | None:
    """Return each node's laws and the constraints that state them, or None if one has lost its form."""
    sizes = {index: float(problem.sizes[index]) for node in own for index in node if index >= 0}
    equations = {
        row.origin: terms
        for row in problem.as_written.rows
        if row.lower == row.upper and (terms := expanded(weighted_sum([(1.0, row.body)], -row.lower), sizes))
    }
    laws, used, exponent = [], set(), head_exponent(problem.model.case)
    for place, node in zip(places, own, strict=True):
        law = Laws()
        if place.segment:
            if (pipe := next(_pipe_laws(equations, own[place.parent].discharge, node), None)) is None:
                return None
            law = law._replace(pipe=pipe[1])
            used.add(pipe[0])
        if place.station:
            work, share = next(_works(equations, node, exponent), None), next(_shares(equations, node), None)
            if work is None or share is None:
                return None
            law = law._replace(work=work[1], fuel_share=share[1])
            used |= {work[0], share[0]}
        laws.append(law)
    return laws, used


def _solved_for(equations: Mapping[int, Expansion], lead: Monomial) -> Iterator[tuple[int, Expansion]]:
    """Solve each equation that has this term for it."""
    for origin, terms in equations.items():
        if lead in terms:
            yield origin, {term: -weight / terms[lead] for term, weight in terms.items() if term != lead}


def _factor(z: int) -> dict[int, float]:
    return {z: 1.0} if z >= 0 else {}


def _is_near(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_SAME)


def _pipe_laws(
    equations: Mapping[int, Expansion], inlet: int, node: Variables
) -> Iterator[tuple[int, PipeLaw]]:
    for origin, terms in _solved_for(equations, monomial({inlet: 2})):
        if _is_near(terms.pop(monomial({node.suction: 2}), 0), 1) and len(terms) == 1:
            ((drop, resistance),) = terms.items()
            m, n = dict(drop).get(node.inflow, 0), -dict(drop).get(node.diameter, 0)
            of_form = drop == monomial(
                {node.length: 1, node.inflow: m, node.diameter: -n} | _factor(node.pipe_z)
            )
            if of_form and resistance > 0 and m > 1 and n > 0:
                yield origin, PipeLaw(resistance, m, n)


def _works(
    equations: Mapping[int, Expansion], node: Variables, exponent: float
) -> Iterator[tuple[int, float]]:
    flow = {node.throughput: 1.0} | _factor(node.station_z)
    lifted, plain = monomial(flow | {node.ratio: exponent}), monomial(flow)
    for origin, terms in _solved_for(equations, monomial({node.power: 1})):
        if terms.keys() == {lifted, plain} and terms[lifted] > 0 and _is_near(terms[lifted], -terms[plain]):
            yield origin, terms[lifted]


def _shares(equations: Mapping[int, Expansion], node: Variables) -> Iterator[tuple[int, float]]:
    for origin, terms in _solved_for(equations, monomial({node.throughput: 1})):
        share = -terms.pop(monomial({node.built: 1, node.inflow: 1}), 0.0)
        if _is_near(terms.pop(monomial({node.inflow: 1}), 0), 1) and not terms and 0 <= share < 1:
            yield origin, share
