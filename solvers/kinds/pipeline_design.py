"""A pipeline design: an explanation of infeasibility, and genes that also start the local solvers."""

from linepack.data.kinds.pipeline_design.case import PipelineCase
from linepack.solvers.explain.pipeline import explain
from linepack.solvers.kinds import SolverKind
from linepack.solvers.reference.pipeline import search_space, starts


class PipelineSolvers(SolverKind[PipelineCase]):
    starts = staticmethod(starts)
    explain = staticmethod(explain)
    search_space = staticmethod(search_space)


KIND = PipelineSolvers()
