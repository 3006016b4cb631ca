"""A pipeline design: a proof of its own, and genes that also give the local solvers their starts."""

from linepack.data.kinds.pipeline_design.case import PipelineCase
from linepack.solvers.bounds.pipeline.proof import prove
from linepack.solvers.explain.pipeline import explain
from linepack.solvers.kinds import SolverKind
from linepack.solvers.reference.pipeline import search_space, starts


class PipelineSolvers(SolverKind[PipelineCase]):
    prove = staticmethod(prove)
    starts = staticmethod(starts)
    explain = staticmethod(explain)
    search_space = staticmethod(search_space)


KIND = PipelineSolvers()
