"""An air cooler, whose fans draw electricity."""

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Cooler
from linepack.models.kinds.network.arcs import ArcModel
from linepack.models.kinds.network.flows import carry, magnitude, signed_square, throttled
from linepack.models.kinds.network.setting import Ends, Setting
from linepack.models.variables import Block, Expression, value, variable


class CoolerModel(ArcModel[Cooler]):
    """The gas tends to the air's temperature, the more so the faster the fans turn."""

    element = "cooler"
    held = (("fan_speed", "fan_speed"),)

    def build(self, block: Block, spec: Cooler, start: Block, end: Block, setting: Setting) -> Ends:
        case, flow = setting.case, block.mass_flow
        least = spec.min_fan_speed if spec.build_cost is None else 0.0
        block.fan_speed = variable((least, 1), "Fan speed over full speed [-]")
        if spec.build_cost is not None:
            block.least_fan_speed = pyo.Constraint(
                expr=block.fan_speed >= spec.min_fan_speed * block.built,
                doc="Least fan speed, if it is built",
            )
            block.greatest_fan_speed = pyo.Constraint(expr=block.fan_speed <= block.built, doc="Else none")
        block.power = pyo.Expression(expr=float(spec.fan_power) * block.fan_speed**3, doc="Fan power [W]")
        block.electricity = pyo.Expression(expr=block.power, doc="Electricity drawn [W]")

        @block.Constraint(doc="The pressure drop grows with the square of the flow")
        def pressure_drop_law(b: Block) -> Expression:
            resistance = spec.pressure_drop / case.mass_flow(spec.rated_flow) ** 2
            return start.pressure - end.pressure == resistance * signed_square(flow)

        if case.heat.isothermal:
            return Ends(flow)
        ambient = float(case.heat.ambient_temperature)
        capacity = setting.gas.specific_heat * setting.gas.relative("heat_capacity")
        left = pyo.exp(-spec.conductance / capacity * block.fan_speed / magnitude(flow, setting))
        block.retention = variable(
            (0, 1), "Share of the excess over the ambient that is left [-]", value(left)
        )
        block.retention_law = pyo.Constraint(
            expr=block.retention == left, doc="Cross flow, with the gas mixed"
        )
        return carry(
            flow,
            setting,
            lambda sign: ambient + (throttled(sign, start, end, setting) - ambient) * block.retention,
        )
