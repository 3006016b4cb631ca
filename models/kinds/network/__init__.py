"""A network, in steady state or, with a `[time]` section, over time."""

from linepack.data.kinds.network import NetworkCase
from linepack.models.candidates import candidate_names
from linepack.models.costs import account_names, add_objective
from linepack.models.kinds import ModelKind
from linepack.models.kinds.network import results, transient
from linepack.models.kinds.network.assembly import add_network
from linepack.models.kinds.network.results import Row
from linepack.models.kinds.network.setting import steady_setting
from linepack.models.kinds.network.trade import add_trade
from linepack.models.kinds.network.transient.results import TABLES as TABLES_IN_TIME
from linepack.models.laws import Laws
from linepack.models.variables import Block


class NetworkModel(ModelKind[NetworkCase]):
    def build(self, model: Block, case: NetworkCase, laws: Laws) -> None:
        if case.time:
            transient.build(model, case, laws)
        else:
            add_network(model, steady_setting(case, laws))
            add_trade(model, case)
            add_objective(model, case)

    def table_names(self, case: NetworkCase) -> tuple[str, ...]:
        return (
            TABLES_IN_TIME if case.time else (*results.TABLES, *candidate_names(case), *account_names(case))
        )

    def tables(self, model: Block) -> dict[str, list[Row]]:
        return (transient.tables if model.case.time else results.tables)(model)

    def warnings(self, model: Block, solved: bool) -> list[str]:
        return (transient.warnings if model.case.time else results.warnings)(model, solved)


KIND = NetworkModel()
