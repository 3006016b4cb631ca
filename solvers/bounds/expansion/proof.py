"""The proof of an expansion: tighten the flows, solve the relaxation, try its design, and refine it."""

import math

import numpy as np

from linepack.solvers.adapters import scip
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.bounds import NotApplicableError
from linepack.solvers.bounds.expansion.costs import with_linear_cost
from linepack.solvers.bounds.expansion.designs import Designs
from linepack.solvers.bounds.expansion.grid import Grid
from linepack.solvers.bounds.expansion.links import Network, read_network
from linepack.solvers.bounds.expansion.narrowing import FlowLimits
from linepack.solvers.bounds.expansion.relaxation import relax
from linepack.solvers.bounds.splitting.views import RestatedRun
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.run import Run

_SPACING = 0.02  # of the tangents' roots; between two, a drop may fall short by 1e-4
_SETTINGS = {"presolving/maxrestarts": 0, "separating": "fast", "heuristics": "fast"}
# With its dual reductions, SCIP 10 has called the relaxation of a feasible network infeasible.
_SETTINGS |= {"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False}
_WORTH_A_ROUND = 0.07  # of the flows' ranges, or of the gap
_NODES_PER_DESIGN = 10  # about as much work as trying one
_WORTH_A_RESTART = 0.2  # of the gap


def prove_design(run: Run, obbt_share: float) -> None:
    """Prove which candidates to build. Each OBBT may take `obbt_share` of the time left."""
    if (restatement := with_linear_cost(run.problem)).definitions:
        run = RestatedRun(run, restatement)
    try:
        network = read_network(run.problem.program)
    except InfeasibleError:
        return
    if not _suits(network):
        raise NotApplicableError("it needs bounded pressures, and few nonlinear laws beside the pipes'")
    _ExpansionProof(run, network, obbt_share).finish()


def _suits(network: Network) -> bool:
    """Return False for maps, heat and real gas, whose equations the general strategies bound far better."""
    drops = [link.drop for link in network.links]
    bounded = np.isfinite(network.program.upper[drops] - network.program.lower[drops]).all()
    return bool(bounded) and 2 * sum(row.lower == row.upper for row in network.curved) < len(network.links)


class _ExpansionProof:
    def __init__(self, run: Run, network: Network, obbt_share: float) -> None:
        self._run, self._network, self._obbt_share = run, network, obbt_share
        self._limits, self._grid = FlowLimits(network), Grid()
        # The cost's own rows slow SCIP down, and wait until their variables' limits have proved too weak.
        self._curved = [row for row in network.curved if row.origin >= 0]

    def finish(self) -> None:
        run, limits = self._run, self._limits
        limits.propagate()
        if limits.is_empty:
            run.prove(math.inf)
            return
        designs = Designs(run, limits)
        self._narrow(1)
        while not run.closed and run.time_left():
            if run.cutoff < limits.cutoff:
                self._narrow()
                if run.closed:
                    return
            point, finished = self._solve_relaxation(designs)
            if point is None and run.cutoff < limits.cutoff:  # a better design ended it before it had a point
                continue
            if point is None or run.closed:
                return
            designs.complete(point)
            if not run.closed:
                designs.search_around(point)
            if not finished or run.cutoff < limits.cutoff:
                continue
            refined = self._grid.refine(self._network, *limits.with_room(), point)
            if len(self._curved) < len(self._network.curved) and (run.best is not None or not refined):
                self._curved = list(self._network.curved)
            elif not refined:
                return

    def _narrow(self, rounds: int = 30) -> None:
        run, limits = self._run, self._limits
        run.progress("narrowing the flows")
        limits.cutoff, time_left = run.cutoff, run.share_of_time(self._obbt_share)
        for _ in range(rounds):
            spread, bound = limits.spread, limits.bound
            limits.optimise(time_left)
            run.prove(min(limits.bound, limits.cutoff))
            if limits.is_empty or run.closed or not time_left():
                return
            rising = limits.bound - bound > _WORTH_A_ROUND * (limits.cutoff - bound)
            if not rising and limits.spread >= (1 - _WORTH_A_ROUND) * spread:
                return

    def _solve_relaxation(self, designs: Designs) -> tuple[Point | None, bool]:
        """Return its best point, and whether SCIP finished. A far better design ends it, for more OBBT."""
        run, network, cutoff = self._run, self._network, self._limits.cutoff
        run.progress("choosing what to build")
        program, tangents = relax(network, *self._limits.with_room(), self._grid, _SPACING)
        program = program.extended([*self._curved, *tangents])
        by = "scip" if self._curved else "scip-milp"
        waiting: list[Point] = []
        rest = 0

        def stop() -> bool:
            nonlocal rest
            rest -= 1
            if waiting and rest < 0:
                designs.complete(waiting[-1])
                waiting.clear()
                rest = _NODES_PER_DESIGN
            gained = run.cutoff < cutoff and cutoff - run.cutoff >= _WORTH_A_RESTART * (
                cutoff - run.best_bound
            )
            return gained or run.closed or not run.time_left()

        def solve(**settings: object) -> scip.Answer:
            return scip.solve_scip(
                program,
                time_limit=run.time_left(),
                gap=0.8 * run.options.gap,
                cutoff=cutoff,
                lazy=len(tangents),
                settings=_SETTINGS | {"randomization/randomseedshift": run.options.seed} | settings,
                on_point=waiting.append,
                on_bound=lambda bound: None if run.closes(bound) else run.prove(bound, by),
                stop=stop,
                log=run.options.log,
            )

        answer = solve()
        if run.closes(answer.bound) and not run.closed:  # the claim that would end the proof is made twice
            second = solve(presolve="off")
            answer = min(second, answer, key=lambda one: one.bound)
        run.prove(answer.bound, by)
        return answer.point, answer.status != "userinterrupt"
