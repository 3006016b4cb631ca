"""A network's named gases: which supply gives which, and what its flows and prices are measured in."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, TypeVar

from linepack.data.errors import FieldError
from linepack.data.measures.heating import basis_of, split_basis
from linepack.data.physics.blends import Property
from linepack.data.quantities import Flow, flow_basis
from linepack.data.schema.case import Section, require_known
from linepack.data.schema.prices import FuelPrice

if TYPE_CHECKING:
    from linepack.data.kinds.network.case import NetworkCase

SectionT = TypeVar("SectionT", bound=Section)

DEFAULT = "default"  # the name of the gas under [gas]
MOST_GASES = 7  # beside that one


def measure_of(*flows: Flow | None) -> Property:
    """Return what the first of these flows that is not zero counts: mass, moles, or a heating value."""
    return next((_measure(flow.unit) for flow in flows if flow and flow.rate), "mass")


@cache
def _measure(unit: str) -> Property:
    try:
        basis = flow_basis(unit)[0]
    except ValueError:  # a field's capacity is an amount
        basis = flow_basis(unit, amount=True)[0]
    return basis_of(unit) if basis == "W" else "mass" if basis == "kg/s" else "moles"


def in_own_measure(case: NetworkCase, flow: Flow) -> tuple[float, str]:
    """Return a flow in the SI unit of what it counts, in which it means the same for every blend."""
    measure = _measure(flow.unit)
    unit = {"moles": "mol/s", "lower": "W LHV", "higher": "W HHV"}.get(measure, "kg/s")
    return case.mass_flow(flow) * case.gas.per_kilogram[measure], unit


def priced_by(price: FuelPrice | None) -> Property:
    """Return what a price is paid for."""
    if price is None or price.per == "kg":
        return "mass"
    return split_basis(price.unit)[1] or "higher" if price.per == "J" else "moles"


def check_gases(case: NetworkCase) -> None:
    """Raise a `FieldError` for a gas that is unknown or unused, or that lacks what the case asks of it."""
    if DEFAULT in case.gases:
        raise FieldError(f"gases.{DEFAULT}", "this is the name of the gas under [gas]; choose another")
    supplied = {meter.path: meter.gas for meter in case.meters if meter.may("supply")}
    for path, name in supplied.items():
        require_known(f"{path}.gas", name, [*case.gases, DEFAULT], "gas")
    for name in (name for name in case.gases if name not in supplied.values()):
        raise FieldError(
            f"gases.{name}", f'no supply gives this gas; write gas = "{name}" on one, or remove it'
        )
    for path, (low, high) in _ranges(case) if case.gases else ():
        if low and high and low.rate and high.rate and measure_of(low) != measure_of(high):
            raise FieldError(
                path, "where gases mix, its min and max must count the same: mass, volume or energy"
            )
    counted = {limit.amount for node in case.nodes for limit in case.quality_limits(node)}
    if case.gases:
        counted |= {measure_of(*flows) for _, flows in _ranges(case)} | {priced_by(case.prices.fuel)}
        counted |= {priced_by(meter.price) for meter in case.meters} | {"lower" * case.energies[0]}  # type: ignore[arg-type]
    for name, gas in {DEFAULT: case.gas, **case.gases}.items() if counted & {"lower", "higher"} else ():
        path = "gas" if name == DEFAULT else f"gases.{name}"
        gas.require_heating_value("the case burns gas, or measures or limits it by its energy", path)
        if "higher" in counted and gas.higher_heating_value is None:
            cause = "missing; the case measures or limits gas by it. Give it, or the composition"
            raise FieldError(f"{path}.higher_heating_value", cause)
    for node in case.nodes:
        node.check_quality(f"nodes.{node.id}", case.gas, case.standard_conditions, alone=not case.gases)


def _ranges(case: NetworkCase) -> Iterator[tuple[str, tuple[Flow | None, Flow | None]]]:
    """Yield the limits of each flow whose gas is a blend."""
    for name in ("nodes", "deliveries"):
        for entry in (entry for entry in getattr(case, name) if entry.demand):
            yield f"{name}.{entry.id}.demand", (entry.demand.min, entry.demand.max)
    yield from ((f"{arc.path}.max_flow", (arc.min_flow, arc.max_flow)) for arc in case.arcs)


def with_supplies_by_mass(case: NetworkCase) -> dict[str, object]:
    """Return the lists and the controls of a case, with each supply in kg/s of its own gas."""

    def converted(section: SectionT, path: str, gas: str, *keys: str) -> SectionT:
        flows = {key: getattr(section, key) for key in keys}
        changes = {key: case.by_mass(flow, path, gas) for key, flow in flows.items() if flow is not None}
        return section.model_copy(update=changes)

    found: dict[str, object] = {}
    controls = {name: dict(getattr(case.controls, name)) for name in ("nodes", "receipts", "storages")}
    for name, own in controls.items():
        entries = list(getattr(case, name))
        for place, entry in enumerate(entries):
            path, gas = f"{name}.{entry.id}", entry.gas or DEFAULT
            if getattr(entry, "supply", None):
                supply = converted(entry.supply, path, gas, "min", "max")
                entries[place] = entry.model_copy(update={"supply": supply})
            if entry.id in own and (name != "nodes" or entry.supply):
                own[entry.id] = converted(own[entry.id], path, gas, "flow")
        found[name] = tuple(entries)
    return found | {"controls": case.controls.model_copy(update=controls)}
