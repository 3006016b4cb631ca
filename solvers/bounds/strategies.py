"""The strategies of the method `global`. Each imports its code when it runs, to keep start-up short."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from linepack.data import Case
from linepack.data.kinds.network import NetworkCase
from linepack.data.schema.scenarios import ScenarioCase
from linepack.solvers.bounds import NotApplicableError, by_scip
from linepack.solvers.bounds.fixed_head.outer_approximation import approximate_from_outside, prove_by_dispatch
from linepack.solvers.bounds.splitting.joints import without_joints
from linepack.solvers.bounds.splitting.parts import Parts, independent_parts
from linepack.solvers.bounds.splitting.views import briefly
from linepack.solvers.bounds.strategy import ProofTask, Strategy, is_design, is_schedule
from linepack.solvers.heuristics.local import polish


class Stages(Strategy):
    """Enumeration of a train's stages, with a Lagrangian bound for each choice."""

    name = "stages"

    def serves(self, case: Case | None) -> bool:
        return case is not None and case.kind == "intercooled-train"

    def prove(self, task: ProofTask) -> None:
        from linepack.solvers.bounds.train.proof import enumerate_stages

        enumerate_stages(task.run, self.clock(task))


class PipelineTree(Strategy):
    """Branch and bound on a new pipeline, with Lagrangian bounds from dynamic programming over its tree."""

    name = "pipeline-tree"

    def serves(self, case: Case | None) -> bool:
        return case is not None and case.kind == "pipeline-design"

    def prove(self, task: ProofTask) -> None:
        from linepack.solvers.bounds.pipeline.proof import search_tree

        search_tree(task.run, self.clock(task))


class ScipOnDesign(Strategy):
    """SCIP on a train or a new pipeline, after a multistart."""

    name = "scip"

    def serves(self, case: Case | None) -> bool:
        return is_design(case)

    def prove(self, task: ProofTask) -> None:
        if task.run.problem.model.case.kind == "intercooled-train":
            from linepack.solvers.bounds.train.proof import prove_by_scip
        else:
            from linepack.solvers.bounds.pipeline.proof import prove_by_scip
        prove_by_scip(task.run)


@dataclass(frozen=True, kw_only=True)
class ScipOnSchedule(Strategy):
    """A short search by SCIP, on a schedule that is small or has no feasible point yet."""

    name = "scip"
    most_variables: int
    most_nodes: int

    def serves(self, case: Case | None) -> bool:
        return is_schedule(case)

    def is_default(self, task: ProofTask) -> bool:
        return task.run.best is None or len(task.run.problem.program.used) <= self.most_variables

    def prove(self, task: ProofTask) -> None:
        run, settings = task.run, {} if task.alone else {"limits/totalnodes": self.most_nodes}
        run.progress("branch and bound")
        seconds = self.share * run.time_left()  # also when it is chosen, since the replay has yet to come
        by_scip.search(briefly(run, seconds), run.problem.program, run.best, settings)


class Friction(Strategy):
    """A convex relaxation of a schedule, in which the stations must make the work that friction destroys."""

    name = "friction"

    def serves(self, case: Case | None) -> bool:
        return is_schedule(case)

    def prove(self, task: ProofTask) -> None:
        from linepack.solvers.bounds.horizon.proof import bound_schedule

        bound_schedule(task.run, self.clock(task))


@dataclass(frozen=True, kw_only=True)
class ExpansionByHulls(Strategy):
    """A mixed-integer relaxation of a network with candidates, by the convex hulls of parallel pipes."""

    name = "expansion"
    obbt: float  # for each bound tightening

    def serves(self, case: Case | None) -> bool:
        return isinstance(case, NetworkCase) and bool(case.candidates)

    def prove(self, task: ProofTask) -> None:
        from linepack.solvers.bounds.expansion.proof import prove_design

        prove_design(task.run, self.obbt)


@dataclass(frozen=True, kw_only=True)
class Scenarios(Strategy):
    """Scenario decomposition (Carøe and Schultz, 1999) with zero multipliers. The plan proves each one."""

    name = "scenarios"
    turn: float  # for the first turn of any four scenarios at a node; it doubles with each further one

    def serves(self, case: Case | None) -> bool:
        return isinstance(case, ScenarioCase) and bool(case.scenarios)

    def prove(self, task: ProofTask) -> None:
        from linepack.solvers.bounds.scenarios import prove_by_scenario

        others = [strategy for strategy in task.plan if strategy != self]
        prove_by_scenario(task.run, lambda part: ProofTask(part, others).follow(), self.turn)


class IndependentParts(Strategy):
    """Parts that share no variable, each proved by the strategies that follow. Their bounds add up."""

    name = "parts"
    is_last = True

    def prove(self, task: ProofTask) -> None:
        if len(programs := independent_parts(task.run.problem.program, task.switches)) < 2:
            raise NotApplicableError("it has no independent parts")
        Parts(task.run, programs, self.clock(task)).prove(task.after(self))


