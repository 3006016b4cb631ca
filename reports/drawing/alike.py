"""Names for units that are alike, since it makes no difference which of them run."""

from collections.abc import Mapping, Sequence

from linepack.data.machinery.compressors import Compressor
from linepack.data.machinery.machines import Unit


def alike_labels(units: Sequence[Unit], prefix: str = "") -> dict[str, str]:
    """Return each unit's label. Identical units share one, which is their id without the number."""
    twins: dict[tuple[object, ...], list[str]] = {}
    for unit in units:
        key = unit.compressor, unit.driver, unit.head_factor, unit.efficiency_factor, unit.running_cost
        twins.setdefault(key, []).append(unit.id)
    stems = {machines: _stem(ids) for machines, ids in twins.items()}
    labels: dict[str, str] = {}
    for machines, ids in twins.items():
        is_telling = stems[machines] and list(stems.values()).count(stems[machines]) == 1
        name = stems[machines] if is_telling else f"like {ids[0]}"
        labels |= {prefix + one: prefix + (name if len(ids) > 1 else one) for one in ids}
    return labels


def maps_of(
    units: Mapping[str, Unit], compressors: Mapping[str, Compressor]
) -> tuple[dict[str, Compressor], dict[str, str]]:
    """Return the maps that these units run on, by title, and each unit's title. Wear makes another map."""
    titles = {
        name: unit.compressor
        + f", head {unit.head_factor:.1%}, efficiency {unit.efficiency_factor:.1%}" * unit.is_worn
        for name, unit in units.items()
    }
    return {titles[name]: unit.map_in(compressors) for name, unit in units.items()}, titles


def _stem(ids: list[str]) -> str:
    stems = {one.rstrip("0123456789 _-.") for one in ids}
    return stems.pop() if len(stems) == 1 else ""
