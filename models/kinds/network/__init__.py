"""A network in steady state."""

from linepack.data.kinds.network import NetworkCase
from linepack.models.costs import minimise_consumption
from linepack.models.kinds.network.assembly import add_network
from linepack.models.kinds.network.results import TABLES, tables, warnings
from linepack.models.kinds.network.setting import steady_setting
from linepack.models.laws import Laws
from linepack.models.variables import Block

__all__ = ["TABLES", "build", "tables", "warnings"]


def build(model: Block, case: NetworkCase, laws: Laws) -> None:
    add_network(model, steady_setting(case, laws))
    minimise_consumption(model, case)
