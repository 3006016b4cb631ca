"""The end of a schedule: the rule that it must meet there, and what it borrows from the day after."""

from collections.abc import Iterator, Mapping, Sequence

import pyomo.environ as pyo
from networkx.utils import UnionFind

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Regulator
from linepack.data.kinds.network.transient.section import time_of
from linepack.models.kinds.network.transient.commitment import machines_of
from linepack.models.kinds.network.transient.storage import variables_at
from linepack.models.variables import Block, Expression, value

_DRAINED = 0.02  # of a pipe's gas at the start
_MOST_NAMED = 4
_LAX = "total", "none"  # the rules that let a pipe behind a station run down
_ALL = "all pipes"


def add_ending(model: Block, case: NetworkCase) -> None:
    rules, end = time_of(case).schedule, model.time.last()
    doc = "The line pack at the end is no lower than at the start"
    kept = {
        name: float(rules.line_pack[name]) if name in rules.line_pack else pipe.line_pack[0]
        for name, pipe in model.pipe.items()
    }
    if rules.periodic:
        first, last = (variables_at(model.pipe, t, rates=False) for t in (0, end))
        for start, final in zip(first, last, strict=True):
            start.set_value(final.value, skip_validation=True)

        @model.Constraint(range(len(first)), doc="The pipes end in the state in which they began")
        def periodic_state(m: Block, place: int) -> Expression:
            return first[place] == last[place]

    elif rules.keep_line_pack == "total" and len(model.pipe):
        model.final_line_pack = pyo.Constraint(expr=model.line_pack[end] >= sum(kept.values()), doc=doc)
    elif rules.keep_line_pack != "none" and len(model.pipe):
        names = list(model.pipe) if rules.keep_line_pack == "each-pipe" else [*_downstream(model, case), _ALL]

        @model.Constraint(names, doc=doc)
        def final_line_pack(m: Block, name: str) -> Expression:
            if name == _ALL:
                return m.line_pack[end] >= sum(kept.values())
            return m.pipe[name].line_pack[end] >= kept[name]


def _downstream(model: Block, case: NetworkCase) -> list[str]:
    """Return the pipes that a schedule can pack. What the others hold follows from the flow that is drawn."""
    joined: UnionFind[str] = UnionFind()
    for arc in case.arcs:
        if not isinstance(arc, Regulator):
            joined.union(arc.start, arc.end)
    fed = {joined[arc.end] for arc in case.arcs if isinstance(arc, Regulator)}
    return [pipe.id for pipe in case.pipes if pipe.id in model.pipe and joined[pipe.start] in fed]


def borrowing(model: Block, running: Mapping[str, Sequence[bool]]) -> list[str]:
    """Warn if the schedule gains by ending where it does. `running` is by unit, from time 0 on."""
    rules = time_of(model.case).schedule
    if rules.periodic or rules.look_ahead or not running:
        return []
    drained = _drained_pipes(model) if rules.keep_line_pack in _LAX else ()
    if not (signs := [*_late_switches(model.case, running), *drained]):
        return []
    more = f"; and {len(signs) - _MOST_NAMED} more such" * (len(signs) > _MOST_NAMED)
    return [
        f"the schedule borrows from the time after its end: {'; '.join(signs[:_MOST_NAMED])}{more}. "
        "To prevent that, set time.schedule.look_ahead or time.schedule.periodic"
    ]


def _late_switches(case: NetworkCase, running: Mapping[str, Sequence[bool]]) -> Iterator[str]:
    """Describe a stop in the last period, and any run or rest that the end cuts short."""
    section = time_of(case)
    for machine in machines_of(case):
        states = list(running[machine.name])[::-1]
        if len(set(states)) == 1:
            continue
        steps, runs = states.index(not states[0]), states[0]
        least = (machine.rules.min_run_time if runs else machine.rules.min_rest_time) or 0
        is_last_stop = not runs and steps <= section.steps_per_period < section.steps
        is_last_stop &= section.schedule.keep_line_pack in _LAX  # else it has packed the pipes before
        if is_last_stop or steps * section.step < least - 1e-9:
            left = section.duration.written(steps * section.step)
            yield f"the unit '{machine.name}' {'starts' if runs else 'stops'} {left} before the end"


def _drained_pipes(model: Block) -> Iterator[str]:
    shares = {
        name: 1 - value(pipe.line_pack[model.time.last()]) / value(pipe.line_pack[0])
        for name, pipe in model.pipe.items()
    }
    for name in sorted(shares, key=lambda name: -shares[name]):
        if shares[name] > _DRAINED:
            yield f"the pipe '{name}' ends with {shares[name]:.0%} less gas than it began with"
