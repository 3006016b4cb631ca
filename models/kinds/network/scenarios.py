"""The operating decisions of a network that its scenarios may share."""

from linepack.models import scenarios
from linepack.models.variables import Block, Expression


def network_decisions(network: Block) -> scenarios.Decisions:
    """Yield each decision's path and its variable. A state or a configuration has a binary for each."""
    for name, node in network.node.items():
        level = node.pressure if node.pressure.is_variable_type() else node.squared_pressure
        yield ("nodes", name, "pressure"), level
        for side in ("supply", "demand"):
            if node.component(side) is not None:
                yield ("nodes", name, side), node.component(side)
    for arc in network.case.arcs:
        block, path = network.arc[arc.id], (f"{arc.element}s", arc.id)
        named: dict[scenarios.Steps, Expression] = {
            (name,): block.component(name) for name in ("mass_flow", *dict(arc.columns).values())
        }
        named |= {("state", state): block.component(state) for state in arc.states[1:]}
        named |= {
            ("configuration", key): one for key, one in (block.component("configuration") or {}).items()
        }
        yield from (((*path, *steps), part) for steps, part in named.items() if part is not None)
        stages = list((block.component("stage") or {}).values())
        for name in getattr(block, "unit", ()):
            copies = [stage.unit[name] for stage in stages if name in stage.unit]
            yield from scenarios.unit_decisions((*path, "units", name), copies)
