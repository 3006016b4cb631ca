"""An intercooled train: a proof of its own, the GA, and two cross-checks."""

from collections.abc import Mapping
from typing import ClassVar

from linepack.data.kinds.intercooled_train import TrainCase
from linepack.solvers.bounds.train.proof import prove
from linepack.solvers.explain.train import explain
from linepack.solvers.kinds import Check, SolverKind
from linepack.solvers.reference.train import search_space
from linepack.solvers.verification.checks.train.recomputing import check_idaes, check_routes


class TrainSolvers(SolverKind[TrainCase]):
    CHECKS: ClassVar[Mapping[str, Check]] = {"idaes": check_idaes, "routes": check_routes}
    prove = staticmethod(prove)
    explain = staticmethod(explain)
    search_space = staticmethod(search_space)


KIND = TrainSolvers()
