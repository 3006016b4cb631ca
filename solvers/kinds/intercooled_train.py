"""An intercooled train: the GA, an explanation of infeasibility, and two cross-checks."""

from collections.abc import Mapping
from typing import ClassVar

from linepack.data.kinds.intercooled_train import TrainCase
from linepack.solvers.explain.train import explain
from linepack.solvers.kinds import Check, SolverKind
from linepack.solvers.reference.train import search_space
from linepack.solvers.verification.checks.train.recomputing import check_idaes, check_routes


class TrainSolvers(SolverKind[TrainCase]):
    CHECKS: ClassVar[Mapping[str, Check]] = {"idaes": check_idaes, "routes": check_routes}
    explain = staticmethod(explain)
    search_space = staticmethod(search_space)


KIND = TrainSolvers()