class RelaxedCoupling(Strategy):
    """The model without the rows that couple its stations or networks, which so cannot lower the bound."""

    name = "relaxed-coupling"

    def is_default(self, task: ProofTask) -> bool:
        return task.needs_branching and not task.is_relaxed

    def prove(self, task: ProofTask) -> None:
        if not self.relax(task, least_parts=2):
            raise NotApplicableError("it is not several built models that a few rows couple")

    def relax(self, task: ProofTask, least_parts: int) -> bool:
        """Prove the model without those rows, if it then has this many parts. Return whether it has."""
        run, relaxed = task.run, without_joints(task.run.problem)
        if not relaxed or len(programs := independent_parts(relaxed, task.switches)) < least_parts:
            return False
        task.is_relaxed, parts = True, Parts(run, programs, self.clock(task))
        parts.prove(lambda part: ProofTask(part, task.plan).follow())
        if not run.closed and (point := parts.point) is not None:
            polish(run, point)
        return True


class _AtFixedHeads(Strategy):
    restates = True

    def is_default(self, task: ProofTask) -> bool:
        return not task.needs_branching

    def _require_fixed_heads(self, task: ProofTask) -> None:
        if not task.has_fixed_heads:
            raise NotApplicableError("it needs units that run at a fixed head")


class EconomicDispatch(_AtFixedHeads):
    """Economic dispatch: a Lagrangian bound for each set of running units, from a price on their balance."""

    name = "dispatch"

    def prove(self, task: ProofTask) -> None:
        self._require_fixed_heads(task)
        prove_by_dispatch(task.run, task.switches, self.clock(task))


class OuterApproximation(_AtFixedHeads):
    """Outer approximation (after Duran and Grossmann, 1986) of the units' curves, with SCIP on the master."""

    name = "outer-approximation"

    def prove(self, task: ProofTask) -> None:
        self._require_fixed_heads(task)
        task.relaxation = approximate_from_outside(task.run, task.switches, self.clock(task))


class BranchAndReduce(Strategy):
    """Spatial branch and bound with FBBT and OBBT at each node (Ryoo and Sahinidis, 1996)."""

    name = "branch-and-reduce"
    restates = True

    def is_default(self, task: ProofTask) -> bool:
        return bool(task.switches) and task.is_small and task.needs_branching

    def prove(self, task: ProofTask) -> None:
        task.find_incumbent()
        try:
            task.obstacle = "" if task.run.closed else self.search(task)
        except NotImplementedError as error:
            task.obstacle = f"it has no envelope for {error}"
            raise NotApplicableError(task.obstacle) from error

    def search(self, task: ProofTask) -> str:
        """Search the tree, and return why it gave up, if it did."""
        from linepack.solvers.bounds.spatial.tree import BranchAndReduce

        time_left, tree = self.clock(task), BranchAndReduce(task.run, task.switches)
        tree.advance(time_left)
        return tree.obstacle


@dataclass(frozen=True, kw_only=True)
class FirstNodes(Strategy):
    """A few nodes of branch and reduce on a small network without units, which often spare SCIP's search."""

    name = BranchAndReduce.name
    most_variables: int
    most_nodes: int

    def is_default(self, task: ProofTask) -> bool:
        problem = task.run.problem
        is_small = len(problem.program.used) <= self.most_variables
        return isinstance(problem.case, NetworkCase) and is_small and not task.switches

    def prove(self, task: ProofTask) -> None:
        from linepack.solvers.bounds.spatial.tree import BranchAndReduce

        if (run := task.run).best is None:
            polish(run, run.problem.start, max_iter=100)
        with suppress(NotImplementedError):
            tree = BranchAndReduce(run, [])
            tree.advance(lambda: tree.nodes <= self.most_nodes and run.time_left())


class Core(BranchAndReduce):
    """Branch and reduce on the core of a large network: the loops in which its costs lie."""

    name = "core"

    def is_default(self, task: ProofTask) -> bool:
        return bool(task.switches) and not task.is_small and task.needs_branching

    def search(self, task: ProofTask) -> str:
        from linepack.solvers.bounds.spatial.core import NetworkCore

        core = NetworkCore(task.run)
        return core.search(self.clock(task)) if core.shrink() else ""


@dataclass(frozen=True, kw_only=True)
class Decomposition(Strategy):
    """Dynamic programming over a tree of pieces, each about one station and covered with boxes."""

    name = "decomposition"
    restates = True
    while_compiling: BranchAndReduce
    when_slow: RelaxedCoupling

    def is_default(self, task: ProofTask) -> bool:
        return task.needs_branching

    def prove(self, task: ProofTask) -> None:
        from linepack.solvers.bounds.decomposition.proof import prove_by_decomposition

        prove_by_decomposition(task, partial(self._stand_in, task), partial(self._relax, task))

    def _relax(self, task: ProofTask) -> None:
        if not task.alone:
            with task.run.credited_to(self.when_slow.name):
                self.when_slow.relax(task, least_parts=1)

    def _stand_in(self, task: ProofTask) -> None:
        """Run the searches that can be interrupted, while the kernels compile."""
        run, other = task.run, self.while_compiling
        with run.until_first_point():
            run.guide.first_solution(run)
        if not (task.alone or run.closed) and other.is_default(task):
            with run.credited_to(other.name), suppress(NotImplementedError):
                other.search(task)


class Scip(Strategy):
    """SCIP on the whole program, with the units' cuts at fixed heads, and otherwise presolved."""

    name = "scip"
    restates = True

    def prove(self, task: ProofTask) -> None:
        run = task.run
        if not task.needs_branching:
            by_scip.search_with_cuts(run, task.switches, task.relaxation)
            return
        task.find_incumbent()
        if not run.closed and run.time_left():
            by_scip.search_presolved(run)
        if task.obstacle and not run.closed:
            run.say(f"linepack's own search left the proof to SCIP, because {task.obstacle}.")
