"""A network, in steady state or, with a `[time]` section, over time."""

from linepack.data.kinds.network import NetworkCase
from linepack.models.candidates import candidate_names
from linepack.models.costs import account_names, add_costs, optimise
from linepack.models.kinds import ModelKind
from linepack.models.kinds.network import results, transient
from linepack.models.kinds.network.assembly import add_network
from linepack.models.kinds.network.results import Row
from linepack.models.kinds.network.scenarios import network_decisions
from linepack.models.kinds.network.setting import steady_setting
from linepack.models.kinds.network.trade import add_trade
from linepack.models.kinds.network.transient.results import TABLES as TABLES_IN_TIME
from linepack.models.laws import Laws
from linepack.models.scenarios import add_scenarios, scenario_tables, scenario_warnings
from linepack.models.variables import Block


class NetworkModel(ModelKind[NetworkCase]):
    def build(self, model: Block, case: NetworkCase, laws: Laws) -> None:
        if case.time:
            transient.build(model, case, laws)
        elif case.scenarios:
            add_scenarios(model, case, laws, _add_steady, network_decisions)
        else:
            _add_steady(model, case, laws)
            optimise(model, model.component(case.objective), case)

    def table_names(self, case: NetworkCase) -> tuple[str, ...]:
        if case.time:
            return *TABLES_IN_TIME, *case.meter_tables
        summary = ("scenarios",) * bool(case.scenarios)
        return *summary, *results.TABLES, *case.own_tables, *candidate_names(case), *account_names(case)

    def tables(self, model: Block) -> dict[str, list[Row]]:
        if model.case.scenarios:
            return scenario_tables(model, results.tables)
        return (transient.tables if model.case.time else results.tables)(model)

    def warnings(self, model: Block, solved: bool) -> list[str]:
        if model.case.scenarios:
            return scenario_warnings(model, lambda block: results.warnings(block, solved))
        return (transient.warnings if model.case.time else results.warnings)(model, solved)


def _add_steady(block: Block, case: NetworkCase, laws: Laws) -> None:
    add_network(block, steady_setting(case, laws))
    add_trade(block, case)
    add_costs(block, case)


KIND = NetworkModel()
