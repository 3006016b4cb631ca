"""A network, in steady state or, with a `[time]` section, over time."""

from linepack.data.kinds.network import NetworkCase
from linepack.models.costs import minimise_consumption
from linepack.models.kinds.network import results, transient
from linepack.models.kinds.network.assembly import add_network
from linepack.models.kinds.network.results import TABLES, Row
from linepack.models.kinds.network.setting import steady_setting
from linepack.models.laws import Laws
from linepack.models.variables import Block

__all__ = ["TABLES", "build", "tables", "warnings"]


def build(model: Block, case: NetworkCase, laws: Laws) -> None:
    if case.time:
        transient.build(model, case, laws)
    else:
        add_network(model, steady_setting(case, laws))
        minimise_consumption(model, case)


def tables(model: Block) -> dict[str, list[Row]]:
    return (transient.tables if model.case.time else results.tables)(model)


def warnings(model: Block, solved: bool) -> list[str]:
    return (transient.warnings if model.case.time else results.warnings)(model, solved)
