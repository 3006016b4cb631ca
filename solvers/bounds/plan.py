"""The plan of the method `global`: every strategy, in the order in which they run, with its share of time."""

from typing import NamedTuple

from linepack.data import Case, InputError
from linepack.data.errors import suggest
from linepack.data.kinds.network import NetworkCase
from linepack.solvers.bounds import NotApplicableError, strategies
from linepack.solvers.bounds.strategy import ProofTask, Strategy, is_schedule
from linepack.solvers.runtime.run import Run

_BRANCH_AND_REDUCE = strategies.BranchAndReduce(share_without_point=0.5)
_RELAXED_COUPLING = strategies.RelaxedCoupling(share=0.6)
_SCIP_ON_SCHEDULE = strategies.ScipOnSchedule(share=0.25, most_variables=200, most_nodes=50)

# A share is of the time that is left when the step starts. Without one, a strategy may take it all.
PLAN: tuple[Strategy, ...] = (
    # A train or a new pipeline
    strategies.Stages(share=0.85),
    strategies.PipelineTree(share=0.85),
    strategies.ScipOnDesign(),
    # A schedule. Its heuristics run before and between these, with the shares in `SCHEDULING`.
    _SCIP_ON_SCHEDULE,
    strategies.Friction(share=0.85),
    # A network with candidates or scenarios
    strategies.ExpansionByHulls(obbt=0.4),
    strategies.Scenarios(turn=0.25),
    # Several models in one
    strategies.IndependentParts(),
    # A small network without units. This comes before the restating, whose binaries hinder Ipopt.
    strategies.FirstNodes(most_variables=300, most_nodes=8),
    # Units at fixed heads
    strategies.EconomicDispatch(share=0.7),
    strategies.OuterApproximation(share=0.7),
    # Variable heads, or pipes between the units
    strategies.Decomposition(while_compiling=_BRANCH_AND_REDUCE, when_slow=_RELAXED_COUPLING),
    _RELAXED_COUPLING,
    _BRANCH_AND_REDUCE,
    strategies.Core(share_without_point=0.7),
    # Whatever is still open
    strategies.Scip(),
)


class SchedulingShares(NamedTuple):
    """The shares of the time left that go to the steps around a schedule's strategies."""

    steady_states: float = 0.15  # for each steady state that the search starts from
    improving: float = 0.7  # the local search
    least_improving: float = 0.45  # the same, where it makes room for the bound
    last_resort: float = 0.25  # the general heuristic, where nothing else found a schedule
    holding: float = 0.92  # finding a first schedule that holds in its replay
    steady_proofs: float = 0.8  # proving the steady states that the saving is measured against
    before_replay: float = 0.75  # any method, where the replay has yet to come


SCHEDULING = SchedulingShares()


def prove(run: Run, only: type[Strategy] = Strategy) -> None:
    """Follow the plan, or run the one strategy that the options name. `only` picks out one step of it."""
    plan, name = [strategy for strategy in PLAN if isinstance(strategy, only)], run.options.strategy
    if name is None:
        _settle_if_determined(run)
        ProofTask(run, plan).follow()
    elif (chosen := find_strategy(name, run.problem.case)) in plan:
        task = ProofTask(run, plan, alone=True)
        try:
            task.attempt(chosen)
        except NotApplicableError as error:
            raise InputError(
                f"strategy: '{name}' does not apply to this model, because {error}; "
                "leave the option out, and linepack chooses"
            ) from error
        if task.obstacle and not run.closed:
            run.say(f"The strategy '{name}' stopped, because {task.obstacle}.")


def _settle_if_determined(run: Run) -> None:
    case, program = run.problem.case, run.problem.program
    if isinstance(case, NetworkCase) and not (is_schedule(case) or program.free_integers):
        from linepack.solvers.bounds.determined import is_determined, settle

        if is_determined(program):
            settle(run)


def expects_proof(run: Run) -> bool:
    """Return whether an open gap may close in better scales, which that of a large schedule does not."""
    return not _SCIP_ON_SCHEDULE.serves(run.problem.case) or _SCIP_ON_SCHEDULE.is_default(
        ProofTask(run, PLAN)
    )


def find_strategy(name: str, case: Case | None) -> Strategy:
    """Return the strategy of this name for the case. Raise InputError if it is unknown or cannot serve it."""
    if name not in (names := list(dict.fromkeys(strategy.name for strategy in PLAN))):
        raise InputError(f"strategy: '{name}' is unknown; {suggest(str(name), names)}")
    serving = {strategy.name: strategy for strategy in PLAN if strategy.serves(case)}
    if name not in serving:
        subject = f"this {case.kind} case" if case else "a model that came from no case"
        raise InputError(f"strategy: '{name}' does not apply to {subject}; try {', '.join(serving)}")
    return serving[name]
