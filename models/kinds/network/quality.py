"""What results say of several gases: each node's blend and quality, and flows in energy and in volume."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from linepack.data.errors import first_of
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc
from linepack.data.kinds.network.meters import LISTS
from linepack.data.kinds.network.quality import density
from linepack.data.physics.blends import DENSE, Blend
from linepack.data.schema.gas import Gas
from linepack.models.compressibility import compressibility_at
from linepack.models.laws import Laws
from linepack.models.variables import Block, value

Row = dict[str, Any]
Tables = Mapping[str, list[Row]]

_POOR_FIT = 5e-3
_NOISE = 1e-9  # of a fraction or of the greatest flow: what a solver leaves of a zero
_STILL = 1e-6  # of the greatest flow


def gas_through(network: Block, arc: Arc, case: NetworkCase) -> Gas:
    """Return the gas in an arc of a solved model."""
    if not case.gases:
        return case.gas_in(arc)
    node = network.node[arc.start if arc.takes_fuel or value(network.arc[arc.id].mass_flow) >= 0 else arc.end]
    return case.gas.blended([value(node.fraction[name]) for name in case.gases])


def blend_rows(network: Block, case: NetworkCase) -> list[Row]:
    """Return the table `blends`."""
    return [
        {"id": name} | {f"{gas}_mass_fraction": value(one) for gas, one in node.fraction.items()}
        for name, node in network.node.items()
    ]


def _blends(case: NetworkCase, tables: Tables) -> dict[str, Blend]:
    return {
        row["id"]: Blend(case.mixing, [row[f"{name}_mass_fraction"] for name in case.gases])
        for row in tables["blends"]
    }


def _passed(tables: Tables) -> set[str]:
    """Return the nodes that gas passes."""
    flows = [
        (row[end], abs(row["mass_flow_kg_s"])) for row in tables.get("arcs", ()) for end in ("from", "to")
    ]
    flows += [(row["id"], row["demand_flow_kg_s"]) for row in tables["nodes"]]
    least = _STILL * max(1.0, *(flow for _, flow in flows))
    return {name for name, flow in flows if flow > least}


def add_quality(case: NetworkCase, tables: Tables, laws: Laws | None = None) -> None:
    """Give the rows of nodes, arcs and markets their columns on quality, from the table `blends`."""
    for row in tables["blends"]:
        row |= {key: min(share, 1.0) if share > _NOISE else 0.0 for key, share in row.items() if key != "id"}
    blends, own = _blends(case, tables), case.gas
    noise = _NOISE * max(row["supply_flow_kg_s"] + row["demand_flow_kg_s"] for row in tables["nodes"])
    is_known = all(
        gas.higher_heating_value is not None and gas.heat_is_given | gas._paraffins
        for gas in (own, *case.gases.values())
    )
    supplies = {
        (meter.element, meter.id): Blend(case.mixing, [float(meter.gas == name) for name in case.gases])
        for meter in case.meters
        if meter.sign > 0
    }

    def heat(blend: Blend) -> float:
        return float(blend.mixed("higher")) if is_known else math.nan

    def counted(prefix: str, parts: list[tuple[float, Blend]]) -> Row:
        parts = [(mass, blend) for mass, blend in parts if abs(mass) > noise]
        return {
            f"{prefix}energy_W": math.fsum(mass * heat(blend) for mass, blend in parts),
            f"{prefix}volume_mol_s": math.fsum(mass * blend.mixed("moles") for mass, blend in parts),
        }

    receipts = [
        (row["node"], row["mass_flow_kg_s"], supplies["receipt", row["id"]])
        for row in tables.get("receipts", ())
    ]
    for row in tables["nodes"]:
        blend, state = blends[row["id"]], (row["pressure_Pa"], row["temperature_K"])
        given = [(mass, gas) for node, mass, gas in receipts if node == row["id"]]
        given.append(
            (
                row["supply_flow_kg_s"] - sum(mass for mass, _ in given),
                supplies.get(("node", row["id"]), blend),
            )
        )
        moles, law = blend.relative("moles"), laws.compressibility if laws else None
        per_volume = heat(blend) * density(own, case.standard_conditions) / moles
        row |= counted("supply_", given) | counted("demand_", [(row["demand_flow_kg_s"], blend)])
        row |= {
            "hydrogen_fraction": blend.mixed("hydrogen") / blend.mixed("moles"),
            "heating_value_J_m3": per_volume,
            "wobbe_index_J_m3": per_volume / math.sqrt(own.specific_gravity / moles),
            "relative_density": own.specific_gravity / moles,
            "compressibility": compressibility_at(own.blended(blend.fractions), *state, law) / moles,
        }
    for row in tables.get("arcs", ()):
        blend = blends[row["from" if row["mass_flow_kg_s"] >= 0 else "to"]]
        row["hydrogen_fraction"] = blend.mixed("hydrogen") / blend.mixed("moles")
    for element in ("receipt", "delivery"):
        for row in tables.get(LISTS[element], ()):
            row |= counted(
                "", [(row["mass_flow_kg_s"], supplies.get((element, row["id"]), blends[row["node"]]))]
            )


def blend_warnings(case: NetworkCase, tables: Tables) -> list[str]:
    """Return warnings of the nodes whose blend or state lies beyond the fit of the blends."""
    return list(_beyond_the_fit(case, tables)) if case.gases else []


def _beyond_the_fit(case: NetworkCase, tables: Tables) -> Iterator[str]:
    mixing, passed = case.mixing, _passed(tables)
    piped = {name for arc in case.arcs if not arc.lossless for name in (arc.start, arc.end)} & passed
    blends = {name: blend for name, blend in _blends(case, tables).items() if name in piped}
    for place, (gas, reach) in enumerate(zip(mixing.names, mixing.reach, strict=True)):
        if rich := [name for name, blend in blends.items() if blend.mole_fractions[place] > reach * 1.001]:
            yield (
                f"at the node {first_of(rich)} the gas '{gas}' is over {reach:.0%} of the moles, beyond "
                "which the blend may condense, and its Z is not fitted"
            )
    states = (
        (row["id"], row["pressure_Pa"], row["temperature_K"])
        for row in tables["nodes"]
        if row["id"] in blends
    )
    dense = [
        name
        for name, *state in states
        if any(blends[name].fractions) and compressibility_at(case.gas, *state) < DENSE
    ]
    error = mixing.dense_error if dense else max(mixing.errors.compressibility, mixing.errors.head or 0.0)
    if error > _POOR_FIT:
        where = f"at the node {first_of(dense)} the gas is dense, and there " * bool(dense)
        yield f"{where}the blends' Z or head differs from {mixing.reference} by up to {error:.2%}"
