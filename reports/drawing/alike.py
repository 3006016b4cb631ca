"""Names for units that are alike, since it makes no difference which of them run."""

from collections.abc import Sequence

from linepack.data.machinery.machines import Unit


def alike_labels(units: Sequence[Unit], prefix: str = "") -> dict[str, str]:
    """Return each unit's label. Identical units share one, which is their id without the number."""
    twins: dict[tuple[str, str], list[str]] = {}
    for unit in units:
        twins.setdefault((unit.compressor, unit.driver), []).append(unit.id)
    stems = {machines: _stem(ids) for machines, ids in twins.items()}
    labels: dict[str, str] = {}
    for machines, ids in twins.items():
        is_telling = stems[machines] and list(stems.values()).count(stems[machines]) == 1
        name = stems[machines] if is_telling else f"like {ids[0]}"
        labels |= {prefix + one: prefix + (name if len(ids) > 1 else one) for one in ids}
    return labels


def _stem(ids: list[str]) -> str:
    stems = {one.rstrip("0123456789 _-.") for one in ids}
    return stems.pop() if len(stems) == 1 else ""
