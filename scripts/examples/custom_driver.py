"""Replace the turbines with gas engines whose fuel follows a Willans line, and sweep the flow."""

from typing import Any

import pyomo.environ as pyo

from linepack.models import Laws
from linepack.solvers import sweep

IDLE_HEAT, HEAT_PER_WATT = 6e6, 2.1  # W, and W per W of shaft power; both assumed


def gas_engine(block: Any, spec: Any, site: Any) -> None:
    """A driver gives its block the bounded variables `power` [W] and `fuel` [kg/s]."""
    rated, heating_value = float(spec.rated_power), float(site.gas.lower_heating_value)
    block.power = pyo.Var(bounds=(0, rated))
    block.fuel = pyo.Var(bounds=(0, (IDLE_HEAT + HEAT_PER_WATT * rated) / heating_value))
    block.willans_line = pyo.Constraint(
        expr=block.fuel * heating_value == IDLE_HEAT + HEAT_PER_WATT * block.power
    )


engines = Laws(drivers={"turbine": gas_engine})
study = sweep("pataveh-mixed", vary={"duty.flow [MMSCMD]": [110, 150, 190]}, laws=engines)
table = study.table.merge(study.tables["station"][["scenario", "power_W"]])
print(table[["duty.flow [MMSCMD]", "status", "objective", "power_W", "running"]].to_string(index=False))
